"""The head under the operator's hand, and on a marker."""

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG

from uvms_vision.head.gaze import GazeController, Phase, sighting_of
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.rig import EYES

POINT = np.array([0.2, 0.5, 1.2])


class Head:
    """With perfect servos."""

    def __init__(self):
        self.gaze, self.joints, self.stamp_ns = GazeController(RIG), np.array([-0.6, 0.034, 0.0, 0.0]), 0

    def run(self, seconds, aim=(0.0, 0.0), see=lambda sighting: sighting):
        for _ in range(round(seconds / PERIOD)):
            self.stamp_ns += round(PERIOD * 1e9)
            idle = Sighting(tuple(View(eye, self.stamp_ns, (640, 480), self.joints) for eye in EYES))
            command = self.gaze.step(see(idle), aim)
            self.joints = command.commands
        return command.phase


def at(point):
    return lambda sighting: sighting_of(point, sighting, RIG)


def test_the_head_stays_where_the_operator_leaves_it():
    head = Head()
    head.run(1)
    head.run(1, (0.3, -0.2))
    assert head.run(2) == Phase.MANUAL
    assert head.joints == pytest.approx([-0.3, 0.034, -0.2, -0.2])


def test_it_centres_a_point_and_keeps_still_without_one():
    head = Head()
    assert head.run(4, see=at(POINT)) == Phase.MEASURING
    for eye in EYES:
        assert RIG.camera(eye, head.joints).project(POINT[None])[0] == pytest.approx([319.5, 239.5], abs=1)
    before = head.joints
    assert head.run(1, see=at(None)) == Phase.HOLDING
    assert head.joints == pytest.approx(before)


def test_aiming_overrides_a_target_within_the_limits_and_keeps_the_eyes_together():
    head = Head()
    head.run(4, see=at(POINT))
    vergence = head.joints[2] - head.joints[3]
    assert head.run(4, (1.0, 1.0), at(POINT)) == Phase.MANUAL
    assert head.joints[[0, 2, 3]] == pytest.approx([0.6, 0.52, 0.52 - vergence])


def test_it_parks_again_once_it_has_followed_a_target():
    head = Head()
    head.run(1, (0.1, 0.1))
    head.run(1, see=at(POINT))
    assert head.run(3) == Phase.PARKED
