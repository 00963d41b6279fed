from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, fly
from transforms3d.euler import euler2mat

from uvms_vision.errors import InputError
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Mode
from uvms_vision.optics.geometry import make_pose
from uvms_vision.sim.vehicle import Vehicle


def approach(**changes):
    return MissionSettings().updated({"approach": changes})


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_every_dive_holds_the_stand_off_and_keeps_clear(seed):
    decisions, truths = fly(seed)
    modes, ranges = np.array([decision.mode for decision in decisions]), np.linalg.norm(truths, axis=1)
    held = ranges[np.argmax(modes == Mode.HOLD) :]
    assert Mode.READY in modes
    assert np.sqrt(np.mean((held - 0.5) ** 2)) < 0.03
    assert ranges.min() > 0.4


def test_commands_keep_to_the_limits():
    limits = {"max_speed": 0.2, "max_acceleration": 0.1, "max_turn": 0.05, "max_turn_acceleration": 0.04}
    decisions, _ = fly(settings=approach(**limits), target=(2.5, 1.5, -1.5), seconds=45)
    commands = np.array([decision.velocity for decision in decisions])
    changes = np.diff(commands, axis=0) / PERIOD
    reached = [
        np.linalg.norm(commands[:, :3], axis=1).max(),
        np.linalg.norm(changes[:, :3], axis=1).max(),
        np.abs(commands[:, 5]).max(),
        np.abs(changes[:, 5]).max(),
    ]
    assert reached == pytest.approx(list(limits.values()), rel=1e-4)
    assert decisions[-1].mode == Mode.READY


@pytest.mark.parametrize("rpy", [(0, 0, 0), (0, 0.6, 0), (0, 0.3, 1.57)])
def test_the_head_ends_looking_ahead_however_it_is_mounted(rpy):
    rig = replace(RIG, vehicle_from_mount=make_pose(euler2mat(*rpy), (0.4, 0.0, -0.1)))
    decisions, truths = fly(rig=rig, target=(1.8, 1.8, -1.5), sway=0)
    assert decisions[-1].mode == Mode.READY
    assert truths[-1][0] == pytest.approx(0, abs=0.01)
    assert np.linalg.norm(truths[-1]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("current", [0.1, 0.2])
def test_a_strong_current_leaves_no_offset(current):
    decisions, truths = fly(3, current=current, sway=0, seconds=70)
    assert decisions[-1].mode == Mode.READY
    assert np.linalg.norm(truths[-1]) == pytest.approx(0.5, abs=0.01)


def test_it_backs_off_to_a_longer_stand_off():
    _, truths = fly(settings=approach(stand_off=1.5), target=(1.0, 0.0, -0.5), sway=0)
    assert np.linalg.norm(truths[-1]) == pytest.approx(1.5, abs=0.01)


def test_ready_takes_the_set_time_within_tolerance():
    decisions, _ = fly(settings=approach(ready_time=3.0))
    first = [decision.mode for decision in decisions].index(Mode.READY)
    before = decisions[first - round(3.0 / PERIOD) : first]
    assert all(decision.mode == Mode.HOLD and decision.position_error <= 0.05 for decision in before)


def test_a_swell_beyond_the_tolerance_is_never_ready():
    decisions, _ = fly(settings=approach(tolerance=0.01, ready_time=5.0), sway=3.0)
    assert decisions[-1].mode.is_autonomous
    assert Mode.READY not in [decision.mode for decision in decisions]


def test_a_stand_off_inside_the_minimum_range_is_refused():
    with pytest.raises(InputError, match="must exceed min_range"):
        approach(stand_off=0.32)


def test_a_moored_vehicle_drifts_only_once_it_has_been_driven():
    vehicle = Vehicle(np.zeros(3), 0.0, np.array([0.0, 0.1, 0.0]), 0.0, np.random.default_rng(0))
    vehicle.is_moored = True
    for forward, drifted in [(0.0, 0.0), (0.1, 0.1), (0.0, 0.2)]:
        vehicle.command(np.array([forward, 0.0, 0.0, 0.0]))
        vehicle.advance(1.0)
        assert vehicle.world_from_vehicle(0.0)[1, 3] == pytest.approx(drifted)
