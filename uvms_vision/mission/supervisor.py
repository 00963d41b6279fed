"""Decides who has control: the pilot, the approach, or nobody.

Each range goes through the gate, the estimator, the controller and the checks of progress, in that order.
Every `now` is in seconds of one steady clock. Each event first runs the watchdogs, so a message that ends a
silence cannot hide it. docs/operating.md lists the invariants that it keeps.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frozen_picture import StillPicture, StillReports
from uvms_vision.mission.approach import Approach
from uvms_vision.mission.assumed_scale import AssumedScale
from uvms_vision.mission.checks.attitude import NodCheck, Trim
from uvms_vision.mission.checks.contact import ContactCheck
from uvms_vision.mission.checks.progress import BlindTravel, Headway
from uvms_vision.mission.checks.sensors import SensorChecks
from uvms_vision.mission.controls import CONSOLE, Controls, Sticks
from uvms_vision.mission.estimator import Estimator
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import NO_AIM, STILL, Cause, Decision, Mode, Reason
from uvms_vision.mission.target import TargetChoice
from uvms_vision.mission.vehicle_check import VehicleCheck, VehicleState
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import BodyState, Navigation

READY_SIGMA = 0.5
"""Of `approach.tolerance`: the most that the position's standard deviation may be, in any direction."""
_OFF_CENTRE, _STOPPED = "a stick is off centre", "the emergency stop is latched"
_TARGET_CHANGED = Reason(Cause.TARGET_CHANGED, "another target was selected")
_RESCALED = Reason(Cause.TARGET_CHANGED, "the target's size was stated or withdrawn")
_NO_ATTITUDE = Reason(Cause.ATTITUDE_STALE, "no fresh reading of the vehicle's attitude")
_NO_OPERATOR = "no operator is heard; a heartbeat is needed"
_SILENT = Reason(Cause.OPERATOR_SILENT, "the operator fell silent")
_RELEASED = Reason(Cause.TARGET_LOST, "the target was released or dropped")


@dataclass
class _Flight:
    estimator: Estimator
    approach: Approach
    operator: str
    """Whoever handed over must stay. A joystick that lies idle is no sign that anyone watches."""
    blind_travel: BlindTravel = field(default_factory=BlindTravel)
    headway: Headway = field(default_factory=Headway)
    contact: ContactCheck = field(default_factory=ContactCheck)
    nods: NodCheck = field(default_factory=NodCheck)


