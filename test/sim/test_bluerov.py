"""Against speeds and times that are worked out by hand from the published parameters."""

import math

import numpy as np
import pytest

from uvms_vision.sim.bluerov import BlueRov, VehicleSettings

CALM = VehicleSettings(model="wu", tilt=0.0, surge=0.0, tether=0.0, dead_band=0.0)


def driven(speed, seconds=20.0, current=(0, 0, 0), **changes):
    rov = BlueRov(np.zeros(3), 0.0, np.array(current), CALM.updated(changes), np.random.default_rng(0))
    for _ in range(round(seconds * 10)):
        rov.command(np.array([speed, 0, 0, 0]))
        rov.advance(0.1)
    return rov


@pytest.mark.parametrize(("model", "top_speed"), [("wu", 2.39), ("von_benzon", 0.73)])
def test_four_thrusters_at_their_limit_give_the_top_speed(model, top_speed):
    assert driven(9.0, 5, model=model, drive="drag").velocity[0] == pytest.approx(top_speed, abs=0.01)


@pytest.mark.parametrize(("drive", "lag"), [("drag", 17 / 4.03), ("inertia", 0.5), ("feedback", 0.5)])
def test_a_small_step_is_taken_up_with_the_lag_of_its_drive(drive, lag):
    reached = driven(0.001, lag, drive=drive, thruster_lag=0.001).velocity[0]
    assert reached == pytest.approx(0.001 * (1 - 1 / math.e), rel=0.03)


def test_the_dead_band_swallows_a_small_command_and_the_current_carries_it_off():
    rov = driven(0.05, 10, (0, 0.1, 0), drive="drag", dead_band=0.25)
    assert rov.world_from_vehicle()[:3, 3] == pytest.approx([0, 1, 0])


def test_weak_thrust_and_the_tether_hold_it_back():
    speed = driven(0.2, thrust=0.75, drive="drag").velocity[0]
    assert 4.03 * speed + 18.18 * speed**2 == pytest.approx(0.75 * (4.03 * 0.2 + 18.18 * 0.04), rel=0.01)
    ahead, _, up = driven(0.0, tether=2.0).velocity
    assert ahead < -0.05 < 0.05 < up
