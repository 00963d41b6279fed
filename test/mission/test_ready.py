"""Ready is the arm's interlock: this target, in TF now, and well measured."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, fly, ranged
from transforms3d.euler import euler2mat

from uvms_vision.io import read_rig
from uvms_vision.markers import Marker
from uvms_vision.messages.markers import marker_transforms
from uvms_vision.messages.mission import measurements_of
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging import RangeStatus

HELD = np.array([0.0, 0.5 * math.sin(0.65), 0.5 * math.cos(0.65)])
ELSEWHERE = HELD + np.array([0.08, 0, 0])
NO_BOX, LOST = RangeStatus.NO_TARGET, RangeStatus.NOT_TRACKING


class Hold:
    def __init__(self, box=HELD, marker=False):
        self.supervisor, self.time, self.box = Supervisor(RIG), 0.0, box
        self.run(0.2)
        if marker:
            self.supervisor.select_marker("valve", self.time)
        self.run(0.5)

    def run(self, seconds, sigma=0.002, is_seen=True, period=PERIOD, age=0.0):
        for _ in range(round(seconds / period)):
            self.time += period
            self.supervisor.heartbeat(self.time)
            self.supervisor.add_joints(round(self.time * 1e9), RIG.head.names, [0.0] * 4, self.time)
            if is_seen:
                has_range = not isinstance(self.box, RangeStatus)
                boxed = ranged(self.time, self.box if has_range else HELD, sigma=sigma)
                self.supervisor.add_range(
                    boxed if has_range else boxed.without_range(self.box, "why"), self.time
                )
                marker = ranged(self.time, HELD, 0, sigma)
                self.supervisor.add_markers(marker.stamp_ns, {"valve": marker}, self.time, age)
        return self.supervisor.decide(self.time)

    def fly(self, **measured):
        self.supervisor.hand_over(self.time)
        return self.run(2.5, **measured)


@pytest.mark.parametrize(
    ("box", "mode"), [(NO_BOX, Mode.READY), (HELD, Mode.READY), (ELSEWHERE, Mode.HOLD), (LOST, Mode.HOLD)]
)
def test_a_marker_is_not_ready_while_the_frame_target_is_something_else(box, mode):
    decision = Hold(box, marker=True).fly()
    assert (decision.mode, "release the box" in decision.ready_refusal) == (mode, mode == Mode.HOLD)


@pytest.mark.parametrize(("sigma", "mode"), [(0.024, Mode.READY), (0.026, Mode.HOLD), (-0.026, Mode.HOLD)])
def test_the_range_must_be_precise_beside_the_tolerance(sigma, mode):
    decision = Hold().fly(sigma=sigma)
    assert (decision.mode, "deviation" in decision.ready_refusal) == (mode, mode == Mode.HOLD)


@pytest.mark.parametrize(
    ("measured", "refusal"),
    [({"sigma": 0.024}, ""), ({"sigma": 0.026}, "too uncertain"), ({"age": 1}, "clocks")],
)
def test_a_vague_or_late_marker_is_not_flown_to(measured, refusal):
    said = Hold(NO_BOX, marker=True).run(1, **measured).hand_over_refusal
    assert refusal in said if refusal else not said


def held(measure, stand_off=0.5):
    """The decision after 3 s on what `measure` makes of a range at the stand-off."""
    supervisor = Supervisor(RIG, MissionSettings().updated({"approach.stand_off": stand_off}))
    for index in range(45):
        decision = feed(supervisor, index * PERIOD, measure(ranged(index * PERIOD, HELD * stand_off / 0.5)))
        if index == 8:
            supervisor.hand_over(index * PERIOD)
    return decision


@pytest.mark.parametrize(
    ("lean", "ambiguous", "across", "refusal"),
    [
        (0.2, True, 0.002, "either of two ways"),
        (0.2, False, 0.002, ""),
        (0.05, True, 0.002, ""),
        (0, False, 0.03, "deviation"),
    ],
)
def test_a_marker_is_ready_only_with_one_orientation_and_a_sure_position(lean, ambiguous, across, refusal):
    pose, other = (make_pose(euler2mat(math.pi - 0.65 + each, 0, 0), HELD) for each in (lean, -lean))
    covariance = np.diag([across, *[0.002] * 5]) ** 2
    marker = Marker(0, "valve", pose=pose, covariance=covariance, alternative=other, ambiguous=ambiguous)
    decision = held(lambda seen: measurements_of(seen.stamp_ns, [marker])["valve"])
    assert decision.mode == (Mode.HOLD if refusal else Mode.READY)
    assert refusal in decision.ready_refusal
    assert len(marker_transforms(1, [marker])) == ("two ways" not in refusal)


def test_silence_ends_ready_before_it_ends_the_hold():
    hold = Hold()
    assert hold.fly().mode == hold.run(2 * PERIOD, is_seen=False).mode == Mode.READY
    overdue = hold.run(0.08, is_seen=False, period=0.08)
    assert (overdue.mode, "overdue" in overdue.ready_refusal) == (Mode.COASTING, True)
    assert hold.run(PERIOD).mode == Mode.READY


def test_a_slow_camera_can_be_ready_until_it_misses_a_frame():
    hold = Hold()
    assert hold.fly(period=0.22).mode == hold.run(0.32, is_seen=False, period=0.32).mode == Mode.READY
    assert hold.run(0.02, is_seen=False, period=0.02).mode == Mode.COASTING


@pytest.mark.parametrize("is_flying", [True, False])
@pytest.mark.parametrize("box", [HELD, NO_BOX])
def test_a_release_undoes_the_marker(box, is_flying):
    hold = Hold(box, marker=True)
    if is_flying:
        hold.supervisor.hand_over(hold.time)
    else:
        hold.run(1.7)
    if box is NO_BOX:
        hold.supervisor.release(hold.time)
    hold.box = NO_BOX
    decision = hold.run(PERIOD)
    assert (decision.mode, decision.marker) == (Mode.TELEOPERATION, "")
    assert decision.reason.cause == (Cause.TARGET_LOST if is_flying else Cause.STARTED)


def test_the_box_may_be_released_to_make_room_for_the_marker():
    hold = Hold(ELSEWHERE, marker=True)
    hold.run(5)
    hold.supervisor.select_marker("valve", hold.time)
    hold.run(1.5)
    hold.box = NO_BOX
    assert hold.run(PERIOD).marker == "valve"
    assert hold.fly().mode == Mode.READY
    hold.box = HELD  # A tracker that was restarted uses its numbers again.
    assert hold.run(PERIOD).reason.cause == Cause.TARGET_CHANGED


def test_a_nominal_lens_is_held_by_but_never_ready():
    decisions, _ = fly(rig=replace(read_rig("bluerov2"), tilt=None), target=(0.7, 0.0, -0.4), seconds=6)
    assert (decisions[-1].mode, "nominal" in decisions[-1].ready_refusal) == (Mode.HOLD, True)
    assert Mode.READY not in {decision.mode for decision in decisions}


@pytest.mark.parametrize(("variance", "is_ready"), [(0.024**2, True), (0.026**2, False), (math.nan, False)])
def test_ready_goes_by_the_covariances_longest_axis(variance, is_ready):
    supervisor = Supervisor(RIG, MissionSettings().updated({"approach.ready_time": 0.1}))
    for index in range(16):
        seen = replace(ranged(index * PERIOD, HELD), covariance=variance * np.eye(3))
        decision = feed(supervisor, index * PERIOD, seen)
        if index == 8:
            supervisor.hand_over(index * PERIOD)
    assert (decision.mode == Mode.READY, "over 2.5 cm" in decision.ready_refusal) == (is_ready, not is_ready)
