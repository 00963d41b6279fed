"""Lets the vehicle hold a target of unknown size, by taking its range at the hand-over for the stand-off."""

from __future__ import annotations

from dataclasses import replace

from uvms_vision.ranging import Measurement, RangeStatus


class AssumedScale:
    def __init__(self) -> None:
        self.is_in_use = False
        """Whether the latest position was in assumed metres."""
        self._width = 0.0

    def apply(self, seen: Measurement, stand_off: float, is_flying: bool) -> Measurement:
        """Give a relative range a position. Any other measurement comes back as it is."""
        if seen.status != RangeStatus.BEARING_ONLY or not seen.relative_range > 0 or seen.ray is None:
            self.is_in_use &= seen.status != RangeStatus.OK
            return seen
        if not (is_flying and self.is_in_use):
            self._width = stand_off / seen.relative_range
        self.is_in_use, distance = True, self._width * seen.relative_range
        return replace(
            seen,
            status=RangeStatus.OK,
            reason="",
            position=distance * seen.ray[1],
            range=distance,
            range_sigma=self._width * seen.relative_range_sigma,
        )
