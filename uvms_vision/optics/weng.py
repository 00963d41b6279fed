"""The distortion of Weng, Cohen and Herniou: radial, decentring and thin-prism terms to third order."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics.coordinates import Number, Pair, by_rows, holds_anywhere, only_if, plain

_NEWTON_STEPS = 25
_TOLERANCE = 1e-11


class WengDistortion:
    """`coefficients` are g1, g2, g3, g4 and k1.

    Unlike OpenCV's, the polynomial takes the distorted point to the ideal one. Past its fold both directions
    give NaN, as in `Distortion`.
    """

    def __init__(self, coefficients: Array) -> None:
        self._coefficients = coefficients.tolist()

    def remove(self, distorted: Array) -> Array:
        return by_rows(self.undistorted, distorted)

    def apply(self, ideal: Array) -> Array:
        return by_rows(self.distorted, ideal)

    def undistorted(self, u: Number, v: Number) -> Pair:
        (x, y), slopes = self._corrected(u, v)
        is_unfolded = _is_unfolded(*slopes)
        return only_if(is_unfolded, x), only_if(is_unfolded, y)

    def distorted(self, goal_x: Number, goal_y: Number) -> Pair:
        # Far out the cubic term rules, and Newton's method would creep in from the ideal point.
        growth = plain(np.cbrt(1 + max(self._coefficients[4], 0.0) * (goal_x**2 + goal_y**2)))
        u, v = goal_x / growth, goal_y / growth
        for _ in range(_NEWTON_STEPS):
            (x, y), (xu, xv, yu, yv) = self._corrected(u, v)
            error_x, error_y = goal_x - x, goal_y - y
            error2 = error_x**2 + error_y**2
            if not holds_anywhere(error2 > _TOLERANCE**2):
                break
            determinant = xu * yv - xv * yu
            u = u + (yv * error_x - xv * error_y) / determinant
            v = v + (xu * error_y - yu * error_x) / determinant
        is_solved = (error2 <= _TOLERANCE**2) & _is_unfolded(xu, xv, yu, yv)
        return only_if(is_solved, u), only_if(is_solved, v)

    def _corrected(self, u: Number, v: Number) -> tuple[Pair, tuple[Number, Number, Number, Number]]:
        """The ideal x and y, and the slopes of each by u and v."""
        g1, g2, g3, g4, k1 = self._coefficients
        r2 = u**2 + v**2
        gain = 1 + g4 * u + g3 * v + k1 * r2
        by_u, by_v = g4 + 2 * k1 * u, g3 + 2 * k1 * v
        slopes = (
            gain + u * (by_u + 2 * g2),
            u * by_v + 2 * g2 * v,
            v * by_u + 2 * g1 * u,
            gain + v * (by_v + 2 * g1),
        )
        return (u * gain + g2 * r2, v * gain + g1 * r2), slopes


def _is_unfolded(xu: Number, xv: Number, yu: Number, yv: Number) -> Number:
    return (xu * yv > xv * yu) & (xu + yv > 0)
