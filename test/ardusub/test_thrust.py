"""The thrust model, on hulls that have a thruster's dead band."""

import numpy as np
import pytest
from ardusub.wire import VEHICLE, packed

from uvms_vision.ardusub.autopilot import Autopilot
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.ardusub.thrust import ThrustModel

STEP = 0.04


def speeds(wanted, mass, linear, quadratic):
    """Ahead, for 20 s at the stock gain."""
    settings = BridgeSettings()
    model, autopilot, found = ThrustModel(settings.model), Autopilot(settings), [0.0]
    for _ in range(500):
        pulse, speed = (
            int(0.2 * model.sticks((wanted, 0, 0, 0, 0, 0), STEP, autopilot).x + 1500) - 1500,
            found[-1],
        )
        force = 86 * np.sign(pulse) * abs(pulse / 400) ** 1.5 if abs(pulse) > 25 else 0.0
        found.append(speed + (force - speed * (linear + quadratic * abs(speed))) / mass * STEP)
    return np.array(found) / wanted


@pytest.mark.parametrize("wanted", [0.02, -0.1, 0.3])
def test_its_own_hull_takes_up_a_speed_with_the_stated_lag_even_under_the_dead_band(wanted):
    shares = speeds(wanted, 18, 5, 60)
    assert shares[12] == pytest.approx(0.63, abs=0.15)
    assert shares[-250:].mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("hull", [(17.0, 4.03, 18.18), (19.86, 13.7, 141.0)], ids=["Wu", "von Benzon"])
def test_the_published_hulls_reach_a_speed_within_a_factor_of_two(hull):
    assert 0.5 < speeds(0.2, *hull)[-1] < 2


def sticks(gain=0.5, up=0.0, turn=0.0, **parameters):
    settings = BridgeSettings()
    autopilot = Autopilot(settings)
    autopilot.parameters = parameters
    autopilot.hear(packed(VEHICLE, "NAMED_VALUE_FLOAT", 0, b"PilotGain", gain), 0.0)
    return ThrustModel(settings.model).sticks((0, 0, up, 0, 0, turn), STEP, autopilot)


@pytest.mark.parametrize(
    ("options", "z"),
    [
        *(({"up": up}, z) for up, z in ((0.0, 500), (1e-4, 596), (-1e-4, 404), (0.45, 1000), (-0.49, 0))),
        ({"up": 0.225}, 798),
        ({"up": -0.245}, 202),
        ({"up": 0.45, "PILOT_SPEED_UP": 200.0}, 798),
        ({"up": -0.49, "PILOT_SPEED_DN": 200.0}, 202),
        ({"up": 0.225, "JS_THR_GAIN": 2.0}, 649),
        ({"up": 0.225, "JS_THR_GAIN": 0.75}, 897),
    ],
)
def test_the_climb_follows_depth_holds_law(options, z):
    """By ArduSub 4.5's source: at gain 0.5, z is dead from 404 to 596, and ends at 0.45 and -0.49 m/s."""
    assert sticks(**options).z == pytest.approx(z, abs=6)


@pytest.mark.parametrize(
    ("gain", "degrees", "r"),
    [(0.5, 0, 0), (0.5, 0.01, -100), (0.5, 36, -550), (1.0, -0.01, 100), (1.0, -38, 325)],
)
def test_the_turn_follows_depth_holds_law(gain, degrees, r):
    """Likewise, r is dead within 100, and ends at 72 degrees a second at gain 0.5, or 152 at gain 1."""
    assert sticks(gain, turn=np.radians(degrees)).r == pytest.approx(r, abs=4)


@pytest.mark.parametrize("direction", [(9, 0), (0, -9), (-9, 9)])
def test_no_command_asks_for_more_than_the_most_thrust(direction):
    settings = BridgeSettings()
    x, y, _, _ = ThrustModel(settings.model).sticks((*direction, 0, 0, 0, 0), STEP, Autopilot(settings))
    shares = (np.abs([x + y, x - y]) / 2000) ** 1.5
    assert 86 * np.linalg.norm(shares) / 2**0.5 == pytest.approx(25, abs=0.5)
