"""Ready is never given on a wrong point. `make bench ARGS=ready_dives` flies a hundred more of these."""

import math

import numpy as np
import pytest

from benchmarks.ready_dives import Dive, outcome
from benchmarks.stereo_run import FAR_OFF, misses
from uvms_vision.mission.state import Mode

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "dive",
    [
        Dive("grazing", "flat_stereo", 2),
        Dive("grazing", "bluerov2", 7058),
        Dive("still", "bluerov2", 2),
    ],
    ids=str,
)
def test_ready_comes_and_only_within_the_tolerance(dive):
    flown = outcome(dive)
    assert flown.ready_errors, flown.ending
    assert max(flown.ready_errors) <= dive.mission.approach.tolerance


def test_a_gliding_target_is_within_the_tolerance_whenever_the_supervisor_trusts_it():
    """Ready itself is not promised: as this one climbs a coral, the tracker may say that it is uncertain."""
    dive = Dive("gliding", "flat_stereo", 7082)
    errors = [
        math.dist(step.measurement.position, step.truth)
        for step in dive.steps()
        if step.decision.mode in (Mode.HOLD, Mode.READY) and not step.decision.ready_refusal
    ]
    assert errors
    assert max(errors) <= dive.mission.approach.tolerance


def test_a_target_in_plain_view_at_two_frames_a_second_has_a_position(data):
    found = np.array(list(misses(data, range(1, 20, 2))))
    assert np.isfinite(found).mean() >= 0.9
    assert np.nanpercentile(found, 90) < FAR_OFF
