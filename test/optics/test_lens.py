import cv2
import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.optics import Lens

K = np.array([[520.0, 0, 322.3], [0, 515.0, 236.1], [0, 0, 1]])
SIZE = (640, 480)
LENSES = {
    "plumb_bob": [-0.28, 0.11, 1.2e-3, -8e-4, -0.015],
    "rational_polynomial": [9.0, 7.0, -2e-4, 4e-5, 0.5, 9.4, 10.5, 2.2],
    "equidistant": [0.05, -0.02, 0.01, -0.003],
}


@pytest.mark.parametrize("model", LENSES)
def test_projection_agrees_with_opencv(model):
    points = np.random.default_rng(0).uniform([-0.6, -0.5, 1], [0.6, 0.5, 2], (200, 3))
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    expected, _ = project(points[None], np.zeros(3), np.zeros(3), K, np.array(LENSES[model]))
    np.testing.assert_allclose(Lens(K, SIZE, LENSES[model], model).project(points), expected.reshape(-1, 2))


@pytest.mark.parametrize("model", LENSES)
def test_round_trip_holds_to_the_corners(model):
    lens = Lens(K, SIZE, LENSES[model], model)
    pixels = np.vstack([np.mgrid[0:639:20j, 0:479:20j].reshape(2, -1).T, K[:2, 2]])
    assert np.abs(lens.project(lens.unproject(pixels)) - pixels).max() < 1e-6


def test_a_fisheye_sees_behind_its_own_plane():
    lens, direction = Lens(K, SIZE, model="equidistant"), [np.sin(1.7), 0, np.cos(1.7)]
    np.testing.assert_allclose(lens.project(direction), [[322.3 + 520 * 1.7, 236.1]])
    np.testing.assert_allclose(lens.unproject(lens.project(direction)), [direction], atol=1e-12)


def test_a_point_past_the_fold_does_not_land_in_the_image():
    lens = Lens(K, SIZE, [-0.3])
    assert np.isnan(lens.project([[1.8, 0, 1], [0, 0, -1]])).all()  # the polynomial puts the first at x = 348
    assert np.isnan(lens.unproject([[900, 236]])).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((3, 3)), SIZE), "all zeros"),
        ((K.T, SIZE), "expected the rows"),
        ((K[:2], SIZE), "3x3 finite"),
        ((K, (640, 0)), "size"),
        ((K, SIZE, [0.1] * 8), "plumb_bob takes 5"),
        ((K, SIZE, [np.nan]), "distortion"),
        ((K, SIZE, (), "fov"), "expected one of plumb_bob"),
    ],
)
def test_a_bad_lens_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Lens(*arguments)
