"""A gap is ridden out within its bounds, is shown, and is never Ready."""

import math

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged
from transforms3d.euler import euler2mat

from benchmarks.sea_dives import Sea, dive, score
from uvms_vision.errors import InputError
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, make_pose, quaternion_of, transform
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.ranging import RangeStatus

HELD = transform(RIG.vehicle_from_rig, 0.5 * np.array([0.0, math.sin(0.65), math.cos(0.65)]))
HIDDEN = RangeStatus.NOT_TRACKING


class Hold:
    """The vehicle is in its place, and only rolls and pitches, by 5 degrees."""

    def __init__(self, changes=None, period=PERIOD, age=0.0):
        self.supervisor = Supervisor(RIG, MissionSettings().updated(changes or {}))
        self.time, self.period, self.age = 0.0, period, age
        self.frames(round(0.5 / period))
        self.supervisor.hand_over(self.time)
        assert self.frames(round(2.3 / period))[-1].mode == Mode.READY

    def frames(self, count, status=None, aside=0.0, has_imu=True, is_sent=True):
        decisions = []
        for _ in range(count):
            self.time += self.period
            if has_imu:
                stamp_ns = ranged(self.time, HELD).stamp_ns
                self.supervisor.add_attitude(stamp_ns, quaternion_of(pose(self.time)), self.time)
            taken = self.time - self.age
            target = transform(
                invert_pose(pose(taken) @ RIG.vehicle_from_rig), HELD + np.array([0, aside, 0])
            )
            seen = ranged(taken, target).without_range(status, "hidden") if status else ranged(taken, target)
            if is_sent:
                feed(self.supervisor, self.time, seen, self.age)
            else:
                self.supervisor.heartbeat(self.time)
                self.supervisor.add_joints(seen.stamp_ns, RIG.joint_names, [0.0] * 4, self.time)
            decisions.append(self.supervisor.decide(self.time))
        return decisions

    def assert_ended(self, cause):
        for decision in (self.supervisor.decide(self.time), *self.frames(20)):
            assert (decision.velocity, decision.reason.cause) == (STILL, cause)


def pose(time):
    return make_pose(euler2mat(0.087 * math.sin(2 * time), 0.087 * math.cos(2.5 * time), 0.0))


@pytest.mark.parametrize("age", [0.0, 0.15, 0.3])
def test_a_nod_is_not_taken_for_motion_however_late_the_picture(age):
    for decision in Hold(age=age).frames(30):
        assert decision.position_error < 0.001
        assert math.hypot(*decision.velocity) < 0.01


@pytest.mark.parametrize("status", [HIDDEN, RangeStatus.NO_MATCH])
@pytest.mark.parametrize(("period", "most"), [(PERIOD, 6), (0.1, 4), (1 / 30, 13)])
def test_a_gap_is_coasted_to_its_limit_and_ends_within_half_a_second(period, most, status):
    hold = Hold(period=period)
    assert {(one.mode, one.ready_refusal) for one in hold.frames(most, status)} == {(Mode.COASTING, "hidden")}
    assert hold.frames(1)[0].mode == Mode.READY
    hold.frames(most + 1, status)
    assert (most + 1) * period <= 0.5
    hold.assert_ended(Cause.TARGET_LOST if status == HIDDEN else Cause.NO_RANGE)


def test_frames_that_never_come_are_a_gap_too():
    hold = Hold()
    assert hold.frames(4, is_sent=False)[-1].mode == Mode.COASTING
    assert hold.frames(1)[0].mode == Mode.READY
    hold.frames(7, is_sent=False)
    hold.assert_ended(Cause.NO_RANGE)


def test_a_dropout_is_not_taken_for_a_slow_camera():
    hold = Hold()
    for _ in range(2):
        assert hold.frames(4, is_sent=False)[-1].mode == Mode.COASTING
        hold.frames(1)


def test_a_longer_gap_is_bounded_by_the_uncertainty():
    hold = Hold({"trust.max_gap": 5.0})
    decisions = hold.frames(60, HIDDEN)
    assert 0.8 < PERIOD * sum(one.mode == Mode.COASTING for one in decisions) < 2.5
    assert "too uncertain" in decisions[-1].reason.text
    hold.assert_ended(Cause.TARGET_LOST)


def test_ready_starts_afresh_if_the_gap_ends_out_of_tolerance():
    hold = Hold({"approach.tolerance": 0.02})
    hold.frames(4, HIDDEN)
    assert {one.mode for one in hold.frames(1, aside=0.03) + hold.frames(25)} == {Mode.HOLD}


@pytest.mark.parametrize("gap", [0, 4])
def test_something_beside_the_target_is_never_flown_to(gap):
    hold = Hold()
    hold.frames(gap, HIDDEN)
    assert {one.mode for one in hold.frames(8, aside=0.1)} == {Mode.COASTING, Mode.TRACKING}
    hold.assert_ended(Cause.NO_RANGE)


def test_nor_after_a_gap_with_no_attitude():
    flown = score(dive(Sea(start_range=1.2, decoy=0.12, has_imu=False).with_vehicle(tilt=0.01), 9))
    assert (flown.reason.cause, flown.wrong) == (Cause.NO_RANGE, 0)


def test_waiting_does_not_admit_it():
    hold = Hold({"trust.max_gap": 5.0})
    assert {one.mode for one in hold.frames(60, aside=0.1)} == {Mode.COASTING, Mode.TRACKING}


def test_a_flight_needs_the_attitude_that_it_has_used_but_the_next_does_not():
    hold = Hold()
    hold.frames(7, has_imu=False)
    hold.assert_ended(Cause.ATTITUDE_STALE)
    hold.frames(8, has_imu=False)
    hold.supervisor.hand_over(hold.time)
    assert hold.frames(8, has_imu=False)[-1].mode.is_autonomous


@pytest.mark.parametrize(
    "values", [(0, 0, 0, 0), (0, 0, math.nan, 1), (0, 0, 1), (0, 0, 0, 9), (math.inf, 0, 0)]
)
def test_a_bad_attitude_or_velocity_is_refused_and_the_hold_goes_on(values):
    hold = Hold()
    stamp_ns = ranged(hold.time + 0.01, HELD).stamp_ns
    with pytest.raises(InputError, match="unit quaternion"):
        hold.supervisor.add_attitude(stamp_ns, values, hold.time)
    with pytest.raises(InputError, match="velocity"):
        hold.supervisor.add_velocity(stamp_ns, np.add(values, 9), hold.time)
    assert hold.frames(3)[-1].mode == Mode.READY


def test_an_imu_on_another_clock_is_refused():
    stage = SupervisionStage(Supervisor(RIG), (), Now(0.0, 0))
    with pytest.raises(InputError, match="clocks agree"):
        stage.add_attitude(10**9, (0, 0, 0, 1), Now(0.0, 10**12))
