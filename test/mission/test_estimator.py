"""Against a vehicle that is integrated here, in small steps."""

from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import RIG, ranged
from transforms3d.euler import euler2mat

from uvms_vision.mission.estimator import Estimator
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.rig.attitude import BodyState

CURRENT, TARGET = np.array([0.1, -0.05, 0.0]), np.array([0.0, 0.05, 0.0])
LEVEL = BodyState(np.eye(3))


def seen(time, position):
    return ranged(time, transform(invert_pose(RIG.vehicle_from_rig), position), sigma=0.001)


def started(position):
    first = seen(0.0, position)
    estimator = Estimator(RIG, first.stamp_ns, 0.5)
    estimator.predict(first.stamp_ns, LEVEL)
    estimator.correct(first, LEVEL)
    return estimator


def run(lag, has_dvl=False, hidden=0):
    """The last estimate, and the target's true position. A command acts after a frame."""
    rng, position, speed = np.random.default_rng(0), np.array([2.5, -1.6, 0.1]), np.zeros(3)
    estimator = started(position)
    for frame in range(300):
        acting = estimator.linear
        estimator.command(0.2 * np.sign(np.sin(frame / np.array([11, 13, 17]))), 0.0)
        for _ in range(20):
            speed = speed + (acting - speed) / lag / 300
            position = position + (TARGET - CURRENT - speed) / 300
        measured = seen((frame + 1) / 15, position + 0.003 * rng.normal(size=3))
        body = replace(LEVEL, velocity=speed + CURRENT + 0.01 * rng.normal(size=3) if has_dvl else None)
        estimator.predict(measured.stamp_ns, body)
        estimator.correct(measured if frame < 300 - hidden else None, body)
    return estimator, position, speed


@pytest.mark.parametrize("lag", [0.3, 0.6, 2.4])
def test_it_finds_the_lag_and_the_drift(lag):
    estimator, _, speed = run(lag)
    estimate = estimator.estimate()
    assert estimate.lag == pytest.approx([lag] * 3, rel=0.25)
    assert estimate.feed_forward == pytest.approx(TARGET - CURRENT, abs=0.025)
    assert estimate.velocity == pytest.approx(TARGET - CURRENT - speed, abs=0.025)


def test_its_deviation_grows_through_a_gap_and_covers_the_error():
    (seen, *_), (coasted, position, _) = run(0.6), run(0.6, hidden=15)
    assert coasted.estimate().sigma > 5 * seen.estimate().sigma
    assert coasted.estimate().position == pytest.approx(position, abs=2 * coasted.estimate().sigma)


def test_a_dvl_carries_it_through_a_gap():
    (with_dvl, position, _), (without, *_) = (run(0.85, has_dvl, hidden=30) for has_dvl in (True, False))
    assert with_dvl.estimate().sigma < without.estimate().sigma / 2
    assert with_dvl.estimate().position == pytest.approx(position, abs=0.03)


def test_a_turn_to_the_left_moves_the_target_to_the_right():
    estimator = started(np.array([1.0, 0.0, -1.0]))
    prior = estimator.predict(estimator.stamp_ns + 10**8, BodyState(euler2mat(0, 0, np.pi / 2)))
    assert prior.position == pytest.approx(seen(0.0, np.array([0, -1, -1])).position, abs=1e-6)
    assert estimator.estimate().position == pytest.approx([0, -1, -1], abs=1e-6)
