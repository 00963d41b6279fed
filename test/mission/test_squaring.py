"""The approach along a normal, with perfect eyes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, ranged
from transforms3d.euler import euler2mat

from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.markers import Marker
from uvms_vision.messages.mission import measurements_of
from uvms_vision.mission.settings import LOOK_DOWN, STEEPEST, MissionSettings
from uvms_vision.mission.squaring import Squaring
from uvms_vision.mission.state import STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, make_pose, quaternion_of, transform
from uvms_vision.ranging import RangeStatus
from uvms_vision.ranging.surface import Normal
from uvms_vision.sim.pilot import supervise
from uvms_vision.sim.vehicle import DRIVEN, Vehicle

FAR, HELD = (2.0, 0.0, -1.3), (0.8, 0.0, -0.4)
ALL = MissionSettings().updated({"approach.square.to": "all"})


class Flight:
    """To a surface that is squarely seen by looking down by `down`, and to the left by `left`."""

    def __init__(self, down, left, target=FAR, settings=ALL, rig=RIG, has_imu=True):
        self.normal, self.target = -euler2mat(0, down, left)[:, 0], np.array(target)
        self.rig, self.has_imu, self.supervisor = rig, has_imu, Supervisor(rig, settings)
        self.vehicle = Vehicle(np.zeros(3), 0.0, np.array([0.03, -0.03, 0]), 0.3, np.random.default_rng(1))
        self.time, self.nearest, self.commands = 0.0, math.inf, []

    def fly(self, seconds, sigma=0.02, is_driven=True):
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            pose = self.vehicle.world_from_vehicle(self.time)
            rig_from_world = invert_pose(pose @ self.rig.vehicle_from_rig)
            seen = ranged(self.time, transform(rig_from_world, self.target))
            if sigma is not None:
                seen = replace(
                    seen, normal=Normal(seen.stamp_ns, rig_from_world[:3, :3] @ self.normal, sigma)
                )
            if self.has_imu:
                self.supervisor.add_attitude(seen.stamp_ns, quaternion_of(pose), 1000 + self.time)
            self.decision = supervise(self.supervisor, seen, self.rig.joint_names, np.zeros(4))
            self.vehicle.advance(PERIOD if is_driven else 0.0)
            self.vehicle.command(np.array(self.decision.velocity)[DRIVEN])
            self.commands.append(self.decision.velocity)
            self.nearest = min(self.nearest, seen.range)
        x, y, z = self.target - (pose @ self.rig.vehicle_from_rig)[:3, 3]
        self.line = math.atan2(-z, math.hypot(x, y)), math.atan2(pose[1, 0], pose[0, 0])
        return self


@pytest.mark.parametrize(
    ("down", "left", "target", "has_imu"),
    [(0.1, 0.8, FAR, True), (0.9, -0.6, FAR, False), (0.3, -1.3, HELD, True)],
)
@pytest.mark.slow
def test_it_goes_round_to_the_normal_and_never_cuts_inside_the_stand_off(down, left, target, has_imu):
    flight = Flight(down, left, target, has_imu=has_imu).fly(28)
    assert flight.decision.mode == Mode.READY
    assert flight.line == pytest.approx((down, left), abs=0.05)
    assert flight.nearest > 0.45


def test_ready_waits_until_the_vehicle_has_come_round():
    """With a tolerance so wide that the vehicle is within it of the line all the way round."""
    flight = Flight(
        LOOK_DOWN, 1.3, HELD, ALL.updated({"approach.tolerance": 0.18, "approach.bearing_tolerance": 0.4})
    )
    while flight.fly(PERIOD).decision.mode != Mode.READY and flight.time < 25:
        pass
    assert flight.decision.mode == Mode.READY
    assert flight.line[1] > 0.8


@pytest.mark.parametrize(
    ("down", "left", "rig", "line"),
    [
        (1.4, 1.2, "paper_head", (STEEPEST, 0.0)),  # It faces up, and names no side.
        (1.0, 2.6, "paper_head", (STEEPEST, 0.0)),  # It faces up and away.
        (-0.3, 0.0, "paper_head", (0.0, 0.0)),  # It overhangs.
        (0.1, 0.5, "flat_stereo", (LOOK_DOWN, 0.5)),  # Fixed cameras cannot look up.
    ],
)
@pytest.mark.slow
def test_it_stops_at_what_a_level_vehicle_can_do(down, left, rig, line):
    flight = Flight(down, left, HELD, rig=read_rig(rig)).fly(16)
    assert flight.decision.mode == Mode.READY
    assert flight.line == pytest.approx(line, abs=0.08)


@pytest.mark.parametrize(("settings", "sigma"), [(MissionSettings(), 0.02), (ALL, 0.16), (ALL, math.nan)])
def test_a_normal_that_is_not_asked_for_or_not_sure_changes_no_command(settings, sigma):
    plain = Flight(0.1, 0.8, settings=settings).fly(3, sigma=None)
    assert Flight(0.1, 0.8, settings=settings).fly(3, sigma).commands == plain.commands


def test_it_stops_going_round_when_the_normals_stop():
    flight = Flight(LOOK_DOWN, 1.3, HELD).fly(2).fly(12, sigma=None)
    assert flight.decision.mode == Mode.READY
    assert 0.1 < flight.line[1] < 0.5


def test_it_goes_back_to_the_usual_line_when_squaring_is_switched_off():
    flight = Flight(0.1, 0.0, HELD).fly(8)
    flight.supervisor.settings = MissionSettings()
    assert flight.fly(10).line[0] == pytest.approx(LOOK_DOWN, abs=0.05)


def test_the_line_waits_for_a_slow_vehicle():
    flight = Flight(0.3, -1.5, HELD, ALL.updated({"approach.closing_speed": 0.04})).fly(40)
    assert flight.decision.mode.is_autonomous
    assert flight.nearest > 0.45


def test_a_normal_that_first_comes_on_the_way_is_not_taken_for_lost_ground():
    slow = ALL.updated({"approach.closing_speed": 0.04})
    flight = Flight(0.0, 1.4, (3.0, 0.0, -2.0), slow).fly(2, sigma=None).fly(16)
    assert flight.decision.mode == Mode.APPROACH


def test_going_round_in_still_water_is_not_taken_for_a_frozen_view():
    flight = Flight(LOOK_DOWN, 1.4, HELD)
    flight.vehicle = Vehicle(np.zeros(3), 0.0, np.zeros(3), 0.0, np.random.default_rng(1))
    assert flight.fly(22).decision.mode == Mode.READY


def test_a_vehicle_that_cannot_go_round_is_stopped():
    flight = Flight(LOOK_DOWN, 1.3, HELD).fly(1).fly(20, is_driven=False)
    assert flight.decision.reason.cause in (Cause.NO_PROGRESS, Cause.VIEW_FROZEN)
    assert flight.decision.velocity == STILL


def test_an_ambiguous_marker_has_a_normal_as_uncertain_as_its_two_leans_unless_they_differ_much():
    def normal(lean, ambiguous):
        pose, other = (make_pose(euler2mat(math.pi, each, 0), (0, 0, 1)) for each in (lean, -lean))
        marker = Marker(
            0, "a", pose=pose, covariance=1e-4 * np.eye(6), alternative=other, ambiguous=ambiguous
        )
        return measurements_of(1, [marker])["a"].normal

    assert normal(0.4, False).direction == pytest.approx([-math.sin(0.4), 0, -math.cos(0.4)])
    assert normal(0.4, False).sigma == pytest.approx(0.01 * math.sqrt(2))
    assert normal(0.08, True).direction == pytest.approx([0, 0, -1])
    assert normal(0.08, True).sigma == pytest.approx(0.08, abs=0.002)
    assert normal(0.09, True) is None
    assert normal(math.pi, False) is None


def test_done_ends_autonomy_without_a_fault_and_needs_a_target():
    flight = Flight(LOOK_DOWN, 0.0, HELD).fly(1)
    supervisor, now = flight.supervisor, 1000 + flight.time
    assert flight.decision.mode.is_autonomous
    supervisor.done(now)
    decision = supervisor.decide(now)
    assert (decision.mode, decision.velocity, decision.target_id) == (Mode.TRACKING, STILL, 1)
    assert (decision.reason.cause, decision.reason.cause.is_fault) == (Cause.DONE, False)
    supervisor.add_range(ranged(flight.time + PERIOD, HELD).without_range(RangeStatus.NO_TARGET, ""), now)
    assert supervisor.decide(now).reason.cause == Cause.DONE
    with pytest.raises(InputError, match="no target"):
        supervisor.done(now)
    supervisor.stop(now)
    with pytest.raises(InputError, match="emergency stop"):
        supervisor.done(now)


@pytest.mark.parametrize(("settings", "turns"), [({}, False), ({"to": "markers"}, True)])
def test_a_marker_is_approached_on_the_usual_line_unless_the_user_asks(settings, turns):
    """The arc to its normal may lead down to the seabed, and nothing looks for obstacles."""
    approach, squaring = (
        MissionSettings().updated({"approach.square": settings}).approach,
        Squaring(RIG, True),
    )
    squaring.see(
        10**9, RIG.vehicle_from_rig[:3, :3], Normal(10**9, np.array([0, 0, -1.0]), 0.01), approach.square
    )
    squaring.step(0.0, 1.0, False, approach)
    assert (squaring.look_down is not None) == turns
