from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.ranging_references import NISHIDA_APPARENT, fbus_distances, nishida_ranges
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Cylinder, Lens, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig.kinematics import pan_rotation

LENS = Lens([[520, 0, 320], [0, 520, 240], [0, 0, 1]], (640, 480), [-0.1, 0.02])
TUBE = Cylinder(radius=0.15, thickness=0.01, n_wall=1.49, n_water=1.339)
PAIR = [Camera(LENS, TUBE, make_pose(pan_rotation(-x), (x, 0, 0))) for x in (-0.15, 0.15)]
POINT = np.array([0.1, -0.2, 1.5])
PIXELS = [camera.project(POINT) for camera in PAIR]


def assert_predicts(covariance, samples):
    """Whitened by the prediction, the samples must have unit variance along every axis."""
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (samples - POINT).T)
    np.testing.assert_allclose(np.linalg.eigvalsh(whitened @ whitened.T / len(samples)), 1, atol=0.2)


@pytest.mark.parametrize(("true", "paper"), NISHIDA_APPARENT.items())
def test_the_papers_apparent_ranges_come_out_and_are_corrected(true, paper):
    apparent, corrected = nishida_ranges(true)
    assert apparent == pytest.approx(paper, abs=1e-3)
    assert corrected == pytest.approx(true, abs=1e-6)


def test_real_underwater_stereo_agrees_with_its_authors(data):
    assert np.median(fbus_distances(data)) < 0.001
    assert np.median(fbus_distances(data, refraction=False)) > 0.1


def test_exact_pixels_give_the_points_back():
    points = np.random.default_rng(0).uniform([-0.3, -0.3, 0.5], [0.3, 0.3, 10], (50, 3))
    found = triangulate(PAIR, [camera.project(points) for camera in PAIR])
    np.testing.assert_allclose(found.points, points, atol=1e-7)
    assert found.misses.max() < 1e-8


def test_the_covariance_predicts_the_scatter_from_correlated_pixels():
    root = np.array([[0.5, 0, 0, 0], [0, 0.4, 0, 0], [0.45, 0, 0.1, 0], [0, 0.4, 0, 0.1]])
    noise = np.random.default_rng(1).normal(size=(4000, 4)) @ root.T
    samples = triangulate(PAIR, [PIXELS[0] + noise[:, :2], PIXELS[1] + noise[:, 2:]]).points
    assert_predicts(triangulate(PAIR, PIXELS, pixel_covariance=root @ root.T).covariances[0], samples)


def test_the_covariance_predicts_the_scatter_from_pixels_joints_and_index():
    rng = np.random.default_rng(2)
    motions = rng.normal(size=(4, 2, 6)) * 5e-4
    samples = []
    for amounts in rng.normal(size=(800, 4)):
        water = replace(TUBE, n_water=TUBE.n_water + rng.normal(0, 0.005))
        cameras = []
        for camera, motion in zip(PAIR, np.einsum("k,kci->ci", amounts, motions), strict=True):
            rotation = Rotation.from_rotvec(motion[3:]).as_matrix() @ camera.pose[:3, :3]
            cameras.append(Camera(LENS, water, make_pose(rotation, camera.position + motion[:3])))
        samples.append(triangulate(cameras, PIXELS + rng.normal(0, 0.3, (2, 1, 2))).points[0])
    predicted = triangulate(PAIR, PIXELS, pixel_sigma=0.3, index_sigma=0.005, pose_errors=motions)
    assert_predicts(predicted.covariances[0], np.array(samples))


def test_diverging_parallel_and_lone_rays_are_nan_and_spoil_no_others():
    far = [camera.project([0, 0, 1e9])[0] for camera in PAIR]
    left = [[0, 240], far[0], PIXELS[0][0], PIXELS[0][0]]
    right = [[639, 240], far[1], [np.nan, np.nan], PIXELS[1][0]]
    found = triangulate(PAIR, [left, right])
    assert np.isnan(found.points[:3]).all()
    assert np.isnan(found.covariances[:3]).all()
    np.testing.assert_allclose(found.points[3], POINT)


def test_a_third_camera_narrows_the_covariance_and_may_miss_a_point():
    third = Camera(LENS, TUBE, make_pose(translation=(0, 0.08, 0)))
    pixels = [np.repeat(pixel, 2, axis=0) for pixel in PIXELS]
    found = triangulate([*PAIR, third], [*pixels, [third.project(POINT)[0], [np.nan, np.nan]]])
    np.testing.assert_allclose(found.points, [POINT, POINT])
    assert np.linalg.det(found.covariances[0]) < np.linalg.det(found.covariances[1])


def test_unequal_lists_of_pixels_are_refused():
    with pytest.raises(InputError, match="equally many pixels"):
        triangulate(PAIR, [np.zeros((2, 2)), np.zeros((3, 2))])
