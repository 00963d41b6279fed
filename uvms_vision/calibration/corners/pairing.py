"""Checks by their corners that two cameras' pictures are paired by moment, whatever their names say."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.views import Observation

_FEWEST_PAIRS = 4
_MOST_PAIRS = 25
_LARGEST_SHIFT = 60
_AGREES = 2.0  # px; distortion bends the epipolar lines about this far
DISAGREES = 10.0  # px
_BETTER = 0.25

Pictures = Sequence[Observation | None]
"""One camera's, in order. None shows no board."""


def better_shift(left: Pictures, right: Pictures, given: Sequence[tuple[int, int]]) -> int | None:
    """How many places the right pictures are ahead, if that makes far truer pairs than the `given` places.

    The cameras must be fixed to each other.
    """
    misfit = pair_misfit(left, right, given)
    if misfit <= _AGREES:
        return None
    shifts = range(-min(len(left), _LARGEST_SHIFT), min(len(right), _LARGEST_SHIFT) + 1)
    # A few pairs can agree by chance.
    least = max(_FEWEST_PAIRS, min(sum(seen is not None for seen in own) for own in (left, right)) // 3)
    misfits = {
        shift: pair_misfit(
            left, right, [(n, n + shift) for n in range(len(left)) if 0 <= n + shift < len(right)], least
        )
        for shift in shifts
    }
    best = min(misfits, key=misfits.__getitem__)
    rivals = [misfit, *(other for shift, other in misfits.items() if abs(shift - best) > 1)]
    return best if misfits[best] < _BETTER * min(*rivals, 2 * DISAGREES) else None


def pair_misfit(
    left: Pictures, right: Pictures, places: Sequence[tuple[int, int]], least: int = _FEWEST_PAIRS
) -> float:
    """The median distance of the corners from the epipolar lines that suit all pairs best."""
    pairs = [(a, b) for n, m in places if (a := left[n]) and (b := right[m])]
    if len(pairs) < least:
        return math.inf
    shared = np.vstack([_shared_pixels(*pair) for pair in pairs[:: math.ceil(len(pairs) / _MOST_PAIRS)]])
    first, second = np.ascontiguousarray(shared[:, :2]), np.ascontiguousarray(shared[:, 2:])
    matrix = cv2.findFundamentalMat(first, second, cv2.FM_8POINT)[0] if len(shared) >= 16 else None
    if matrix is None:
        return math.inf
    lines = cv2.computeCorrespondEpilines(first[:, None], 1, matrix).reshape(-1, 3)
    return float(np.median(np.abs((lines[:, :2] * second).sum(axis=1) + lines[:, 2])))


def _shared_pixels(left: Observation, right: Observation) -> Array:
    """(N, 4). A plain chessboard may have been counted from opposite corners."""
    ours, theirs = np.nonzero((left.points[:, None] == right.points).all(axis=2))
    first, second = left.pixels[ours], right.pixels[theirs]
    is_whole = len(first) == len(left.points) == len(right.points)
    if is_whole and (first[-1] - first[0]) @ (second[-1] - second[0]) < 0:
        second = second[::-1]
    return np.hstack([first, second])
