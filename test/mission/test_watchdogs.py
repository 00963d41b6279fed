"""Each limit on the operator, the ranges and the head, at its edge. The times are exact in binary."""

import math
from dataclasses import replace

import pytest
from mission.point_flight import RIG, ranged

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import NO_AIM, STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus
from uvms_vision.ranging import RangeStatus

STEP, LIMIT = 0.125, 0.375
SETTINGS = MissionSettings().updated(
    {
        "timeout": dict.fromkeys(("operator", "range", "joints"), LIMIT),
        "trust": {"settle": 0.25, "max_gap": LIMIT},
        "approach.min_range": 0.25,
    }
)
NAMES = RIG.head.names
AHEAD = Sticks((0.25, *STILL[1:]))


class Dive:
    def __init__(self, frames=3, settings=SETTINGS):
        self.supervisor, self.now = Supervisor(RIG, settings), 8.0
        for _ in range(frames):
            self.frame()

    def frame(self, without="", step=STEP, age=0.0, is_stalled=False, **changes):
        self.now += step
        if without != "operator":
            self.supervisor.heartbeat(self.now)
        positions = [math.nan if without == "tilt" else 0.0, 0.0, 0.0, 0.0]
        if without != "joints":
            self.supervisor.add_joints(
                round(self.now * 1e9), [*NAMES, "arm", "jaw"], [*positions, 0.0], self.now
            )
        if without != "head":
            self.supervisor.add_head(is_stalled, self.now)
        if without != "range":
            self.supervisor.add_range(replace(ranged(self.now, (0, 0, 2)), **changes), self.now, age)
        return self.supervisor.decide(self.now)

    def flying(self):
        self.supervisor.hand_over(self.now)
        return self


@pytest.mark.parametrize(
    ("silent", "cause", "words"),
    [
        ("operator", Cause.OPERATOR_SILENT, "operator"),
        ("range", Cause.NO_RANGE, "no fresh range"),
        ("joints", Cause.JOINTS_STALE, "of the head's joints"),
        ("tilt", Cause.JOINTS_STALE, f"of {NAMES[0]}"),
        ("head", Cause.JOINTS_STALE, "node is silent"),
    ],
)
def test_each_silence_is_borne_up_to_its_limit(silent, cause, words):
    dive = Dive().flying()
    assert all(dive.frame(silent).mode.is_autonomous for _ in range(3))
    decision = dive.frame(silent, step=0.001)
    assert (decision.velocity, decision.reason.cause, words in decision.reason.text) == (STILL, cause, True)
    assert (cause.is_fault, words in decision.hand_over_refusal) == (True, True)
    assert (decision.mode == Mode.TELEOPERATION) == (silent == "range")


def test_a_stalled_head_ends_autonomy_and_the_first_fault_stays_to_be_read():
    dive = Dive().flying()
    assert "does not follow" in dive.frame(is_stalled=True).reason.text
    assert dive.frame("operator", step=1).reason.cause == Cause.JOINTS_STALE


def test_bad_ranges_are_no_sign_of_life_even_under_crawling_stamps():
    dive = Dive().flying()
    last_ns, bad = ranged(dive.now, (0, 0, 2)).stamp_ns, {"status": RangeStatus.NO_MATCH, "reason": ""}
    assert all(dive.frame(stamp_ns=last_ns + count, **bad).mode.is_autonomous for count in (1, 2, 3, 4))
    reason = dive.frame(stamp_ns=last_ns + 5, **bad).reason
    assert (reason.cause, reason.text) == (Cause.NO_RANGE, "no range: the target was not measured")


@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"age": 0.5}, ""),
        ({"age": -0.5}, ""),
        ({"age": 0.51}, "0.5 s after"),
        ({"age": -0.51}, "0.5 s before"),
        ({"range": 0.25}, ""),
        ({"range": 0.249}, "minimum range"),
        ({"range": math.inf}, "not finite"),
        ({"range_sigma": math.nan}, "not finite"),
        ({"position": None, "reason": ""}, "not measured"),
        ({"status": RangeStatus.TOO_UNCERTAIN, "reason": "vague"}, "vague"),
        ({"step": LIMIT}, ""),
        ({"stamp_ns": ranged(8.76, (0, 0, 1)).stamp_ns}, "not steady"),
        ({"stamp_ns": ranged(8.37, (0, 0, 1)).stamp_ns}, "not steady"),
        ({"stamp_ns": ranged(8.375, (0, 0, 1)).stamp_ns + 1}, ""),
    ],
)
def test_which_range_is_fit_for_a_hand_over(changes, refusal):
    said = Dive().frame(**changes).hand_over_refusal
    assert refusal in said if refusal else not said


def test_ranges_must_settle_at_the_start_and_after_a_loss():
    dive = Dive(frames=0)
    for _ in range(2):
        refusals = [dive.frame().hand_over_refusal for _ in range(3)]
        assert refusals == ["the range is not steady", "the range is not steady", ""]
        dive.frame(step=0.01, status=RangeStatus.NOT_TRACKING)


def test_a_range_that_comes_back_under_an_old_stamp_does_not_continue_the_run():
    dive = Dive().flying()
    last_ns = ranged(dive.now, (0, 0, 2)).stamp_ns
    dive.frame(status=RangeStatus.NO_MATCH)
    assert dive.frame(stamp_ns=last_ns).reason.cause == Cause.NO_RANGE


