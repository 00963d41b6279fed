"""Against a vehicle that is integrated here, in small steps."""

import numpy as np
import pytest

from uvms_vision.mission.estimator import Estimator

CURRENT, TARGET = np.array([0.1, -0.05, 0.0]), np.array([0.0, 0.05, 0.0])


def run(lag, has_dvl=False, hidden=0):
    """The last estimate, and the target's true position."""
    rng, position, speed = np.random.default_rng(0), np.array([2.0, 0.0, -1.0]), np.zeros(3)
    estimator = Estimator(position, 0.003, 0.5)
    for frame in range(300):
        command = 0.2 * np.sign(np.sin(frame / np.array([11, 13, 17])))
        estimator.command(frame / 15 - 0.08, command)
        for _ in range(20):
            speed = speed + (command - speed) / lag / 300
            position = position + (TARGET - CURRENT - speed) / 300
        estimator.advance((frame + 1) / 15, 0.0)
        if frame < 300 - hidden:
            estimator.add_position(position + 0.003 * rng.normal(size=3), 0.003)
        if has_dvl:
            estimator.add_velocity(speed + CURRENT + 0.01 * rng.normal(size=3))
    return estimator, position, speed


@pytest.mark.parametrize("lag", [0.3, 0.6, 2.4])
def test_it_finds_the_lag_and_the_drift(lag):
    estimator, _, speed = run(lag)
    estimate = estimator.estimate()
    assert estimate.lag == pytest.approx([lag] * 3, rel=0.25)
    assert estimate.keeping == pytest.approx(TARGET - CURRENT, abs=0.025)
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
    estimator = Estimator(np.array([1.0, 0.0, -1.0]), 0.003, 0.5)
    estimator.advance(0.1, np.pi / 2)
    assert estimator.estimate().position == pytest.approx([0, -1, -1])
