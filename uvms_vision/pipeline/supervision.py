"""The last stage: the other stages' results and the operator's input in, a decision out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from uvms_vision.errors import InputError
from uvms_vision.head.gaze import Phase
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.mission.joystick import Joystick, JoystickSettings
from uvms_vision.mission.operator_link import OperatorLink
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig import EYES

_OVERTAKEN_NS = NANOSECONDS // 8
"""Two topics keep no common order, so a bearing may have to go with the relative range of another frame."""


class Now(NamedTuple):
    steady: float
    """Seconds, for the watchdogs."""
    ros_ns: int
    """The clock of the stamps. It is zero while simulated time has not begun."""

    def age_of(self, stamp_ns: int) -> float:
        return (self.ros_ns - stamp_ns) / NANOSECONDS if self.ros_ns else 0.0


class SupervisionStage:
    """The operator's input goes into `operator`, and `supervisor` decides."""

    def __init__(
        self,
        supervisor: Supervisor,
        joint_names: Sequence[str],
        now: Now,
        joystick: JoystickSettings | None = None,
    ) -> None:
        self.supervisor = supervisor
        self.operator = OperatorLink(supervisor, Joystick(joystick or JoystickSettings()), now.steady)
        self._joint_names = set(joint_names)
        self._relative: Measurement | None = None
        self._surface: TargetSurface | None = None

    def add_relative_range(self, relative: Measurement) -> None:
        """For ranges that come as messages, which do not hold it."""
        self._relative = relative

    def add_surface(self, surface: TargetSurface) -> None:
        """Its normal goes with the ranges that follow."""
        self._surface = surface

    def add_range(self, measurement: Measurement, now: Now) -> None:
        if self._surface and self._surface.target_id == measurement.target_id:
            measurement = replace(measurement, normal=self._surface.normal)
        if (relative := self._relative) and _goes_with(relative, measurement):
            measurement = replace(
                measurement,
                relative_range=relative.relative_range,
                relative_range_sigma=relative.relative_range_sigma,
            )
        self.supervisor.add_range(measurement, now.steady, now.age_of(measurement.stamp_ns))

    def add_markers(self, stamp_ns: int, seen: Mapping[str, Measurement], now: Now) -> None:
        self.supervisor.add_markers(stamp_ns, seen, now.steady, now.age_of(stamp_ns))

    def add_head(self, phase: int, now: Now) -> None:
        self.supervisor.add_head(phase in (Phase.STALLED, Phase.UNHEARD), now.steady)

    def add_joints(self, stamp_ns: int, names: Sequence[str], positions: Sequence[float], now: Now) -> None:
        # Stamps that lag give no range at all, but those that lead would give the wrong angles.
        if self._joint_names & set(names) and -now.age_of(stamp_ns) > self.supervisor.settings.trust.max_age:
            raise InputError("the stamps are ahead of the ROS clock")
        self.supervisor.add_joints(stamp_ns, names, positions, now.steady)

    def add_attitude(self, stamp_ns: int, quaternion: Sequence[float], now: Now) -> None:
        self._check_clock(stamp_ns, now)
        self.supervisor.add_attitude(stamp_ns, quaternion, now.steady)

    def add_velocity(self, stamp_ns: int, velocity: Sequence[float], now: Now) -> None:
        self._check_clock(stamp_ns, now)
        self.supervisor.add_velocity(stamp_ns, velocity, now.steady)

    def add_still_picture(self, still: StillPicture) -> None:
        if still.eye in EYES:
            self.supervisor.add_still_picture(still)

    def _check_clock(self, stamp_ns: int, now: Now) -> None:
        if abs(now.age_of(stamp_ns)) > (limit := self.supervisor.settings.trust.max_age):
            raise InputError(f"the stamps are over {limit:g} s from the ROS clock; do the clocks agree?")


def _goes_with(relative: Measurement, bearing: Measurement) -> bool:
    is_same_target = bearing.status == RangeStatus.BEARING_ONLY and relative.target_id == bearing.target_id
    return is_same_target and abs(relative.stamp_ns - bearing.stamp_ns) <= _OVERTAKEN_NS
