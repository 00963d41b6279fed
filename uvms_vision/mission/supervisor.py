"""Decides who has control: the pilot, the approach, or nobody.

Every `now` is in seconds of one steady clock. Each event first runs the watchdogs, so a message that ends a
silence cannot hide it. docs/operating.md lists the invariants that it keeps.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from uvms_vision.errors import InputError
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.mission.approach import Approach
from uvms_vision.mission.assumed_scale import AssumedScale
from uvms_vision.mission.controls import Controls, Sticks
from uvms_vision.mission.jump_gate import range_noise
from uvms_vision.mission.progress import BlindTravel, Headway
from uvms_vision.mission.sensor_checks import SensorChecks
from uvms_vision.mission.settings import STEEPEST, MissionSettings
from uvms_vision.mission.state import NO_AIM, STILL, Cause, Decision, Mode, Reason
from uvms_vision.mission.target import TargetChoice
from uvms_vision.mission.vehicle_check import VehicleCheck, VehicleState
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import BodyState, Navigation

_OFF_CENTRE, _STOPPED = "a stick is off centre", "the emergency stop is latched"
_TARGET_CHANGED = Reason(Cause.TARGET_CHANGED, "another target was selected")
_RESCALED = Reason(Cause.TARGET_CHANGED, "the target's size was stated or withdrawn")
_NO_ATTITUDE = Reason(Cause.ATTITUDE_STALE, "no fresh reading of the vehicle's attitude")
_RELEASED = Reason(Cause.TARGET_LOST, "the target was released or dropped")


class Supervisor:
    """With no rig it only passes the pilot's commands. A refused order raises InputError with the reason."""

    def __init__(self, rig: Rig | None, settings: MissionSettings | None = None) -> None:
        self.settings = settings or MissionSettings()
        self._rig = rig
        self._controls = Controls()
        self._sensors = SensorChecks(rig.joint_names if rig else ())
        self._navigation, self._age = Navigation(), 0.0
        self._approach: Approach | None = None
        """Only `hand_over` makes one, and the vehicle moves by itself only while there is one."""
        self._blind_travel, self._headway, self._flown = BlindTravel(), Headway(), self.settings.approach
        self._stills: dict[str, StillPicture] = {}
        self._is_stopped = False
        self._target, self._vehicle, self._scale = TargetChoice(), VehicleCheck(), AssumedScale()
        self._look_down: float | None = None
        """In place of the setting, in a hold with no metric range."""
        self._reason = Reason(Cause.STARTED, "the supervisor has just started")

    def heartbeat(self, now: float) -> None:
        self._watch(now)
        self._controls.hear(now)

    def move(self, device: str, sticks: Sticks, now: float, is_present: bool = True) -> None:
        """Unless `is_present`, it does not count as a sign of the operator."""
        self._watch(now)
        self._controls.move(device, sticks, now, is_present)
        if sticks.are_moved:
            self._to_pilot(Reason(Cause.STICK_MOVED, "the pilot moved a stick"))

    def lose_sight(self, now: float) -> None:
        """The operator is heard, but no longer hears the vehicle."""
        self._watch(now)
        if self._approach:
            self._to_pilot(Reason(Cause.OPERATOR_SILENT, "the console did not hear the vehicle"))

    def add_joints(self, stamp_ns: int, names: Sequence[str], positions: Sequence[float], now: float) -> None:
        self._watch(now)
        self._sensors.add_joints(stamp_ns, names, positions, now)

    def add_head(self, is_stalled: bool, now: float) -> None:
        """Once the head's node has been heard, autonomy needs it."""
        self._watch(now)
        self._sensors.add_head(is_stalled, now)

    def add_attitude(self, stamp_ns: int, quaternion: Sequence[float], now: float) -> None:
        """The body (REP-103) in a level, z-up world, as (x, y, z, w). A flight that has used it needs it."""
        self._watch(now)
        self._navigation.attitudes.add(stamp_ns, quaternion)

    def add_velocity(self, stamp_ns: int, velocity: Sequence[float], now: float) -> None:
        """Over the ground, in the body's axes, as from a DVL. It may come and go."""
        self._watch(now)
        self._navigation.add_velocity(stamp_ns, velocity)

    def add_vehicle(self, state: VehicleState, now: float) -> None:
        """Once a bridge has been heard, autonomy needs it."""
        self._watch(now)
        self._vehicle.add(state, now)
        self._watch(now)

    def add_range(self, measurement: Measurement, now: float, age: float = 0.0) -> None:
        """`age` is the time from the measurement's stamp to its arrival."""
        is_new_box, is_released = self._target.add_boxed(measurement)
        if is_new_box:
            self.select_marker("", now)
        if is_released:
            self.release(now)
        if not self._target.marker:
            self._take_in(measurement, now, age)

    def add_markers(
        self, stamp_ns: int, seen: Mapping[str, Measurement], now: float, age: float = 0.0
    ) -> None:
        """One frame's markers, by name."""
        selected = self._target.add_markers(stamp_ns, seen, self.settings.trust.max_marker_sigma)
        if self._target.marker:
            self._take_in(selected, now, age)

    def add_still_picture(self, still: StillPicture) -> None:
        """Without these, a frozen picture is noticed only if the target's position freezes with it."""
        self._stills[still.eye] = still

    def select_marker(self, name: str, now: float) -> None:
        """An empty name goes back to the tracker's target."""
        self._watch(now)
        if self._target.select(name, now):
            self._sensors.forget_ranges()
            if self._approach:
                self._to_pilot(_TARGET_CHANGED)

    def release(self, now: float) -> None:
        """The tracker was told to let go. A marker goes too, unless it has only just replaced the box."""
        self._watch(now)
        is_kept = not self._approach and self._target.is_newly_selected(now)
        if self._approach:
            self._to_pilot(_RELEASED)
        if not is_kept:
            self.select_marker("", now)

    def hand_over(self, now: float) -> None:
        self._watch(now)
        if refusal := self._refusal(now):
            raise InputError(refusal)
        assert self._rig
        self._approach, self._reason = Approach(self._rig), Reason(Cause.HANDED_OVER, "the pilot handed over")
        self._blind_travel, self._headway = BlindTravel(), Headway()
        self._look_down = None
        if self._scale.is_in_use and (position := self._sensors.latest.position) is not None:
            self._look_down = min(max(self._approach.look_down_at(position), -STEEPEST), STEEPEST)
            self._reason = Reason(Cause.HANDED_OVER, "the pilot handed over, to hold the target at this size")
        self._fly(self._approach, self._sensors.latest)

    def take_back(self, now: float) -> None:
        self._watch(now)
        if self._approach:
            self._to_pilot(Reason(Cause.TAKEN_BACK, "control was taken back"))

    def done(self, now: float) -> None:
        """The work on the target is finished. The caller then has the target released."""
        self._watch(now)
        if self._is_stopped:
            raise InputError(_STOPPED)
        if not self._target.marker and self._sensors.latest.status == RangeStatus.NO_TARGET:
            raise InputError("there is no target")
        self._to_pilot(Reason(Cause.DONE, "the work on the target is done"))

    def stop(self, now: float) -> None:
        self._watch(now)
        self._to_pilot(Reason(Cause.EMERGENCY_STOP, "the emergency stop was pressed"))
        self._is_stopped = True

    def clear_stop(self, now: float) -> None:
        self._watch(now)
        if not self._is_stopped:
            return
        if self._controls.are_moved:
            raise InputError(_OFF_CENTRE)
        self._is_stopped, self._reason = False, Reason(Cause.STOP_CLEARED, "the emergency stop was cleared")

    def shut_down(self) -> None:
        self._approach, self._is_stopped = None, True
        self._reason = Reason(Cause.SHUT_DOWN, "the supervisor has shut down")

    def decide(self, now: float) -> Decision:
        self._watch(now)
        gap = self._sensors.gap(now, self.settings) if self._approach else ""
        if self._is_stopped:
            mode, velocity, aim = Mode.STOPPED, STILL, NO_AIM
        elif self._approach:
            mode = Mode.COASTING if gap else self._approach.mode
            velocity, aim = self._approach.velocity, NO_AIM
        else:
            mode = Mode.TRACKING if self._sensors.is_tracking(now, self.settings) else Mode.TELEOPERATION
            velocity, aim = self._controls.command(self.settings.pilot)
        return Decision(
            mode=mode,
            reason=self._reason,
            velocity=velocity,
            aim=aim,
            hand_over_refusal=self._refusal(now),
            operator_present=self._controls.is_present,
            range_stamp_ns=self._sensors.latest.stamp_ns,
            target_id=self._sensors.latest.target_id,
            marker=self._target.marker,
            position_error=self._approach.error if self._approach else 0.0,
            ready_refusal=self._doubt() if mode == Mode.HOLD else gap,
        )

    def _take_in(self, measurement: Measurement, now: float, age: float) -> None:
        self._watch(now)
        target_id, was_assumed = self._sensors.latest.target_id, self._scale.is_in_use
        measurement = self._scale.apply(measurement, self.settings.approach.stand_off, bool(self._approach))
        if self._scale.is_in_use != was_assumed:
            self._sensors.forget_ranges()
            if self._approach:
                self._to_pilot(_RESCALED if measurement.target_id == target_id else _TARGET_CHANGED)
        if measurement.stamp_ns == self._sensors.latest.stamp_ns:
            return
        self._age, expects = age if math.isfinite(age) else 0.0, self._expects if self._approach else None
        self._sensors.add_range(measurement, now, age, self.settings.trust, expects)
        if self._approach and measurement.target_id != target_id:
            self._to_pilot(_TARGET_CHANGED)
        self._watch(now)
        if self._approach:
            self._fly(self._approach, measurement)

    def _body(self, seen: Measurement) -> BodyState:
        return self._navigation.at(seen.stamp_ns, self._age, self.settings.trust.max_attitude_age)

    def _expects(self, seen: Measurement) -> bool:
        assert self._approach
        assert seen.position is not None
        return self._approach.expects(
            seen.stamp_ns, seen.position, range_noise(seen), self._body(seen), self.settings.approach
        )

    def _fly(self, approach: Approach, seen: Measurement) -> None:
        if self._flown != self.settings.approach:  # The place to hold may have been moved.
            if self._flown.square.to != self.settings.approach.square.to:
                approach.forget_normal()
            self._headway, self._flown = Headway(), self.settings.approach
        wanted = self.settings.approach
        if self._look_down is not None:
            wanted = replace(wanted, look_down=self._look_down)
        body, fault = self._body(seen), None
        if approach.uses_attitude and body.world_from_body is None:
            fault = _NO_ATTITUDE
        elif self._sensors.flaw:
            approach.step(seen.stamp_ns, None, wanted, body)
            if approach.uncertainty > self.settings.trust.max_coast_sigma:
                fault = self._sensors.loss(", and its place is too uncertain to coast on")
        else:
            is_squared = wanted.square.to == "all" or (wanted.square.to == "markers" and self._target.marker)
            normal = seen.normal if is_squared else None
            approach.step(seen.stamp_ns, seen.position, wanted, body, range_noise(seen), normal)
            blind = self._blind_travel.step(seen, approach, list(self._stills.values()), self.settings)
            fault = blind or self._headway.step(seen, approach, self.settings)
        if fault:
            self._to_pilot(fault)

    def _watch(self, now: float) -> None:
        # The first fault is the one that the pilot needs to read.
        if self._controls.expire(now, self.settings.timeout.operator) and not self._reason.cause.is_fault:
            self._to_pilot(Reason(Cause.OPERATOR_SILENT, "the operator fell silent"))
        if self._approach and (fault := self._fault(now)):
            self._to_pilot(fault)
        if self._approach and self._doubt():
            self._approach.miss()

    def _fault(self, now: float) -> Reason | None:
        return self._vehicle.fault(now, self.settings) or self._sensors.fault(now, self.settings)

    def _doubt(self) -> str:
        """Why the arm must wait, wherever the vehicle is."""
        if self._scale.is_in_use:
            return "the range is not metric; state the target's size"
        if doubt := self._sensors.doubt(self.settings):
            return doubt
        latest, tolerance = self._sensors.latest, self.settings.approach.tolerance
        if not self._sensors.flaw and self._target.is_boxed_elsewhere(latest, tolerance):
            return "the frame `target` follows a box, not the marker; release the box, and select again"
        return ""

    def _to_pilot(self, reason: Reason) -> None:
        if not self._is_stopped:
            self._approach, self._reason = None, reason

    def _refusal(self, now: float) -> str:
        if self._is_stopped:
            return _STOPPED
        if self._approach:
            return "the vehicle already has control"
        if self._rig is None:
            return "the supervisor was started without a rig"
        if fault := self._fault(now):
            return fault.text
        if self._sensors.flaw:
            return f"no range: {self._sensors.flaw}"
        if not self._controls.is_present:
            return "no operator is heard; a heartbeat is needed"
        return _OFF_CENTRE if self._controls.are_moved else ""
