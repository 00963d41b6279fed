"""A sighting in, the head's command out. The operator's aim or a marker overrides it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from uvms_vision.errors import InputError
from uvms_vision.head.gaze import GazeController, GazeSettings, HeadCommand, Phase, sighting_of
from uvms_vision.head.stall import StallSettings, StallWatch
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.state import NO_AIM, Aim
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import Attitudes

_AIM_TIMEOUT = 0.4  # s; a supervisor that dies must not leave the head turning
_MARKER_AGE_NS = NANOSECONDS // 2


class HeadStage:
    """Every `now` is in seconds of a steady clock. Unless the head `is_commanded`, no joint can stall."""

    def __init__(
        self,
        rig: Rig,
        gaze: GazeSettings | None = None,
        stall: StallSettings | None = None,
        *,
        is_commanded: bool = True,
    ) -> None:
        self.gaze = GazeController(rig, gaze)
        self.marker = ""
        """The name of the one to look at, in place of the tracker's target."""
        self.stalled: list[str] = []
        """The joints that do not follow their commands."""
        self.attitudes = Attitudes()
        """The vehicle's. With them the head steadies its gaze."""
        self._stalls = StallWatch(rig.joint_names, stall) if is_commanded else None
        self._aim, self._aimed_at = NO_AIM, -math.inf
        self._seen = Measurement(0, 0)

    def obey(self, aim: Aim, marker: str, now: float) -> None:
        """Take the supervisor's decision."""
        if not all(map(math.isfinite, aim)):
            raise InputError("the head's rates are not finite")
        self._aim, self._aimed_at, self.marker = aim, now, marker

    def add_markers(self, seen: Mapping[str, Measurement]) -> None:
        self._seen = seen.get(self.marker, Measurement(0, 0))

    def update(self, sighting: Sighting, rig: Rig, now: float) -> HeadCommand:
        self.gaze.rig = rig
        if self.marker:
            is_fresh = abs(sighting.stamp_ns - self._seen.stamp_ns) < _MARKER_AGE_NS
            sighting = sighting_of(self._seen.position if is_fresh else None, sighting, rig)
        aim = self._aim if now - self._aimed_at < _AIM_TIMEOUT else NO_AIM
        command = self.gaze.step(sighting, aim, self.attitudes)
        self.stalled = self._stalls.stalled(command) if self._stalls else []
        if self._stalls and self._stalls.is_sticking and command.positions is not None:
            return replace(command, phase=Phase.STALLED if self.stalled else Phase.STICKING)
        return command
