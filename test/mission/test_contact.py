"""A vehicle that touches something stops pushing, and says so."""

from itertools import islice

import numpy as np
import pytest
from mission.point_flight import ranged

from benchmarks.sea_dives import HELD, Sea, dive
from uvms_vision.mission.checks.contact import ContactCheck
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import STILL, Cause
from uvms_vision.sim.bluerov import BlueRov


@pytest.mark.parametrize(
    ("way", "short_by", "words"),
    [
        ("down", 0.03, "does not sink; it may be resting on something"),
        ("down", 0.3, "does not sink; it may be resting on something"),
        ("ahead", 0.1, "does not move ahead; it may be touching something"),
        ("ahead", 0.4, "does not move ahead; it may be touching something"),
    ],
)
def test_an_obstacle_short_of_the_place_to_hold_ends_the_flight_in_seconds(monkeypatch, way, short_by, words):
    steps, advance, touches = dive(Sea(current=0.1, start_range=1.5), 19), BlueRov.advance, []
    _, pose, target, _ = next(steps)
    normal = (target - pose[:3, 3]) * ((0, 0, 1) if way == "down" else (1, 1, 0))
    normal /= np.linalg.norm(normal)
    wall = target @ normal - (-HELD[2] if way == "down" else HELD[0]) - short_by

    def advance_to_the_wall(rov, duration):
        advance(rov, duration)
        if (depth := rov._position @ normal - wall) > 0:
            rov._position = rov._position - depth * normal
            touches.append(rov._time)

    monkeypatch.setattr(BlueRov, "advance", advance_to_the_wall)
    decision = next(step[0] for step in islice(steps, 300) if step[0].reason.cause.is_fault)
    assert (decision.reason.cause, decision.velocity) == (Cause.CONTACT, STILL)
    assert words in decision.reason.text
    assert touches[-1] - touches[0] < 3.5


def verdict(way, command, seconds=8.0, sigma=0.002, settings=None):
    """Both are functions of the time. Returns when contact is found, and the words."""
    check = ContactCheck()
    for time in np.arange(0, seconds, 0.05):
        seen, vectors = (
            ranged(time, (0, 0, 2), sigma=sigma),
            (np.array(one(time), float) for one in (way, command)),
        )
        if fault := check.check(seen, *vectors, settings or MissionSettings()):
            assert fault.cause == Cause.CONTACT
            return pytest.approx(time, abs=0.3), fault.text
    return None


@pytest.mark.parametrize(
    ("direction", "growth", "words"),
    [
        ((1, 0, 0), 0.15, "move ahead; it may be touching something, or held by its tether"),
        ((-1, 0, 0), 0.15, "move astern; it may be touching something, or held by its tether"),
        ((0, 1, 0), 0.15, "move left; it may be touching something, or held by its tether"),
        ((0, -1, 0), 0.15, "move right; it may be touching something, or held by its tether"),
        ((0, 0, 1), 0.1, "rise; it may be at the surface, or under something"),
        ((0, 0, -1), 0.1, "sink; it may be resting on something"),
    ],
)
def test_a_command_that_grows_while_nothing_gives_is_contact(direction, growth, words):
    def pushing(rate, distance=0.06, speed=0.0):
        return verdict(
            lambda time: np.multiply(direction, distance + speed * time),
            lambda time: np.multiply(direction, rate * time - 0.1),
        )

    assert pushing(growth / 4) == (6.0, f"the vehicle does not {words}")
    assert pushing(growth / 1.2)[0] == 4.0
    assert pushing(growth / 7) is pushing(-growth / 4) is pushing(growth / 4, 0.01) is None
    assert pushing(growth / 4, 0.2, -0.01) is None
    assert bool(pushing(growth / 4, 0.03)) == bool(direction[2])


@pytest.mark.parametrize(
    ("climb", "distance", "is_contact"), [(0.26, 0.06, True), (0.24, 0.06, False), (0.3, 0.04, False)]
)
def test_a_hard_climb_that_gives_nothing_is_contact_unless_the_vehicle_is_there(climb, distance, is_contact):
    assert bool(verdict(lambda _: (0, 0, -distance), lambda _: (0, 0, -climb))) == is_contact


@pytest.mark.parametrize(
    ("gained", "speed", "is_contact"), [(0.12, 0.44, True), (0.08, 0.44, False), (0.12, 0.41, False)]
)
@pytest.mark.parametrize("direction", [(1, 0, 0), (0, -1, 0)])
def test_top_speed_with_no_motion_is_contact_only_after_some_headway(direction, gained, speed, is_contact):
    way, command = (
        (lambda time: np.multiply(direction, 1 - gained * min(time, 1))),
        np.multiply(direction, speed),
    )
    assert bool(verdict(way, lambda _: command)) == is_contact


def test_noise_is_no_motion_and_a_slow_vehicle_gets_longer():
    def sinking(wobble, **options):
        return verdict(
            lambda time: (0, 0, wobble * np.sin(2 * time) - 1), lambda _: (0, 0, -0.3), 20, **options
        )

    assert (sinking(0.02), sinking(0.02, sigma=0.04)[0]) == (None, 4.0)
    for change, time in (({"approach.response": 1.0}, 8.0), ({"progress.patience": 24.0}, 12.0)):
        assert sinking(0.0, settings=MissionSettings().updated(change))[0] == time
