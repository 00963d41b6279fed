import numpy as np
import pytest

from benchmarks.ptv_current import dive
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.ptv import CurrentMeter, CurrentStatus
from uvms_vision.ptv.rigid import common_motion
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.sim.world.water import WaterSettings


def test_the_simulated_current_is_recovered_by_a_swaying_turning_vehicle():
    settings = SimSettings(seed=4, water=WaterSettings(current=0.2))
    results = list(dive(read_rig("paper_head"), settings, 24, yaw_rate=0.2))
    assert results[0][0].status == CurrentStatus.TOO_FEW_PARTICLES
    for measured, truth in results[15:]:
        miss = measured.velocity - truth
        assert np.linalg.norm(miss) < 0.1 * np.linalg.norm(truth)
        assert miss @ np.linalg.solve(measured.covariance, miss) < 16


def test_a_speckled_seabed_in_clear_water_is_no_current():
    settings = SimSettings(seed=5, start_range=1.0, water=WaterSettings(snow=0))
    assert {measured.reason for measured, _ in dive(read_rig("flat_stereo"), settings, 12)} == {
        "too few particles"
    }


@pytest.mark.parametrize(
    ("rig", "eyes", "size", "status", "reason"),
    [
        ("dome_mono", ["left"], (480, 640), "NO_STEREO", "one camera"),
        ("flat_stereo", ["left"], (480, 640), "NO_STEREO", "no right image"),
        ("paper_head", ["left", "right"], (480, 640), "NO_JOINTS", "joints"),
        ("flat_stereo", ["left", "right"], (240, 320), "NO_CALIBRATION", "calibrated at 640x480"),
        ("flat_stereo", ["left", "right"], (480, 640), "TOO_FEW_PARTICLES", "too few particles"),
    ],
)
def test_no_velocity_has_its_reason(rig, eyes, size, status, reason):
    current = CurrentMeter(read_rig(rig)).update(
        Capture({eye: Frame(5, np.zeros(size, np.uint8)) for eye in eyes})
    )
    assert (current.stamp_ns, current.status.name, current.velocity) == (5, status, None)
    assert reason in current.reason


def test_common_motion_sees_past_turning_and_fish_and_knows_its_error():
    rng, shift, chi2 = np.random.default_rng(0), np.array([0.01, 0.0, -0.005]), []
    sigmas = np.array([3e-4, 3e-4, 2e-3])
    for _ in range(100):
        places = rng.uniform((-0.5, -0.4, 0.3), (0.5, 0.4, 1.5), (40, 3))
        steps = shift + np.cross([0, 0.02, 0.005], places) + rng.normal(0, sigmas, (40, 3))
        steps[:6] += (0.02, 0.01, 0)
        motion = common_motion(places, steps, np.tile(np.diag(sigmas**2), (40, 1, 1)), 0.1)
        assert motion.rows.min() >= 6
        miss = motion.shift - shift
        chi2.append(miss @ np.linalg.solve(motion.pulls.T @ motion.pulls, miss))
    assert 0.85 <= np.mean(np.less(chi2, 7.81)) <= 0.99
    assert (
        common_motion(places, rng.normal(0, 0.05, (40, 3)), np.tile(1e-6 * np.eye(3), (40, 1, 1)), 0.1)
        is None
    )
