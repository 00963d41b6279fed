import cv2
import numpy as np
import pytest

from uvms_vision.calibration import Board, CalibrationSettings, Observation, View, fit_lens
from uvms_vision.errors import InputError
from uvms_vision.optics import Lens
from uvms_vision.rig import Eye, Rig
from uvms_vision.sim.board_session import noisy_views, shoot

BOARD = Board(8, 6, 0.04)
SIZE = (640, 480)


def views_of(lens, noise, distances=(0.3, 0.7)):
    rng = np.random.default_rng(0)
    return noisy_views(shoot(Rig({"left": Eye(lens)}), BOARD, 15, rng, distances), noise, rng)


def test_it_agrees_with_opencv_on_values_and_deviations():
    views = views_of(Lens([[500, 0, 330], [0, 540, 230], [0, 0, 1]], SIZE, [-0.25, 0.08, 0.001, -0.002]), 0.2)
    fit = fit_lens(views, SIZE)
    pixels = [np.float32(view.eyes["left"].pixels) for view in views]
    theirs = cv2.calibrateCameraExtended([np.float32(BOARD.points)] * len(views), pixels, SIZE, None, None)
    np.testing.assert_allclose(fit.camera.lens.matrix, theirs[1], atol=0.3)
    np.testing.assert_allclose(fit.camera.lens.distortion[:4], theirs[2].ravel()[:4], atol=0.01)
    assert fit.rms == pytest.approx(theirs[0], rel=0.01)
    assert fit.estimates["lens.aspect"].value == pytest.approx(1.08, abs=0.001)
    # OpenCV 4.5 counts points, not coordinates, which makes its deviations half as large again.
    assert 0.6 < fit.estimates["lens.focal"].deviation / theirs[5].ravel()[0] < 1.3


@pytest.mark.parametrize(
    ("model", "focal", "distortion", "distances"),
    [
        ("equidistant", 230, [0.03, -0.01], (0.15, 0.4)),
        ("plumb_bob", 380, [-0.3, 0.1, 0, 0, -0.01], (0.25, 0.6)),
        ("rational_polynomial", 350, [0.4, 0.02, 0, 0, 0, 0.75, 0.08], (0.2, 0.5)),
        ("plumb_bob", 3000, [0.2], (2.5, 4.0)),
    ],
)
def test_wide_and_long_lenses_need_no_first_guess(model, focal, distortion, distances):
    lens = Lens([[focal, 0, 325], [0, focal, 236], [0, 0, 1]], SIZE, distortion, model)
    fit = fit_lens(views_of(lens, 0.05, distances), SIZE, CalibrationSettings(lens_model=model))
    assert fit.rms < 0.075
    assert fit.problem.used.all()
    assert fit.camera.lens.matrix[0, 0] == pytest.approx(focal, rel=0.003)


def test_boards_that_face_the_camera_cannot_give_a_focal_length():
    rng = np.random.default_rng(0)
    pixels = [
        rng.normal(BOARD.points[:, :2] * scale + rng.uniform(20, 200, 2), 0.1)
        for scale in range(700, 1300, 100)
    ]
    with pytest.raises(InputError, match=r"cannot fix the focal length.*tilt the board"):
        fit_lens([View("", {"left": Observation(BOARD.points, own)}) for own in pixels], SIZE)
