"""Radial and tangential distortion of the ideal image plane, and its exact inverse."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics.coordinates import Number, Pair, Triple, by_rows, holds_anywhere, only_if, plain, root

_NEWTON_STEPS = 12
_TOLERANCE = 1e-11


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
        self._widest_squared = float(self._radii[-1]) ** 2

    def apply(self, ideal: Array) -> Array:
        return by_rows(self.distorted, ideal)

    def remove(self, distorted: Array) -> Array:
        return by_rows(self.undistorted, distorted)

    def distorted(self, x: Number, y: Number) -> Pair:
        x = only_if(x * x + y * y <= self._widest_squared, x)
        return (x, y + 0 * x) if self._absent else self._distort(x, y)

    def undistorted(self, goal_x: Number, goal_y: Number) -> Pair:
        """By Newton's method, from where the radial terms alone would put it."""
        if self._absent:
            return self.distorted(goal_x, goal_y)
        radius = root(goal_x * goal_x + goal_y * goal_y) + 1e-15
        shrinking = plain(np.interp(radius, self._distorted_radii, self._radii)) / radius
        x, y = goal_x * shrinking, goal_y * shrinking
        for _ in range(_NEWTON_STEPS):
            now_x, now_y = self._distort(x, y)
            error_x, error_y = goal_x - now_x, goal_y - now_y
            error2 = error_x * error_x + error_y * error_y
            if not holds_anywhere(error2 > _TOLERANCE**2):
                break
            xx, xy, yy = self._jacobian(x, y)
            determinant = xx * yy - xy * xy
            x = x + (yy * error_x - xy * error_y) / determinant
            y = y + (xx * error_y - xy * error_x) / determinant
        is_solved = (error2 <= _TOLERANCE**2) & (x * x + y * y <= self._widest_squared)
        return only_if(is_solved, x), only_if(is_solved, y)

    def _gain(self, r2: Number) -> Number:
        gain = _one_plus(self._numerator, r2)
        return gain / _one_plus(self._denominator, r2) if self._denominator else gain

    def _distort(self, x: Number, y: Number) -> Pair:
        r2 = x * x + y * y
        gain = self._gain(r2) + 2 * (self._p1 * y + self._p2 * x)
        return x * gain + self._p2 * r2, y * gain + self._p1 * r2

    def _jacobian(self, x: Number, y: Number) -> Triple:
        """The three distinct entries of `_distort`'s symmetric Jacobian."""
        r2, step = x * x + y * y, 1e-7
        gain = self._gain(r2)
        slope = 2 * (self._gain(r2 + step) - gain) / step
        return (
            gain + slope * x * x + 2 * self._p1 * y + 6 * self._p2 * x,
            slope * x * y + 2 * self._p1 * x + 2 * self._p2 * y,
            gain + slope * y * y + 6 * self._p1 * y + 2 * self._p2 * x,
        )


def _one_plus(coefficients: list[float], r2: Number) -> Number:
    """1 + k1 r² + k2 r⁴..., from the highest coefficient down. On a few points `np.polyval` is far slower."""
    total = r2 * (coefficients[0] if coefficients else 0.0)
    for coefficient in coefficients[1:]:
        total = (total + coefficient) * r2
    return total + 1
