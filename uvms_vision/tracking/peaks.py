"""Finding the high points of a map of scores. Cells are (x, y)."""

import cv2
import numpy as np

from uvms_vision.arrays import Array

REACH = 5
"""Cells: how far a peak's slopes extend."""


def climb(score: Array, cells: Array, reach: int) -> Array:
    """For each of `cells`, the highest cell no more than `reach` away along either axis."""
    near = np.rint(cells).astype(int)[..., None] + np.arange(-reach, reach + 1)
    near = np.minimum(np.maximum(near, 0), len(score) - 1)
    x, y = near[:, 0], near[:, 1]
    row, column = np.divmod(
        score[y[:, :, None], x[:, None]].reshape(len(cells), -1).argmax(axis=1), x.shape[1]
    )
    each = np.arange(len(cells))
    return np.column_stack([x[each, column], y[each, row]])


def highest(score: Array, count: int, apart: int) -> list[tuple[float, Array]]:
    """The height and cell of the `count` highest peaks that lie more than `apart` cells from each other."""
    score, peaks = score.copy(), []
    for _ in range(count):
        _, height, _, (x, y) = cv2.minMaxLoc(score)
        peaks.append((height, np.array([x, y])))
        score[max(y - apart, 0) : y + apart + 1, max(x - apart, 0) : x + apart + 1] = -1
    return peaks


def summit(score: Array, cell: Array) -> Array:
    """A peak's place to a fraction of a cell, from a parabola along each axis."""
    x, y = (min(max(along, 1), len(score) - 2) for along in cell.tolist())
    return np.array([x + vertex(*score[y, x - 1 : x + 2]), y + vertex(*score[y - 1 : y + 2, x])])


def vertex(before: float, at: float, after: float) -> float:
    """Of the parabola through three scores, from the middle one."""
    return min(max((after - before) / (2 * max(2 * at - before - after, 1e-6)), -0.5), 0.5)
