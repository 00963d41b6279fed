from dataclasses import replace

import numpy as np
import pytest
from sightings import sighting_of

from uvms_vision.io import read_rig
from uvms_vision.ranging import RangeStatus, measure

RIG = read_rig("paper_head")
JOINTS = np.array([-0.5, 0.19, 0.15, -0.1])
POINT = np.array([0.05, 0.7, 1.3])
SEEN = sighting_of(RIG, POINT, JOINTS)


def with_view(index, **changes):
    views = list(SEEN.views)
    views[index] = replace(views[index], **changes)
    return replace(SEEN, views=tuple(views))


@pytest.mark.parametrize(("name", "joints"), [("paper_head", JOINTS), ("flat_stereo", None)])
def test_a_matched_sighting_gives_the_point_and_a_shorter_uncorrected_range(name, joints):
    rig, point = read_rig(name), POINT if joints is not None else np.array([0.1, 0.05, 1.5])
    result = measure(sighting_of(rig, point, joints), rig)
    assert (result.status, result.reason) == (RangeStatus.OK, "")
    np.testing.assert_allclose(result.position, point, atol=1e-7)
    assert 0.7 < result.uncorrected_range / result.range < 0.85


def test_each_eye_uses_the_joints_at_its_own_stamp():
    later = sighting_of(RIG, POINT, JOINTS + np.array([0.02, 0, 0.03, 0.03]))
    result = measure(replace(SEEN, views=(SEEN.lead, later.views[1])), RIG)
    np.testing.assert_allclose(result.position, POINT, atol=1e-7)


def test_the_ellipsoid_holds_95_percent_of_sampled_errors():
    rng, inside = np.random.default_rng(0), []
    for _ in range(500):
        true_rig = RIG.with_index_changed(rng.normal(0, RIG.index_sigma))
        seen = sighting_of(true_rig, POINT, JOINTS + rng.normal(0, RIG.head.vector("sigma")))
        views = [replace(v, joints=JOINTS, pixel=v.pixel + rng.normal(0, 0.1, 2)) for v in seen.views]
        result = measure(replace(seen, views=tuple(views)), RIG)
        error = result.position - POINT
        inside.append(error @ np.linalg.solve(result.covariance, error) < 7.815)
    assert 0.92 < np.mean(inside) < 0.98


def test_one_camera_gives_a_bearing_and_says_so():
    rig = read_rig("dome_mono")
    result = measure(sighting_of(rig, POINT), rig)
    assert (result.status, result.position) == (RangeStatus.BEARING_ONLY, None)
    assert "bearing" in result.reason
    origin, direction = result.ray
    np.testing.assert_allclose(np.cross(POINT - origin, direction), 0, atol=1e-8)


@pytest.mark.parametrize(
    ("sighting", "status", "reason"),
    [
        (replace(SEEN, state="idle"), "NO_TARGET", "no target"),
        (replace(SEEN, state="uncertain"), "NOT_TRACKING", "uncertain"),
        (replace(SEEN, state="lost"), "NOT_TRACKING", "lost"),
        (with_view(1, joints=None), "NO_JOINTS", "right image's stamp"),
        (with_view(0, image_size=(320, 240)), "NO_CALIBRATION", "320x240, but .* 640x480"),
        (replace(SEEN, pixel_covariance=None, mismatch="silt"), "NO_MATCH", "silt"),
        (with_view(0, joints=JOINTS * (1, 1, -6, 1)), "RAY_BLOCKED", "target's ray"),
        (with_view(1, joints=JOINTS * (1, 1, 1, -9)), "RAY_BLOCKED", "matched ray"),
        (with_view(1, pixel=np.array([600.0, 240.0])), "RAYS_DIVERGE", "do not meet"),
        (sighting_of(RIG, 80 * POINT, JOINTS), "TOO_UNCERTAIN", "too far"),
    ],
)
def test_no_range_comes_with_its_reason_and_no_number(sighting, status, reason):
    result = measure(sighting, RIG)
    assert result.status.name == status
    assert all(part in result.reason for part in reason.split(".*"))
    assert (result.position, result.covariance, result.range) == (None, None, 0)
