"""The head turns by what the vehicle has turned since its picture."""

from dataclasses import replace

import numpy as np
import pytest
from sightings import sighting_of
from transforms3d.euler import euler2mat

from uvms_vision.head.gaze import GazeController
from uvms_vision.io import read_rig
from uvms_vision.optics.geometry import make_pose, quaternion_of
from uvms_vision.rig.attitude import Attitudes

RIG = read_rig("paper_head")
BODY = RIG.vehicle_from_rig[:3, :3]
TARGET, TICK = np.array([2.4, 0.0, -1.8]), 5 * 10**7


def attitude(step):
    return euler2mat(0.07 * np.sin(0.11 * step), 0.1 * np.sin(0.1 * step), 0.0)


def worst_miss(has_imu, hidden=range(0)):
    """Pixels from the middle, with pictures that are three frames late."""
    gaze, attitudes, misses = GazeController(RIG), Attitudes(), []
    joints = [np.array([-0.6, 0.19, 0.0, 0.0])] * 4
    for step in range(3, 110):
        if has_imu:
            attitudes.add(step * TICK, quaternion_of(make_pose(attitude(step))))
        late = sighting_of(RIG, TARGET @ attitude(step - 3) @ BODY, joints[-4], (step - 3) * TICK)
        late = replace(late, state="lost") if step in hidden else late
        joints.append(gaze.step(late, attitudes=attitudes).commands)
        seen = sighting_of(RIG, TARGET @ attitude(step) @ BODY, joints[-1])
        misses.append(np.linalg.norm(seen.lead.pixel - (319.5, 239.5)))
    return max(misses[30:])


@pytest.mark.parametrize("hidden", [range(0), range(55, 70)])
def test_attitude_keeps_the_target_nearer_the_middle(hidden):
    assert worst_miss(True, hidden) < worst_miss(False, hidden) / 2.5


def test_an_attitude_is_interpolated_whichever_sign_its_quaternions_have():
    attitudes = Attitudes()
    for stamp_ns, yaw, sign in ((10**9, 3.1, 1), (10**9 + 2 * TICK, 3.2, 1), (10**9 + 4 * TICK, 3.3, -1)):
        attitudes.add(stamp_ns, sign * np.array(quaternion_of(make_pose(euler2mat(0, 0, yaw)))))
    for ticks, yaw in ((1, 3.15), (3, 3.25), (5, 3.35), (9, 3.4)):
        assert attitudes.at(10**9 + ticks * TICK) == pytest.approx(euler2mat(0, 0, yaw), abs=1e-3)
    assert attitudes.at(2 * 10**9) is None
