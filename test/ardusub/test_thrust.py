"""The thrust model, on hulls that have a thruster's dead band."""

import numpy as np
import pytest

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
