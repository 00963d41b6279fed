"""A kept view of the target, and the affine map that lays it on another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array

MARGIN = 12
"""Cells round the key view, in which it is searched for."""

_ITERATIONS = 15
_SETTLED = 0.02  # cells
_CELLS_A_SAMPLE = 8.0
"""Smoothing makes neighbouring residuals agree, so this many count as one."""
_LEAST_SEEN = 0.5
_LARGEST_STRETCH = 0.3


@dataclass(frozen=True, eq=False)
class Fit:
    change: Array
    """2x3, from the key view's cells to the other's, both counted from the middle."""
    correlation: float
    sigma: float
    """Of the scale, as a share of it."""


class KeyView:
    """Both it and `fit` take a texture with its margin, and the mask of what the image held."""

    def __init__(self, texture: Array, is_seen: Array) -> None:
        inner = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
        self._texture = np.ascontiguousarray(texture[inner])
        self._halves = np.array(self._texture.shape[::-1]) // 2
        u, v = np.meshgrid(*(np.linspace(-1, 1, 2 * half + 1) for half in self._halves))
        # A box's corners are mostly background, which lies at another range.
        self._window = ((1.2 - u**2 - v**2).clip(0, 0.7) * is_seen[inner]).ravel()
        self._places = np.column_stack([u.ravel(), v.ravel(), np.ones(u.size)])

    def fit(self, texture: Array, is_seen: Array) -> Fit | None:
        """Gauss-Newton from the best shift, with weights that discount snow and whatever passes in front."""
        best = cv2.minMaxLoc(cv2.matchTemplate(texture, self._texture, cv2.TM_CCOEFF_NORMED))[3]
        change = np.column_stack([np.eye(2), np.subtract(best, MARGIN)])
        window = self._window * self._warped(is_seen, change).ravel()
        if not window.sum() > _LEAST_SEEN * self._window.sum():
            return None
        weights, lengths = window, np.append(self._halves, 1.0)
        for _ in range(_ITERATIONS):
            wanted, seen = (
                _standardised(one, weights) for one in (self._texture, self._warped(texture, change))
            )
            residuals = (wanted - seen).ravel()
            variance = max(float(weights @ residuals**2 / weights.sum()), 1e-4)
            weights = window / (1 + residuals**2 / (4 * variance))
            slopes = (cv2.Sobel((wanted + seen) / 4, -1, *axis, ksize=1) for axis in ((1, 0), (0, 1)))
            jacobian = np.hstack([slope.reshape(-1, 1) * self._places for slope in slopes])
            # The last term holds a bland patch still, and leaves it a large deviation.
            inverse = np.linalg.inv(jacobian.T @ (jacobian * weights[:, None]) + 0.01 * np.eye(6))
            step = (inverse @ (jacobian.T @ (weights * residuals))).reshape(2, 3)
            change = change + change[:, :2] @ (step / lengths)
            if np.abs(change[:, :2] - np.eye(2)).max() > _LARGEST_STRETCH:
                return None
            if np.abs(step).max() < _SETTLED:
                break
        correlation = float(window @ (_standardised(wanted, window) * _standardised(seen, window)).ravel())
        correlation /= float(window.sum())
        spread = float(np.mean(np.diag(inverse)[[0, 4]] / self._halves**2))
        # Noise in the slopes passes for texture, the more so the less the views agree.
        sigma = math.sqrt(_CELLS_A_SAMPLE * variance * spread) / max(correlation, 0.1)
        return Fit(change, correlation, sigma)

    def _warped(self, values: Array, change: Array) -> Array:
        corner = change @ np.append(-self._halves, 1) + self._halves + MARGIN
        matrix, flags = np.column_stack([change[:, :2], corner]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(values, matrix, self._texture.shape[::-1], flags=flags)


def _standardised(values: Array, weights: Array) -> Array:
    return values / np.float32(math.sqrt(weights @ values.ravel() ** 2 / weights.sum()) + 1e-6)
