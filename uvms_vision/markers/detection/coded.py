"""Finds coded markers in one camera's frames, and follows them from frame to frame."""

from __future__ import annotations

import math
from collections.abc import Iterable

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import Reading, read_code
from uvms_vision.markers.detection.edges import trace_edges
from uvms_vision.markers.detection.screening import LIKELY, WORTH_READING, promise
from uvms_vision.markers.detection.search import ChangeWatch, Pass, find_quads, passes
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, side_lengths, to_pixels
from uvms_vision.markers.settings import MarkerSettings

_REACH = 4
"""How many cells a followed marker may stray from its course before it has to be searched for."""
_SETTLED = 0.25
"""Edges are traced again while that moves a corner by more cells than this."""
_CLEARLY_SHOWN = 0.85
_CLEARLY_STRAIGHT = 0.07  # cells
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
        for last, expected in earlier:
            if (outline := self._again(picture, last, expected)) and _is_new(outline.corners, found):
                found.append(outline)
                self._followed.append((outline, 2 * outline.corners - last.corners))
        accounted = [one.corners for one in found] + [last.corners for last, _ in earlier]
        abrupt = self._watch.is_abrupt(picture, accounted)
        self._frames += 1
        if abrupt or not found or len(found) < len(earlier):
            is_steady = self._settings.follow and not abrupt and self._watch.is_same_view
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
        # OpenCV's corners are sometimes the better start, so it gives a second opinion on what is left.
        if unread := [corners for corners in quads[scores > LIKELY] if _is_new(corners, found)]:
            part, origin = picture.around([*unread, *(one.corners for one in found)])
            self._take(picture, [quad + origin for quad in self._dictionary.opencv_quads(part)], found)

    def _take_a_turn(self, picture: Picture, found: list[Outline]) -> None:
        """One of the passes, or else OpenCV's detector."""
        ways = passes(picture.size)
        turn = self._frames // self._settings.search_period % (len(ways) + 1)
        if turn < len(ways):
            self._take(picture, self._candidates(picture, [ways[turn]])[0], found)
        else:
            self._take(picture, self._dictionary.opencv_quads(picture), found)

    def _candidates(self, picture: Picture, ways: list[Pass]) -> tuple[Array, Array]:
        """The quadrilaterals that are worth reading, and their promise."""
        quads = find_quads(picture, ways)
        scores = promise(picture, quads, self._dictionary)
        return quads[scores > WORTH_READING], scores[scores > WORTH_READING]

    def _take(self, picture: Picture, quads: Iterable[Array], found: list[Outline]) -> None:
        for corners in quads:
            if _is_new(corners, found) and (outline := self._outline(picture, self._read(picture, corners))):
                found.append(outline)
                self._followed.append((outline, outline.corners))

    def _again(self, picture: Picture, last: Outline, expected: Array) -> Outline | None:
        """The same marker: on its course, or else where its pattern matches best nearby."""
        reading = self._read(picture, expected)
        if not (reading and reading.certain and reading.id == last.id):
            cells, samples = self._dictionary.cells, 3
            window = picture.face(last.corners, cells, samples, margin=1 + _REACH)
            pattern = np.kron(self._dictionary.pattern(last.id), np.ones((samples, samples))).astype(np.uint8)
            best = cv2.minMaxLoc(cv2.matchTemplate(window, pattern, cv2.TM_CCOEFF))[3]
            shift = (np.array(best) / samples - _REACH) / cells
            reading = self._read(picture, to_pixels(last.corners, SQUARE + shift))
        outline = self._outline(picture, reading)
        return outline if outline and outline.id == last.id else None

    def _read(self, picture: Picture, corners: Array) -> Reading | None:
        is_convex = cv2.isContourConvex(corners.astype(np.float32))
        return read_code(picture, corners, self._dictionary) if is_convex else None

    def _outline(self, picture: Picture, reading: Reading | None) -> Outline | None:
        """Trace and read in turn, since each makes the other surer."""
        dictionary, best = self._dictionary, None
        for _ in range(3):
            if reading is None or reading.errors > dictionary.tolerance(reading.id) + dictionary.cells // 2:
                break
            if (outline := trace_edges(picture, reading, dictionary)) is None:
                break
            cell = sum(side_lengths(outline.corners)) / 4 / dictionary.cells
            moved = max(map(math.dist, outline.corners.tolist(), reading.corners.tolist()))
            settled = moved < _SETTLED * cell
            if dictionary.tolerance(reading.id) - reading.errors >= 1:
                proven = moved < 1.5 * cell
            else:
                # Rock and snow can spell a code with no cell to spare, so then the edges must prove it.
                proven = (
                    settled and outline.shown > _CLEARLY_SHOWN and outline.sigma < _CLEARLY_STRAIGHT * cell
                )
            if reading.certain and proven:
                best = outline
            if reading.certain and settled:
                break
            reading = self._read(picture, outline.corners)
        return best


def _is_new(corners: Array, found: list[Outline]) -> bool:
    middle = corners.sum(axis=0) / 4
    return not any(one.covers(middle) for one in found)