def test_a_repeated_stamp_is_not_flown_by():
    dive = Dive().flying()
    before = dive.supervisor.decide(dive.now)
    dive.supervisor.add_range(ranged(dive.now, (1, 0, 5)), dive.now)
    assert dive.supervisor.decide(dive.now) == before


def test_no_hand_over_twice_or_without_a_rig_or_a_range():
    dive = Dive().flying()
    with pytest.raises(InputError, match="already"):
        dive.supervisor.hand_over(dive.now)
    assert "without a rig" in Supervisor(None).decide(0.0).hand_over_refusal
    assert "joints" in Supervisor(RIG).decide(0.0).hand_over_refusal
    decision = Supervisor(replace(RIG, head=None)).decide(0.0)
    assert "no fresh range" in decision.hand_over_refusal
    assert (decision.mode, decision.operator_present) == (Mode.TELEOPERATION, False)
    assert (decision.range_stamp_ns, decision.target_id, decision.marker) == (0, 0, "")


def test_a_stick_shows_presence_and_lasts_to_the_limit():
    supervisor = Supervisor(None, SETTINGS)
    supervisor.move("twist", AHEAD, 8.0)
    last, after = supervisor.decide(8.0 + LIMIT), supervisor.decide(8.001 + LIMIT)
    assert (last.velocity, last.operator_present) == (AHEAD.velocity, True)
    assert (after.velocity, after.operator_present) == (STILL, False)


def test_the_aim_is_limited_and_the_first_device_in_use_counts():
    supervisor = Supervisor(None, SETTINGS.updated({"pilot.max_turn": 0.5}))
    supervisor.move("pad", Sticks(touched=True), 0.0)
    for device, scale in (("first", 1), ("second", -1)):
        supervisor.move(device, Sticks((0.25 * scale, *STILL[1:]), (3.0 * scale, 4.0 * scale)), 0.0)
    decision = supervisor.decide(0.0)
    assert (decision.velocity, decision.aim) == (AHEAD.velocity, pytest.approx((0.3, 0.4)))


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (lambda supervisor, now: None, "handed over"),
        (lambda supervisor, now: supervisor.move("twist", AHEAD, now), "stick"),
        (lambda supervisor, now: supervisor.take_back(now), "taken back"),
        (lambda supervisor, now: supervisor.lose_sight(now), "did not hear"),
        (lambda supervisor, now: supervisor.stop(now), "pressed"),
        (lambda supervisor, now: (supervisor.stop(now), supervisor.clear_stop(now)), "cleared"),
        (lambda supervisor, now: supervisor.shut_down(), "shut down"),
    ],
)
def test_the_pilot_can_read_why(event, words):
    dive = Dive().flying()
    event(dive.supervisor, dive.now)
    decision = dive.supervisor.decide(dive.now)
    assert words in decision.reason.text
    assert (decision.range_stamp_ns, decision.target_id) == (ranged(dive.now, (0, 0, 2)).stamp_ns, 1)
    assert decision.position_error > 1 if decision.mode.is_autonomous else decision.position_error == 0
    assert (decision.aim, decision.ready_refusal) == (NO_AIM, "")


def test_nothing_drives_a_supervisor_that_has_shut_down():
    supervisor = Supervisor(None)
    assert "started" in supervisor.decide(0.0).reason.text
    supervisor.shut_down()
    supervisor.move("twist", AHEAD, 0.0)
    assert supervisor.decide(0.0).velocity == STILL


@pytest.mark.parametrize(("silence", "flies_on"), [(0.44, True), (0.46, False)])
def test_one_dropped_frame_at_five_a_second_is_only_a_gap(silence, flies_on):
    dive = Dive(0, MissionSettings().updated({"timeout.operator": 1.0}))
    for _ in range(4):
        dive.frame(step=0.2)
    dive.supervisor.hand_over(dive.now)
    dive.frame("range", step=0.2)
    assert dive.supervisor.decide(dive.now - 0.2 + silence).mode.is_autonomous == flies_on


def test_the_head_misses_that_frame_too():
    dive = Dive(0, MissionSettings().updated({"timeout.operator": 1.0}))
    for _ in range(4):
        dive.frame(step=0.2)
    dive.supervisor.hand_over(dive.now)
    dive.supervisor.add_joints(1, NAMES, [0.0] * 4, dive.now + 0.2)
    dive.frame("head", step=0.41)
    assert dive.supervisor.decide(dive.now).mode.is_autonomous


@pytest.mark.parametrize(("age", "flies_on"), [(0.25, True), (0.3125, False), (math.nan, True)])
def test_an_attitudes_age_counts_the_pictures_delay(age, flies_on):
    dive = Dive(0)
    for _ in range(4):
        dive.supervisor.add_attitude(round((1000 + dive.now + STEP) * 1e9), (0, 0, 0, 1), dive.now)
        dive.frame()
    dive.supervisor.hand_over(dive.now)
    dive.frame(age=age)
    assert dive.supervisor.decide(dive.now).mode.is_autonomous == flies_on


def test_a_silent_bridge_is_the_vehicles_fault():
    dive = Dive()
    dive.supervisor.add_vehicle(VehicleState(VehicleStatus.READY), dive.now)
    dive.supervisor.hand_over(dive.now)
    for _ in range(4):
        dive.frame()
    assert dive.supervisor.decide(dive.now).reason.cause == Cause.VEHICLE_NOT_READY
