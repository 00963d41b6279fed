import math
import re
from pathlib import Path

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged

from uvms_vision.errors import InputError
from uvms_vision.head.gaze import Phase
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.state import STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging import RangeStatus

AHEAD = Sticks((0.3, 0.0, 0.0, 0.0, 0.0, 0.1))
FAR, HELD = (0.0, 1.2, 1.6), (0.0, 0.5 * math.sin(0.65), 0.5 * math.cos(0.65))


class Dive:
    def __init__(self, position=FAR):
        self.supervisor, self.time, self.position = Supervisor(RIG), 0.0, position

    def frames(self, count=1, status=None, age=0.0, **measured):
        for _ in range(count):
            self.time += PERIOD
            seen = ranged(self.time, **{"position": self.position, **measured})
            decision = feed(
                self.supervisor, self.time, seen if status is None else seen.without_range(status, "why"), age
            )
        return decision

    def handed_over(self):
        self.frames(8)
        self.supervisor.hand_over(self.time)
        assert self.frames(3).mode.is_autonomous
        return self

    def assert_halted(self, cause):
        """For good: healthy frames do not bring autonomy back."""
        for decision in (self.supervisor.decide(self.time), self.frames(30)):
            assert (decision.velocity, decision.reason.cause) == (STILL, cause)
            assert not decision.mode.is_autonomous


def test_it_starts_in_teleoperation_and_passes_commands_unchanged():
    supervisor = Supervisor(None)
    supervisor.move("twist", AHEAD, 0.0)
    decision = supervisor.decide(0.0)
    assert (decision.mode, decision.velocity) == (Mode.TELEOPERATION, AHEAD.velocity)


@pytest.mark.parametrize("scale", [1.0, 1e300])
def test_a_command_beyond_the_limits_keeps_its_direction(scale):
    supervisor = Supervisor(None)
    supervisor.move("twist", Sticks((3 * scale, 4 * scale, 0.0, 0.0, 0.0, -2.0)), 0.0)
    assert supervisor.decide(0.0).velocity == pytest.approx((0.6, 0.8, 0, 0, 0, -1))


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_command_must_be_finite(value):
    with pytest.raises(InputError, match="not finite"):
        Sticks((value, *STILL[1:]))


def test_a_heartbeat_does_not_keep_an_old_command_alive():
    supervisor = Supervisor(None)
    supervisor.move("twist", AHEAD, 0.0)
    supervisor.heartbeat(0.3)
    assert supervisor.decide(0.45).velocity == STILL


def test_an_idle_device_does_not_interrupt_the_one_in_use():
    supervisor = Supervisor(None)
    supervisor.move("twist", AHEAD, 0.0)
    supervisor.move("joy", Sticks(), 0.1)
    assert supervisor.decide(0.1).velocity == AHEAD.velocity


def test_the_pilot_drives_while_the_head_tracks_and_after_a_loss():
    dive = Dive()
    dive.supervisor.move("twist", AHEAD, 0.0)
    tracked, lost = dive.frames(), dive.frames(status=RangeStatus.NOT_TRACKING)
    assert (tracked.mode, lost.mode) == (Mode.TRACKING, Mode.TELEOPERATION)
    assert tracked.velocity == lost.velocity == AHEAD.velocity


@pytest.mark.parametrize(
    ("spoil", "refusal"),
    [
        (lambda dive: dive.frames(status=RangeStatus.NO_TARGET), "why"),
        (lambda dive: dive.frames(status=RangeStatus.BEARING_ONLY), "no range: why"),
        (lambda dive: dive.frames(target_id=2), "not steady"),
        (lambda dive: dive.frames(age=2.0), "do the clocks agree"),
        (lambda dive: dive.frames(position=(0, 0, math.nan)), "not finite"),
        (lambda dive: dive.frames(position=(0, 0, 0.8)), "jumped"),
        (lambda dive: dive.frames(20, position=(0, 0, 0.2)), "minimum range"),
        (lambda dive: dive.supervisor.move("joy", Sticks(touched=True), dive.time), "off centre"),
        (lambda dive: dive.supervisor.stop(dive.time), "latched"),
        (lambda dive: setattr(dive, "time", dive.time + 1), "joints"),
    ],
)
def test_a_hand_over_is_refused_with_the_reason(spoil, refusal):
    dive = Dive()
    assert dive.frames(8).hand_over_refusal == ""
    spoil(dive)
    with pytest.raises(InputError, match=refusal):
        dive.supervisor.hand_over(dive.time)
    assert not dive.frames(10).mode.is_autonomous


