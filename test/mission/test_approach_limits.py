"""The controller's limits and verdicts, step by step. test_approach.py flies it."""

import math

import numpy as np
import pytest
from mission.point_flight import RIG, ranged

from uvms_vision.mission.approach import Approach
from uvms_vision.mission.control import linear_command
from uvms_vision.mission.estimator import Estimate, Estimator
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.mission.state import Mode
from uvms_vision.rig.attitude import BodyState

LINE = np.array([0.0, math.sin(0.65), math.cos(0.65)])


def steps(positions, **settings):
    """Ten a second. Returns the commands and the modes."""
    settings, commands, modes = ApproachSettings(**settings), [], []
    estimator, approach = Estimator(RIG, 10**12, settings.response), Approach(RIG, False, settings)
    for index, position in enumerate(positions):
        seen = ranged(index / 10, position, sigma=0.0)
        estimator.predict(seen.stamp_ns, BodyState())
        estimator.correct(seen, BodyState())
        estimator.command(*approach.step(estimator, seen, True, settings))
        commands.append(estimator.twist)
        modes.append(approach.mode)
    return np.array(commands), modes


@pytest.mark.parametrize("side", [1, -1])
def test_speed_and_turn_rise_from_rest_at_their_limits_and_stop_there(side):
    commands, _ = steps([(3 * side, 1, 2)] * 50, max_acceleration=0.1, max_speed=0.3)
    assert np.linalg.norm(np.diff(commands[:, :3], axis=0), axis=1).max() == pytest.approx(0.01)
    assert np.linalg.norm(commands[[0, -1], :3], axis=1) == pytest.approx([0.0, 0.3], abs=1e-3)
    assert commands[:, 5] == pytest.approx(-side * np.minimum(0.05 * np.arange(50), 0.3))
    assert not commands[:, 3:5].any()


@pytest.mark.parametrize(("error", "speed"), [(0.5, 0.182), (3.0, 0.3)])
def test_it_closes_no_faster_than_the_setting_or_than_it_can_stop_from(error, speed):
    """Braking at 0.036 m/s² after 0.22 s, from 0.182 m/s, takes 0.5 m."""
    pace = Estimate(np.zeros(3), 0.0, np.array([-speed, 0, 0]), np.zeros(3), np.full(3, 0.5), np.ones(3))
    command = linear_command(np.array([error, 0, 0]), pace, 60.0, ApproachSettings())
    assert command == pytest.approx([speed, 0, 0], abs=0.002)


def test_at_the_top_speed_a_cross_current_is_still_held():
    adrift = Estimate(np.zeros(3), 0.0, np.zeros(3), np.array([0, 0.3, 0]), np.full(3, 0.5), np.ones(3))
    assert linear_command(np.array([3.0, 0, 0]), adrift, 60.0, ApproachSettings()) == pytest.approx(
        [0.4, 0.3, 0]
    )


def test_what_is_learnt_of_the_current_never_takes_it_past_the_top_speed():
    commands, _ = steps([0.65 * LINE] * 100 + [0.35 * LINE] * 80)
    assert np.linalg.norm(commands[:, :3], axis=1).max() == pytest.approx(0.5)
    assert commands[-1, 0] < 0


@pytest.mark.parametrize(
    ("position", "mode"),
    [
        (0.549 * LINE, Mode.READY),
        (0.551 * LINE, Mode.HOLD),
        (0.699 * LINE, Mode.HOLD),
        (0.701 * LINE, Mode.APPROACH),
        (0.5 * LINE + (0.009, 0, 0), Mode.READY),
        (0.5 * LINE + (0.011, 0, 0), Mode.HOLD),
        (0.5 * LINE - (0.011, 0, 0), Mode.HOLD),
    ],
)
def test_ready_needs_both_tolerances_for_the_whole_time(position, mode):
    _, modes = steps([0.5 * LINE] * 21 + [position, 0.5 * LINE], bearing_tolerance=0.02)
    assert modes == [Mode.HOLD] * 20 + [Mode.READY, mode, max(mode, Mode.HOLD)]


def test_it_holds_only_once_it_has_been_within_tolerance():
    assert steps([0.6 * LINE] * 2)[1] == [Mode.APPROACH] * 2
