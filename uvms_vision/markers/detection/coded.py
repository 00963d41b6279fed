"""Finds coded markers in one camera's frames, and follows them from frame to frame."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.confirming import confirm
from uvms_vision.markers.detection.decoding import Reading, read_codes
from uvms_vision.markers.detection.overlap import covers, repeats
from uvms_vision.markers.detection.screening import LIKELY, WORTH_READING, nudged, promise
from uvms_vision.markers.detection.search import ChangeWatch, Pass, find_quads, passes
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, to_pixels
from uvms_vision.markers.settings import MarkerSettings

_REACH = 4
"""How many cells a followed marker may stray from its course before it has to be searched for."""
_ALERT = 30
"""For this many frames after a marker was last seen, no view is quiet: one at the limit of sight flickers."""


class CodeDetector:
    """While it can follow every marker and the scene changes smoothly, it searches only now and then."""

    def __init__(self, dictionary: Dictionary, settings: MarkerSettings) -> None:
        self._dictionary, self._settings = dictionary, settings
        self._followed: list[tuple[Outline, Array]] = []
        """Each with the corners that it is expected at."""
        self._watch = ChangeWatch()
        self._frames = self._alert_until = 0

    def detect(self, picture: Picture) -> list[Outline]:
        found: list[Outline] = []
        earlier, self._followed = self._followed if self._settings.follow else [], []
        for (last, _), outline in zip(earlier, self._again(picture, earlier), strict=True):
            if outline and outline.id == last.id and _is_new(outline.corners, found):
                found.append(outline)
                self._followed.append((outline, 2 * outline.corners - last.corners))
        accounted = [one.corners for one in found] + [last.corners for last, _ in earlier]
        abrupt = not self._settings.follow or self._watch.is_abrupt(picture, accounted)
        self._frames += 1
        if abrupt or not found or len(found) < len(earlier):
            is_steady = not abrupt and self._watch.is_same_view
            self._search(picture, found, is_quiet=is_steady and self._frames > self._alert_until)
        elif self._frames % self._settings.search_period == 0:
            self._take_a_turn(picture, found)
        if found:
            self._alert_until = self._frames + _ALERT
        return found

    def _search(self, picture: Picture, found: list[Outline], is_quiet: bool) -> None:
        """In a view that is empty and steady the passes take turns, until one sees a likely marker."""
        ways = passes(picture.size)
        spread = self._settings.search_spread if is_quiet else 1
        due = ways[self._frames % spread :: spread]
        quads, scores = self._candidates(picture, due)
        self._take(picture, quads, found)
        if spread > 1 and (found or (scores > LIKELY).any()):
            more, their_scores = self._candidates(picture, [way for way in ways if way not in due])
            self._take(picture, more, found)
            quads, scores = np.concatenate([quads, more]), np.concatenate([scores, their_scores])
        if len(unread := _unclaimed(quads[scores > LIKELY], found)):
            self._try_again(picture, unread[~repeats(unread)], found)

    def _try_again(self, picture: Picture, unread: Array, found: list[Outline]) -> None:
        """Nudging bends corners towards a code, so codes that lie close to others are not believed."""
        dictionary = self._dictionary
        readings = read_codes(picture, nudged(picture, unread, dictionary), dictionary)
        self._add(picture, [one for one in readings if one and dictionary.tolerance(one.id) >= 1], found)

    def _take_a_turn(self, picture: Picture, found: list[Outline]) -> None:
        """One of the passes, or else OpenCV's detector."""
        ways = passes(picture.size)
        turn = self._frames // self._settings.search_period % (len(ways) + 1)
        if turn < len(ways):
            self._take(picture, self._candidates(picture, [ways[turn]])[0], found)
        else:
            self._take(picture, np.reshape(self._dictionary.opencv_quads(picture), (-1, 4, 2)), found)

    def _candidates(self, picture: Picture, ways: list[Pass]) -> tuple[Array, Array]:
        """The quadrilaterals that are worth reading, the best first, and their promise."""
        quads = find_quads(picture, ways)
        scores = promise(picture, quads, self._dictionary)
        best = np.argsort(-scores)[: np.count_nonzero(scores > WORTH_READING)]
        return quads[best], scores[best]

    def _take(self, picture: Picture, quads: Array, found: list[Outline]) -> None:
        """Several passes see each marker. The first of them usually reads, and spares the rest."""
        if not len(quads):
            return
        is_repeat = repeats(quads)
        for batch in (quads[~is_repeat], quads[is_repeat]):
            self._add(picture, read_codes(picture, _unclaimed(batch, found), self._dictionary), found)

    def _add(self, picture: Picture, readings: Sequence[Reading | None], found: list[Outline]) -> None:
        for outline in confirm(picture, readings, self._dictionary, is_rough=True):
            if outline and _is_new(outline.corners, found):
                found.append(outline)
                self._followed.append((outline, outline.corners))

    def _again(self, picture: Picture, earlier: list[tuple[Outline, Array]]) -> list[Outline | None]:
        """Each marker on its course, or else where its pattern matches best nearby."""
        readings = read_codes(picture, [expected for _, expected in earlier], self._dictionary)
        strayed = {
            index: self._best_match(picture, last)
            for index, ((last, _), reading) in enumerate(zip(earlier, readings, strict=True))
            if not (reading and reading.certain and reading.id == last.id)
        }
        matched = read_codes(picture, list(strayed.values()), self._dictionary)
        for index, reading in zip(strayed, matched, strict=True):
            readings[index] = reading
        return confirm(picture, readings, self._dictionary)

    def _best_match(self, picture: Picture, last: Outline) -> Array:
        cells, samples = self._dictionary.cells, 3
        window = picture.face(last.corners, cells, samples, margin=1 + _REACH)
        pattern = np.kron(self._dictionary.pattern(last.id), np.ones((samples, samples))).astype(np.uint8)
        best = cv2.minMaxLoc(cv2.matchTemplate(window, pattern, cv2.TM_CCOEFF))[3]
        shift = (np.array(best) / samples - _REACH) / cells
        return to_pixels(last.corners, SQUARE + shift)


def _is_new(corners: Array, found: list[Outline]) -> bool:
    middle = corners.sum(axis=0) / 4
    return not any(one.covers(middle) for one in found)


def _unclaimed(quads: Array, found: list[Outline]) -> Array:
    """Those whose middles lie in no marker."""
    if not (found and len(quads)):
        return quads
    return quads[~covers(np.array([one.corners for one in found]), quads.sum(axis=1) / 4).any(axis=0)]