@pytest.mark.parametrize("sticks", [AHEAD, Sticks(aim=(0.1, 0.0)), Sticks(touched=True)])
def test_any_stick_takes_control_back(sticks):
    dive = Dive().handed_over()
    dive.supervisor.move("joy", sticks, dive.time)
    decision = dive.supervisor.decide(dive.time)
    assert (decision.velocity, decision.aim) == (sticks.velocity, sticks.aim)
    dive.supervisor.move("joy", Sticks(), dive.time)
    dive.assert_halted(Cause.STICK_MOVED)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (lambda dive: dive.supervisor.take_back(dive.time), Cause.TAKEN_BACK),
        (lambda dive: dive.frames(7, status=RangeStatus.NOT_TRACKING), Cause.TARGET_LOST),
        (lambda dive: dive.frames(status=RangeStatus.NO_TARGET), Cause.TARGET_LOST),
        (lambda dive: dive.frames(target_id=2), Cause.TARGET_CHANGED),
        (lambda dive: dive.frames(7, status=RangeStatus.NO_MATCH), Cause.NO_RANGE),
        (lambda dive: dive.frames(7, age=1.0), Cause.NO_RANGE),
        (lambda dive: feed(dive.supervisor, dive.time, ranged(-5.0, FAR)), Cause.NO_RANGE),
        (
            lambda dive: [dive.frames(position=np.multiply(FAR, 1 - step / 40)) for step in range(36)],
            Cause.TOO_NEAR,
        ),
        (lambda dive: dive.supervisor.release(dive.time), Cause.TARGET_LOST),
        (lambda dive: dive.supervisor.lose_sight(dive.time), Cause.OPERATOR_SILENT),
        (lambda dive: dive.supervisor.shut_down(), Cause.SHUT_DOWN),
    ],
)
def test_autonomy_ends_and_does_not_resume(event, cause):
    dive = Dive().handed_over()
    event(dive)
    dive.assert_halted(cause)


@pytest.mark.parametrize("fault", ["silent", "repeats"])
@pytest.mark.parametrize("cause", [Cause.OPERATOR_SILENT, Cause.NO_RANGE, Cause.JOINTS_STALE])
def test_each_input_has_its_watchdog(cause, fault):
    dive = Dive().handed_over()
    supervisor, frozen = dive.supervisor, dive.time
    for _ in range(7):
        dive.time += PERIOD
        if cause != Cause.OPERATOR_SILENT:
            supervisor.heartbeat(dive.time)
        if cause != Cause.JOINTS_STALE or fault == "repeats":
            stamp = frozen if cause == Cause.JOINTS_STALE else dive.time
            supervisor.add_joints(round(stamp * 1e9), RIG.head.names, [0.0] * 4, dive.time)
        if cause != Cause.NO_RANGE or fault == "repeats":
            supervisor.add_range(ranged(frozen if cause == Cause.NO_RANGE else dive.time, FAR), dive.time)
    dive.assert_halted(cause)


def test_a_short_gap_is_flown_across_but_the_arm_waits():
    dive = Dive(HELD).handed_over()
    assert dive.frames(35).mode == Mode.READY
    assert dive.frames(4, status=RangeStatus.NOT_TRACKING).mode == Mode.COASTING
    assert dive.frames().mode == Mode.READY


def test_the_emergency_stop_is_latched_until_cleared_with_centred_sticks():
    dive = Dive().handed_over()
    supervisor = dive.supervisor
    supervisor.stop(dive.time)
    supervisor.take_back(dive.time)
    supervisor.move("twist", AHEAD, dive.time)
    with pytest.raises(InputError, match="off centre"):
        supervisor.clear_stop(dive.time)
    dive.assert_halted(Cause.EMERGENCY_STOP)
    assert dive.frames().mode == Mode.STOPPED
    supervisor.clear_stop(dive.time)
    dive.assert_halted(Cause.STOP_CLEARED)


def marker_frames(dive, count, names=("panel",)):
    for _ in range(count):
        dive.frames()
        seen = ranged(dive.time, (-1.0, 0.6, 0.8), target_id=0)
        dive.supervisor.add_markers(seen.stamp_ns, dict.fromkeys(names, seen), dive.time)
    return dive.supervisor.decide(dive.time)


def test_a_marker_replaces_the_boxed_target_until_it_is_out_of_view():
    dive = Dive().handed_over()
    marker_frames(dive, 1)
    with pytest.raises(InputError, match="no marker named 'valve'"):
        dive.supervisor.select_marker("valve", dive.time)
    dive.supervisor.select_marker("panel", dive.time)
    assert marker_frames(dive, 8).reason.cause == Cause.TARGET_CHANGED
    dive.supervisor.hand_over(dive.time)
    assert marker_frames(dive, 8).velocity[1] > 0.05
    decision = marker_frames(dive, 7, names=())
    assert (decision.velocity, decision.reason.text) == (STILL, "no range: panel is not in view")


def test_a_new_box_replaces_the_marker():
    dive = Dive()
    marker_frames(dive, 1)
    dive.supervisor.select_marker("panel", dive.time)
    assert marker_frames(dive, 8).marker == "panel"
    dive.supervisor.hand_over(dive.time)
    decision = dive.frames(target_id=2)
    assert (decision.marker, decision.reason.cause) == ("", Cause.TARGET_CHANGED)


@pytest.mark.parametrize(
    ("message", "members"), [("MissionState", [*Mode, *Cause]), ("HeadState", list(Phase))]
)
def test_the_numbers_are_those_of_the_message(message, members):
    text = (Path(__file__).parents[2] / "msg" / f"{message}.msg").read_text()
    constants = {name: int(value) for name, value in re.findall(r"^uint8 (\w+)=(\d+)", text, re.MULTILINE)}
    assert constants == {member.name: member.value for member in members}


def test_what_the_pilot_or_the_arm_asked_for_is_no_fault():
    asked = {"STARTED", "HANDED_OVER", "TAKEN_BACK", "STICK_MOVED", "EMERGENCY_STOP", "STOP_CLEARED", "DONE"}
    assert {cause.name for cause in Cause if not cause.is_fault} == asked
