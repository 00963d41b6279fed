"""The tip of an arm, which follows a goal in the rig frame. It is not drawn, and pushes nothing."""

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

_STOWED = (0.0, 0.25, 0.0)
_REACH = 0.8  # m, from the rig's origin
_LAG = 0.05  # s
_SPEED = 0.5  # m/s


class Tool:
    def __init__(self) -> None:
        self.tip = self._goal = np.array(_STOWED)
        self.is_gripping = False

    def command(self, goal: Array) -> None:
        if not math.hypot(*goal) <= _REACH:
            raise InputError(f"the goal is not within the tool's reach of {_REACH:g} m")
        self._goal = goal

    def advance(self, duration: float) -> None:
        step = (self._goal - self.tip) * (1 - math.exp(-duration / _LAG))
        self.tip = self.tip + step / max(1.0, math.hypot(*step) / (_SPEED * duration))
