"""A few rays go through the formulas as floats, and many as arrays. Both ways must give the same."""

import numpy as np
import pytest

from uvms_vision.optics import Camera, Cylinder, DomePort, FlatPort, Lens, triangulate
from uvms_vision.optics.geometry import make_pose

MATRIX = [[400, 0.5, 320], [0, 410, 240], [0, 0, 1]]
LENSES = {
    "plumb_bob": (-0.3, 0.05, 0.001, -0.002, 0.0),
    "rational_polynomial": (0.2, -0.1, 0.001, 0.002, 0.01, 0.3, 0.02, 0.001),
    "equidistant": (0.02, -0.01, 0.003, 0.0),
    "weng": (0.01, -0.01, 0.02, 0.01, -0.2),
}
WALL = {"thickness": 0.01, "n_wall": 1.49, "n_water": 1.34}
HOUSINGS = {
    "none": None,
    "flat": FlatPort(normal=(0.6, 0.1, 1.0), distance=0.03, **WALL),
    "dome": DomePort(centre=(0.01, 0.0, -0.02), radius=0.06, **WALL),
    "tube": Cylinder(radius=0.1, length=0.2, **WALL),
}
ODD = [np.nan, np.inf, 1e200, 0.0]


def one_at_a_time(function, rows):
    return np.concatenate([function(row) for row in rows])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("housing", HOUSINGS)
@pytest.mark.parametrize("model", LENSES)
def test_a_pixel_has_the_same_ray_alone_as_among_many(model, housing):
    camera = Camera(Lens(MATRIX, (640, 480), LENSES[model], model), HOUSINGS[housing])
    pixels = np.random.default_rng(0).uniform(-500, 1100, (100, 2))
    pixels = np.vstack([pixels, (320, 240), *[(value, 240) for value in ODD]])
    together = np.hstack(camera.unproject(pixels))
    alone = one_at_a_time(lambda pixel: np.hstack(camera.unproject(pixel)), pixels)
    np.testing.assert_allclose(alone, together, atol=1e-9)
    assert np.isfinite(together).all(axis=1).sum() > 10
    assert (np.isnan(together).any(axis=1) == np.isnan(together).all(axis=1)).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", LENSES)
def test_a_direction_has_the_same_pixel_alone_as_among_many(model):
    lens = Lens(MATRIX, (640, 480), LENSES[model], model)
    directions = np.vstack([np.random.default_rng(0).normal(size=(100, 3)), np.eye(3), -np.eye(3)])
    directions = np.vstack([directions, *[(value, 0, value) for value in ODD]])
    np.testing.assert_allclose(one_at_a_time(lens.project, directions), lens.project(directions), atol=1e-6)
    np.testing.assert_allclose(lens.project((0, 0, 2)), [(320, 240)])
    assert np.isnan(lens.project([(0, 0, -1), (0, 0, 0)])).all()


def test_a_ray_along_a_tubes_axis_never_leaves_it():
    assert np.isnan(Cylinder(radius=0.1, **WALL).trace(np.zeros(3), np.array([[1.0, 0.0, 0.0]]))).all()


def test_a_point_has_the_same_covariance_alone_as_among_many():
    lens = Lens(MATRIX, (640, 480), LENSES["plumb_bob"])
    cameras = [Camera(lens, HOUSINGS["tube"], make_pose(None, (x, 0, 0))) for x in (-0.04, 0.04)]
    points = np.random.default_rng(0).uniform((-0.2, -0.2, 1), (0.2, 0.2, 2), (30, 3))
    pixels = np.array([camera.project(points) for camera in cameras])
    errors = {"index_sigma": 0.002, "pose_errors": 1e-3 * np.random.default_rng(1).normal(size=(2, 2, 6))}
    alone = [triangulate(cameras, pixels[:, index], **errors).covariances[0] for index in range(30)]
    np.testing.assert_allclose(
        alone, triangulate(cameras, pixels, **errors).covariances, rtol=1e-4, atol=1e-10
    )


def test_a_camera_that_is_given_a_new_pose_looks_from_there():
    camera = Camera(Lens(MATRIX, (640, 480)))
    camera.pose = make_pose([[0, 0, 1], [0, 1, 0], [-1, 0, 0]], (1, 2, 3))
    np.testing.assert_allclose(np.hstack(camera.unproject((320, 240))), [[1, 2, 3, 1, 0, 0]])
