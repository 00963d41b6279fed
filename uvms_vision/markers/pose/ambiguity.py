"""Chooses between the two poses that a flat marker fits, and says when it cannot."""

from __future__ import annotations

import math

from uvms_vision.arrays import Array
from uvms_vision.markers.pose.fit import Fit

_DECISIVE = 25.0
"""A lead in chi-square. Normal errors give it to the wrong pose once in three million frames at worst."""
_HARMLESS = math.radians(1.0)
"""Poses nearer than this are one answer."""
_MEMORY = 0.8
_STEADY_FRAMES = 3
_SMALL_TURN = 0.2
"""As a share of the angle between the two poses."""


def angle_between(first: Array, second: Array) -> float:
    """Of the turn from one pose to another."""
    return math.acos(min(max(((first[:3, :3] * second[:3, :3]).sum() - 1) / 2, -1.0), 1.0))


class AmbiguityResolver:
    """The history of one marker or board, over frames that follow one another."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._steady = 0
        self._lead = 0.0
        """The fading sum of the chosen pose's leads."""
        self._proven = False

    def choose(self, best: Fit, other: Fit) -> tuple[Fit, Fit, bool]:
        """Return the chosen pose, the other, and whether the choice is in doubt."""
        apart, lead = angle_between(best.pose, other.pose), other.chi_square - best.chi_square
        turns = [
            math.inf if self._last is None else angle_between(self._last, fit.pose) for fit in (best, other)
        ]
        self._steady = self._steady + 1 if min(turns) < _SMALL_TURN * max(apart, 2 * best.lean) else 0
        if apart < _HARMLESS or lead > _DECISIVE:
            self._lead, self._proven = _DECISIVE / (1 - _MEMORY), True
        elif not self._steady:
            self._lead, self._proven = lead, False
        else:
            # A marker that has barely turned is still in the pose nearer to its last one.
            if turns[1] < turns[0]:
                best, other, lead = other, best, -lead
            self._lead = _MEMORY * self._lead + lead
            self._proven &= self._steady >= _STEADY_FRAMES and self._lead > -_DECISIVE
            if self._lead < 0 and not self._proven:
                best, other, self._lead = other, best, -self._lead
        self._last = best.pose
        self._proven &= not _may_face_away(best)
        return best, other if apart >= _HARMLESS else best, not self._proven


def _may_face_away(fit: Fit) -> bool:
    """Nearly face on, the two poses merge into one shallow valley, and the lean may be on either side.

    There the image changes with the square of the lean, so the deviation counts double.
    """
    doubt = math.sqrt(_DECISIVE * fit.covariance[3:, 3:].trace())
    return doubt > _HARMLESS and fit.lean < 2 * doubt
