"""Finds coded markers in one camera's frames, and follows them from frame to frame."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.edges import trace_edges
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, side_lengths, to_pixels
from uvms_vision.markers.quads import dark_quads
from uvms_vision.markers.reading import read_code

_SMALLEST_LEVEL = 40  # px
_REACH = 4
"""How many cells a followed marker may move between frames before it has to be searched for."""
_SETTLED = 0.2
"""Edges are traced again while that moves a corner by more cells than this."""


@dataclass(frozen=True)
class _Pass:
    """One way of thresholding the frame. Coarse ones see through noise, and fine ones see small markers."""

    halvings: int
    window: int
    offset: int
    without_snow: bool

    def quads(self, picture: Picture) -> list[Array]:
        quads = dark_quads(picture.level(self.halvings), self.window, self.offset, self.without_snow)
        return [quad.astype(float) * 2**self.halvings for quad in quads]


def _passes(size: tuple[int, int]) -> list[_Pass]:
    coarsest = int(np.log2(max(min(size) / _SMALLEST_LEVEL, 1)))
    coarse = [
        _Pass(halvings, window, offset, without_snow)
        for halvings in range(coarsest, 0, -1)
        for window, offset, without_snow in ((21, 1, True), (11, 2, False))
    ]
    return [*coarse, _Pass(0, 21, 7, False), _Pass(0, 7, 7, False)]


class CodeDetector:
    """With `follow`, a frame that still shows all of the last one's markers gets only part of the search."""

    def __init__(self, dictionary: Dictionary, follow: bool = True) -> None:
        self._dictionary, self._follow = dictionary, follow
        self._last: list[Outline] = []
        self._turn = 0

    def detect(self, picture: Picture) -> list[Outline]:
        found: list[Outline] = []
        for outline in self._last if self._follow else ():
            self._try(picture, self._moved(picture, outline), found)
        passes = _passes(picture.size)
        if found and sorted(one.id for one in found) == sorted(one.id for one in self._last):
            self._turn += 1
            passes = [passes[self._turn % len(passes)]]
        for one in passes:
            for corners in one.quads(picture):
                self._try(picture, corners, found)
        self._last = found
        return found

    def _moved(self, picture: Picture, outline: Outline) -> Array:
        """The corners, slid to where the marker's pattern now matches best."""
        cells, samples = self._dictionary.cells, 3
        window = picture.face(outline.corners, cells, samples, margin=1 + _REACH)
        pattern = self._dictionary.pattern(outline.id).astype(np.uint8).repeat(samples, 0).repeat(samples, 1)
        best = cv2.minMaxLoc(cv2.matchTemplate(window, pattern, cv2.TM_CCOEFF))[3]
        return to_pixels(outline.corners, SQUARE + (np.array(best) / samples - _REACH) / cells)

    def _try(self, picture: Picture, corners: Array, found: list[Outline]) -> None:
        """Add the marker near these corners to `found`, if there is one and it is new."""
        middle = corners.sum(axis=0) / 4
        if not any(one.covers(middle) for one in found) and (outline := self._outline(picture, corners)):
            found.append(outline)

    def _outline(self, picture: Picture, corners: Array) -> Outline | None:
        """Read and trace in turn, since each makes the other surer."""
        dictionary = self._dictionary
        reading = read_code(picture, corners, dictionary)
        for _ in range(3):
            if reading is None or reading.errors > dictionary.tolerance(reading.id) + dictionary.cells // 2:
                return None
            outline = trace_edges(picture, reading, dictionary)
            if outline is None or not cv2.isContourConvex(outline.corners.astype(np.float32)):
                return None
            cell = side_lengths(outline.corners).mean() / dictionary.cells
            settled = np.abs(outline.corners - reading.corners).max() < _SETTLED * cell
            if settled and reading.certain:
                return outline
            reading = read_code(picture, outline.corners, dictionary)
        return None
