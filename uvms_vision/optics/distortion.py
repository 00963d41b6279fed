"""Radial and tangential distortion of the ideal image plane, and its exact inverse."""

from collections.abc import Callable

import numpy as np

from uvms_vision.arrays import Array

_NEWTON_STEPS = 12
_TOLERANCE = 1e-11
_FEW = 6
"""Up to this many points go faster one at a time, as scalars, than as an array."""


class Distortion:
    """Scales by a ratio of polynomials in r², then adds OpenCV's two tangential terms.

    A fitted polynomial folds back at some radius. Past it both directions give NaN, because a point
    far outside the view would otherwise land inside the image.
    """

    def __init__(self, numerator: Array, denominator: Array, tangential: Array, radii: Array) -> None:
        """Coefficients start at r²; `radii` samples the ideal radii that the lens could see."""
        self._numerator = np.trim_zeros(numerator, "b")[::-1].tolist()
        self._denominator = np.trim_zeros(denominator, "b")[::-1].tolist()
        self._p1, self._p2 = tangential.tolist()
        self._absent = not (numerator.any() or denominator.any() or tangential.any())
        distorted = radii * self._gain(radii**2)
        folds = np.flatnonzero(~(np.diff(distorted) > 0))
        end = max(folds[0], 1) if folds.size else len(radii)
        self._radii, self._distorted_radii = radii[:end], distorted[:end]

    def apply(self, ideal: Array) -> Array:
        x, y = ideal.T
        distorted = ideal if self._absent else np.column_stack(self._distort(x, y))
        return np.where((np.hypot(x, y) <= self._radii[-1])[:, None], distorted, np.nan)

    def remove(self, distorted: Array) -> Array:
        if self._absent:
            return self.apply(distorted)
        radius = np.maximum(np.hypot(*distorted.T), 1e-12)
        starts = distorted * (np.interp(radius, self._distorted_radii, self._radii) / radius)[:, None]
        rows = np.hstack([distorted, starts])
        if 0 < len(rows) <= _FEW:
            found = np.array([self._solve(row, bool) for row in rows])
        else:
            found = np.column_stack(self._solve(rows.T, np.any))
        x, y, error2 = found.T
        solved = (error2 <= _TOLERANCE**2) & (np.hypot(x, y) <= self._radii[-1])
        return np.where(solved[:, None], found[:, :2], np.nan)

    def _solve(self, goal_and_start: Array, any_of: Callable[[Array], object]) -> tuple[Array, Array, Array]:
        """Newton's method on scalars or arrays. Returns where it ended, and its squared error there."""
        goal_x, goal_y, x, y = goal_and_start
        for _ in range(_NEWTON_STEPS):
            now_x, now_y = self._distort(x, y)
            error_x, error_y = goal_x - now_x, goal_y - now_y
            error2 = error_x**2 + error_y**2
            if not any_of(error2 > _TOLERANCE**2):
                break
            xx, xy, yy = self._jacobian(x, y)
            determinant = xx * yy - xy**2
            x = x + (yy * error_x - xy * error_y) / determinant
            y = y + (xx * error_y - xy * error_x) / determinant
        return x, y, error2

    def _gain(self, r2: Array) -> Array:
        gain = _one_plus(self._numerator, r2)
        return gain / _one_plus(self._denominator, r2) if self._denominator else gain

    def _distort(self, x: Array, y: Array) -> tuple[Array, Array]:
        r2 = x**2 + y**2
        gain = self._gain(r2) + 2 * (self._p1 * y + self._p2 * x)
        return x * gain + self._p2 * r2, y * gain + self._p1 * r2

    def _jacobian(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """The three distinct entries of `_distort`'s symmetric Jacobian."""
        r2, step = x**2 + y**2, 1e-7
        gain = self._gain(r2)
        slope = 2 * (self._gain(r2 + step) - gain) / step
        return (
            gain + slope * x**2 + 2 * self._p1 * y + 6 * self._p2 * x,
            slope * x * y + 2 * self._p1 * x + 2 * self._p2 * y,
            gain + slope * y**2 + 6 * self._p1 * y + 2 * self._p2 * x,
        )


def _one_plus(coefficients: list[float], r2: Array) -> Array:
    """1 + k1 r² + k2 r⁴..., from the highest coefficient down. On a few points `np.polyval` is far slower."""
    total = r2 * (coefficients[0] if coefficients else 0.0)
    for coefficient in coefficients[1:]:
        total = (total + coefficient) * r2
    return total + 1
