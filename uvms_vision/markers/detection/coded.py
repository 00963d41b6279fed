"""Finds coded markers in one camera's frames, and follows them from frame to frame."""

from __future__ import annotations

import math

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import Reading, read_code
from uvms_vision.markers.detection.edges import trace_edges
from uvms_vision.markers.detection.search import ChangeWatch, Pass, passes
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


class CodeDetector:
    """While it can follow every marker and the scene changes smoothly, it searches only now and then."""

    def __init__(self, dictionary: Dictionary, settings: MarkerSettings) -> None:
        self._dictionary, self._settings = dictionary, settings
        self._followed: list[tuple[Outline, Array]] = []
        """Each with the corners that it is expected at."""
        self._watch = ChangeWatch()
        self._frames = 0

    def detect(self, picture: Picture) -> list[Outline]:
        found: list[Outline] = []
        earlier, self._followed = self._followed if self._settings.follow else [], []
        for last, expected in earlier:
            if (outline := self._again(picture, last, expected)) and _is_new(outline.corners, found):
                found.append(outline)
                self._followed.append((outline, 2 * outline.corners - last.corners))
        accounted = [one.corners for one in found] + [last.corners for last, _ in earlier]
        abrupt = self._watch.is_abrupt(picture, accounted)
        for search in self._due(picture, everything=abrupt or not found or len(found) < len(earlier)):
            for corners in search(picture):
                if _is_new(corners, found) and (
                    outline := self._outline(picture, self._read(picture, corners))
                ):
                    found.append(outline)
                    self._followed.append((outline, outline.corners))
        return found

    def _due(self, picture: Picture, everything: bool) -> list[Pass]:
        self._frames += 1
        turn, waiting = divmod(self._frames, self._settings.search_period)
        if waiting and not everything:
            return []
        every = [*passes(picture.size), self._dictionary.opencv_quads]
        return every if everything else [every[turn % len(every)]]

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
    return not any(one.covers(corners.sum(axis=0) / 4) for one in found)
