"""From a map of likeness to boxes: one for each hill that stands clear of its neighbours."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box

_FINER = 2
"""Cells to a patch."""
_MOST = 100
_BLUR = 0.3  # patches
_OUTLINE = 0.55
"""Of a hill's height."""
_SADDLE = 0.9
"""Two peaks are one thing if the saddle between them has this share of the lower."""
_WAIST = 0.9
"""So are two hills whose border is this share of the smaller one's side, since two things meet at a neck."""
_LEAST_WAIST = 2.5  # patches
_DOUBTS = 0.1, 0.6
"""Between these shares of its height in doubt, a hill's score falls to nothing."""


@dataclass(frozen=True)
class Candidate:
    box: Box
    score: float
    """Higher is more alike."""


def candidates_in(
    likeness: Array, image_size: tuple[int, int], floor: float, doubts: Array | None = None
) -> list[Candidate]:
    """The best first. `doubts` is how much of the likeness is owed to what was rejected."""
    heights = cv2.GaussianBlur(cv2.resize(likeness, None, fx=_FINER, fy=_FINER), (0, 0), _FINER * _BLUR)
    hills, peaks = _flood(heights, _OUTLINE * floor)
    tops = [
        (hills == hill) & (heights >= _OUTLINE * heights[at])
        for hill, at in peaks.items()
        if heights[at] >= floor
    ]
    cell = np.divide(image_size, heights.shape[::-1])
    lost = np.zeros_like(heights) if doubts is None else cv2.resize(doubts, heights.shape[::-1])
    found = []
    for top in _joined(tops[:_MOST], heights):
        cells = np.argwhere(top)[:, ::-1]
        (x, y), (width, height) = cells.min(0) * cell, (np.ptp(cells, axis=0) + 1) * cell
        score = heights[top].max() * np.interp(lost[top].sum() / heights[top].sum(), _DOUBTS, (1.0, 0.0))
        if score >= floor:
            found.append(Candidate((float(x), float(y), float(width), float(height)), float(score)))
    return sorted(found, key=lambda candidate: -candidate.score)


def _joined(tops: list[Array], heights: Array) -> list[Array]:
    """Without the splits that run through the middle of one thing."""
    whole: list[Array] = []
    for top in tops:
        beside = cv2.dilate(top.astype(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))) > 0
        for higher in whole:
            border, side = np.count_nonzero(beside & higher), math.sqrt(min(top.sum(), higher.sum()))
            if border >= max(_WAIST * side, _FINER * _LEAST_WAIST):
                higher |= top & (heights >= _OUTLINE * heights[higher].max())
                break
        else:
            whole.append(top)
    return whole


def _flood(heights: Array, floor: float) -> tuple[Array, dict[int, tuple[int, int]]]:
    """Lowers the water to `floor`. Returns each cell's hill, and the hills' peaks from the highest down."""
    padded = np.full(np.add(heights.shape, 2), -1)
    peaks: dict[int, tuple[int, int]] = {}
    order = np.argsort(-heights, axis=None, kind="stable")[: np.count_nonzero(heights >= floor)]
    for index, flat in enumerate(order.tolist()):
        cell = row, column = divmod(flat, heights.shape[1])
        touching = sorted(set(padded[row : row + 3, column : column + 3].ravel().tolist()) - {-1})
        if not touching:
            touching, peaks[index] = [index], cell
        highest, *lower = touching
        for hill in lower:
            if heights[cell] > _SADDLE * heights[peaks[hill]]:
                padded[padded == hill] = highest
                del peaks[hill]
        distances = {hill: math.dist(peaks[hill], cell) for hill in touching if hill in peaks}
        padded[row + 1, column + 1] = min(distances, key=distances.__getitem__)
    return padded[1:-1, 1:-1], peaks
