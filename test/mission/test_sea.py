"""Whole dives on a BlueROV2's dynamics, judged by the truth. `make bench` flies many more."""

from dataclasses import replace
from itertools import islice

import pytest

from benchmarks.sea_dives import Sea, dive, score
from uvms_vision.mission.state import Cause

NEAR = Sea(start_range=1.2)


@pytest.mark.parametrize("seed", [0, 5, 18, 23])
@pytest.mark.parametrize("drive", ["inertia", "drag", "linear"])
@pytest.mark.slow
def test_one_set_of_gains_holds_either_hull_however_it_is_driven(drive, seed):
    assert score(dive(NEAR.with_vehicle(drive=drive), seed), seconds=20).is_held


@pytest.mark.parametrize(
    "sea",
    [
        replace(NEAR, target_speed=0.05),
        replace(NEAR, has_dvl=True),
        replace(NEAR, has_imu=False).with_vehicle(tilt=0.01),
        replace(NEAR, delay=0.3),
        NEAR.with_vehicle(latency=0.3),
        NEAR.with_vehicle(tilt=0.2),
    ],
    ids=["moving target", "DVL", "no IMU", "late pictures", "late thrust", "rolling"],
)
def test_it_holds(sea):
    flown = score(dive(sea, 9), seconds=20)
    assert flown.is_held
    assert flown.error < 0.025


def test_ready_is_wrong_if_the_published_position_is_beyond_the_tolerance():
    """The gate cannot tell something 3 cm away from the target."""
    steps = list(islice(dive(replace(NEAR, decoy=0.03), 9), 550))
    assert score(steps).wrong == 0
    assert score(steps, tolerance=0.02).wrong > 15


def test_without_attitude_a_nod_is_taken_for_motion():
    assert score(dive(replace(NEAR, has_imu=False).with_vehicle(tilt=0.2), 9), seconds=10).ready < 0.2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"decoy": 0.12}, Cause.NO_RANGE),
        ({"hidden": 7}, Cause.TARGET_LOST),
        ({"current": 0.7}, Cause.NO_PROGRESS),
    ],
)
def test_beyond_its_envelope_it_gives_up_and_says_why(changes, cause):
    flown = score(dive(replace(NEAR, **changes), 9))
    assert (flown.reason.cause, flown.wrong) == (cause, 0)
