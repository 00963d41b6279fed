"""The closed loop. `make bench` flies many more dives, for the figures."""

import numpy as np
import pytest

from uvms_vision.head.gaze import Phase
from uvms_vision.io import read_rig
from uvms_vision.pipeline import PerceptionSettings
from uvms_vision.ranging import RangeStatus
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings


@pytest.mark.parametrize("rig", ["paper_head", "flat_stereo"])
@pytest.mark.slow
def test_from_3_m_to_half_a_metre_the_range_is_right(rig):
    steps = list(fly(read_rig(rig), SimSettings(seed=2, rate=10)))
    ranged = [step for step in steps if step.measurement.position is not None]
    assert len(ranged) > 0.95 * len(steps)
    assert [np.linalg.norm(steps[end].truth) for end in (0, -1)] == pytest.approx([3.0, 0.5], abs=0.15)
    assert np.mean([abs(step.range_error) < 0.01 for step in ranged]) > 0.9
    assert np.mean([step.squared_distance < 7.815 for step in ranged]) > 0.9
    assert all(step.measurement.uncorrected_range < 0.9 * step.measurement.range for step in ranged)
    if rig == "paper_head":
        baselines = [step.measurement.baseline for step in ranged]
        assert (baselines[0], max(baselines)) == pytest.approx((0.068, 0.38), abs=0.005)
        assert (steps[0].head.phase, steps[-1].head.phase) == (Phase.OPENING, Phase.MEASURING)


@pytest.mark.slow
def test_the_covariance_fits_the_errors_of_many_dives():
    """One dive's errors last, so each gives one draw of chi-square, whose mean would be 3."""
    rig, draws = read_rig("paper_head"), []
    # The simulator's cameras never drift.
    settings = PerceptionSettings().updated({"drift.vergence_sigma": 0.0})
    for seed in range(12):
        *_, last = fly(
            rig, SimSettings(seed=seed, start_range=1 + seed / 8, rate=5), seconds=0.8, tracking=settings
        )
        draws.append(last.squared_distance)
    assert 1.4 < np.mean(draws) < 3.5


def test_one_camera_keeps_a_bearing_on_the_target():
    for step in fly(read_rig("dome_mono"), SimSettings(start_range=1.5), seconds=1):
        origin, direction = step.measurement.ray
        assert step.measurement.status == RangeStatus.BEARING_ONLY
        assert np.linalg.norm(np.cross(step.truth - origin, direction)) < 0.005
