"""Lets the vehicle hold a target of unknown size, by taking its range at the hand-over for the stand-off."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uvms_vision.mission.settings import STEEPEST, ApproachSettings
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.rig import Rig


class AssumedScale:
    def __init__(self) -> None:
        self.is_in_use = False
        """Whether the latest position was in assumed metres."""
        self._width, self._ray = 0.0, np.zeros(3)

    def apply(self, seen: Measurement, stand_off: float, is_flying: bool) -> Measurement:
        """Give a relative range a position. Any other measurement comes back as it is."""
        if seen.status != RangeStatus.BEARING_ONLY or not seen.relative_range > 0 or seen.ray is None:
            self.is_in_use &= seen.status != RangeStatus.OK
            return seen
        if not (is_flying and self.is_in_use):
            self._width, self._ray = stand_off / seen.relative_range, seen.ray[1]
        self.is_in_use, distance = True, self._width * seen.relative_range
        return replace(
            seen,
            status=RangeStatus.OK,
            reason="",
            position=distance * seen.ray[1],
            range=distance,
            range_sigma=self._width * seen.relative_range_sigma,
        )

    def adapted(self, settings: ApproachSettings, rig: Rig) -> ApproachSettings:
        """In assumed metres, the target is held as far below level as it was at the hand-over."""
        ahead, left, up = rig.vehicle_from_rig[:3, :3] @ self._ray
        look_down = min(max(math.atan2(-up, math.hypot(ahead, left)), -STEEPEST), STEEPEST)
        return replace(settings, look_down=look_down) if self.is_in_use else settings