class Supervisor:
    """With no rig it only passes the pilot's commands. A refused order raises InputError with the reason."""

    def __init__(self, rig: Rig | None, settings: MissionSettings | None = None) -> None:
        self.settings = settings or MissionSettings()
        self._rig = rig
        self._controls = Controls()
        self._sensors = SensorChecks(rig.joint_names if rig else ())
        self._navigation, self._body, self._stills = Navigation(), BodyState(), StillReports()
        self._trim = Trim()
        self._flight: _Flight | None = None
        """Only `hand_over` makes one, and the vehicle moves by itself only while there is one."""
        self._is_stopped = False
        self._target, self._vehicle, self._scale = TargetChoice(), VehicleCheck(), AssumedScale()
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
        self._end_flight(Reason(Cause.OPERATOR_SILENT, "the console did not hear the vehicle"))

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
        self._stills.add(still)

    def select_marker(self, name: str, now: float) -> None:
        """An empty name goes back to the tracker's target."""
        self._watch(now)
        if self._target.select(name, now):
            self._change_target(_TARGET_CHANGED)

    def release(self, now: float) -> None:
        """The tracker was told to let go. A marker goes too, unless it has only just replaced the box."""
        self._watch(now)
        is_kept = not self._flight and self._target.is_newly_selected(now)
        self._end_flight(_RELEASED)
        if not is_kept:
            self.select_marker("", now)

    def hand_over(self, now: float, operator: str = CONSOLE) -> None:
        self._watch(now)
        if refusal := self._refusal(now):
            raise InputError(refusal)
        if operator not in self._controls.operators:
            raise InputError(_NO_OPERATOR)
        assert self._rig
        stamp_ns, settings = (
            self._sensors.latest.stamp_ns,
            self._scale.adapted(self.settings.approach, self._rig),
        )
        purpose = ", to hold the target at this size" if self._scale.is_in_use else ""
        self._reason = Reason(Cause.HANDED_OVER, f"the pilot handed over{purpose}")
        estimator = Estimator(self._rig, stamp_ns, settings.response)
        estimator.predict(stamp_ns, self._body)
        self._flight = _Flight(estimator, Approach(self._rig, bool(self._target.marker), settings), operator)
        self._fly(self._flight)

    def take_back(self, now: float) -> None:
        self._watch(now)
        self._end_flight(Reason(Cause.TAKEN_BACK, "control was taken back"))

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
        self._flight, self._is_stopped = None, True
        self._reason = Reason(Cause.SHUT_DOWN, "the supervisor has shut down")

    def decide(self, now: float) -> Decision:
        self._watch(now)
        gap = self._sensors.gap(now, self.settings) if self._flight else ""
        doubt = self._doubt(self._flight) if self._flight else ""
        if self._is_stopped:
            mode, velocity, aim = Mode.STOPPED, STILL, NO_AIM
        elif self._flight:
            mode = (
                Mode.COASTING if gap else min(self._flight.approach.mode, Mode.HOLD if doubt else Mode.READY)
            )
            velocity, aim = self._flight.estimator.twist, NO_AIM
        else:
            mode = Mode.TRACKING if self._sensors.is_tracking(now, self.settings) else Mode.TELEOPERATION
            velocity, aim = self._controls.command(self.settings.pilot)
        return Decision(
            mode=mode,
            reason=self._reason,
            velocity=velocity,
            aim=aim,
            hand_over_refusal=self._refusal(now),
            operator_present=bool(self._controls.operators),
            range_stamp_ns=self._sensors.latest.stamp_ns,
            target_id=self._sensors.latest.target_id,
            marker=self._target.marker,
            position_error=self._flight.approach.error if self._flight else 0.0,
            ready_refusal=doubt if mode == Mode.HOLD else gap,
        )

    def _take_in(self, seen: Measurement, now: float, age: float) -> None:
        self._watch(now)
        was_assumed, trust = self._scale.is_in_use, self.settings.trust
        seen = self._scale.apply(seen, self.settings.approach.stand_off, bool(self._flight))
        if seen.target_id != self._sensors.latest.target_id:
            self._change_target(_TARGET_CHANGED)
        elif self._scale.is_in_use != was_assumed:
            self._change_target(_RESCALED)
        if seen.stamp_ns == self._sensors.latest.stamp_ns:  # A repeated stamp is no sign of life.
            return
        self._body = self._navigation.at(
            seen.stamp_ns, age if math.isfinite(age) else 0.0, trust.max_attitude_age
        )
        self._trim.add(seen.stamp_ns, self._body)
        prior = self._flight.estimator.predict(seen.stamp_ns, self._body) if self._flight else None
        self._sensors.add_range(seen, now, age, prior, trust)
        self._watch(now)
        if self._flight:
            self._fly(self._flight)

    def _fly(self, flight: _Flight) -> None:
        assert self._rig
        state, settings = flight.estimator, self.settings
        seen = None if self._sensors.flaw else self._sensors.latest
        state.correct(seen, self._body)
        wanted = self._scale.adapted(settings.approach, self._rig)
        linear, yaw = flight.approach.step(
            state, seen, not self._doubt(flight), wanted, self._trim.doubtful_pitch
        )
        fault = None
        if state.uses_attitude and self._body.world_from_body is None:
            fault = _NO_ATTITUDE
        elif seen:
            stills = self._stills.at(seen.stamp_ns)
            fault, hover = flight.blind_travel.check(seen, state, stills, settings)
            linear = linear if hover is None else hover
            if not stills:  # A frozen picture shows no motion, whatever the vehicle does.
                fault = flight.contact.check(seen, flight.approach.offset, linear, settings) or fault
                fault = fault or flight.nods.check(seen, state, wanted.response)
            fault = fault or flight.headway.check(seen, flight.approach, linear, settings)
        elif state.relative_sigma > settings.trust.max_coast_sigma:
            fault = self._sensors.loss(", and its place is too uncertain to coast on")
        state.command(linear, yaw)
        if fault:
            self._to_pilot(fault)

    def _watch(self, now: float) -> None:
        # The first fault is the one that the pilot needs to read.
        if self._controls.expire(now, self.settings.timeout.operator) and not self._reason.cause.is_fault:
            self._to_pilot(_SILENT)
        if self._flight and self._flight.operator not in self._controls.operators:
            self._to_pilot(_SILENT)
        if self._flight and (fault := self._fault(now)):
            self._to_pilot(fault)

    def _fault(self, now: float) -> Reason | None:
        settings = self.settings
        return self._vehicle.fault(now, settings) or self._sensors.fault(now, settings) or self._trim.fault()

    def _doubt(self, flight: _Flight) -> str:
        """Why the arm must wait, wherever the vehicle is."""
        latest, tolerance = self._sensors.latest, self.settings.approach.tolerance
        for still in self._stills.at(latest.stamp_ns):
            if still.is_identical or flight.blind_travel.has_moved(still.since_ns):
                return f"the {still.eye} picture is frozen"
        if self._scale.is_in_use:
            return "the range is not metric; state the target's size"
        if self._rig and self._rig.is_nominal:
            return "the rig's lens is nominal; calibrate it"
        if latest.is_ambiguous:
            return "the marker may lean either of two ways; come nearer, or use a larger marker or a board"
        if _largest_sigma(latest) > (most := READY_SIGMA * tolerance):
            return f"the position's standard deviation is over {100 * most:g} cm"
        if not self._sensors.flaw and self._target.is_boxed_elsewhere(latest, tolerance):
            return "the frame `target` follows a box, not the marker; release the box, and select again"
        return ""

    def _change_target(self, reason: Reason) -> None:
        self._sensors.forget_ranges()
        self._end_flight(reason)

    def _end_flight(self, reason: Reason) -> None:
        if self._flight:
            self._to_pilot(reason)

    def _to_pilot(self, reason: Reason) -> None:
        if not self._is_stopped:
            self._flight, self._reason = None, reason

    def _refusal(self, now: float) -> str:
        if self._is_stopped:
            return _STOPPED
        if self._flight:
            return "the vehicle already has control"
        if self._rig is None:
            return "the supervisor was started without a rig"
        if fault := self._fault(now):
            return fault.text
        if self._sensors.flaw:
            return f"no range: {self._sensors.flaw}"
        if not self._controls.operators:
            return _NO_OPERATOR
        return _OFF_CENTRE if self._controls.are_moved else ""


def _largest_sigma(seen: Measurement) -> float:
    if seen.covariance is None:
        return abs(seen.range_sigma)
    return math.sqrt(np.linalg.norm(seen.covariance, 2)) if np.isfinite(seen.covariance).all() else math.inf
