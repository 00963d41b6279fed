"""A camera that has turned since its calibration, and how a verdict stands up over several pairs."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from stereo_scenes import BELOW, MATRICES, RIGHT_POSE, paint, pair, rig, true_point

from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera, Lens, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES
from uvms_vision.rig.drift import turned
from uvms_vision.stereo import calibration_fit, self_calibration
from uvms_vision.stereo.self_calibration import DriftSettings, SelfCalibration

BLANK = [np.full((360, 480), 128, np.uint8)] * 2


def follow(pairs, believed=None, **settings):
    """The drift after each pair, at ten a second. Unless told, it is measured on every one."""
    calibration, chosen = SelfCalibration(), DriftSettings().updated({"period": 0.0, **settings})
    frames = [[Frame(1 + index * 10**8, image) for image in images] for index, images in enumerate(pairs)]
    captures = [Capture(dict(zip(EYES, each, strict=True))) for each in frames]
    return [calibration.update(believed or rig(), capture, chosen) for capture in captures]


def range_error(drift, pose=RIGHT_POSE, degrees=(0, 0, 0)):
    """As a share, by the corrected rig, if the right camera has truly turned by `degrees`."""
    believed, knock = rig(pose), make_pose(cv2.Rodrigues(np.radians(degrees, dtype=float))[0])
    true = believed.camera("left"), Camera(believed.lens("right"), None, pose @ knock)
    corrected = [turned(believed, drift.turn).camera(eye) for eye in EYES]
    point = triangulate(corrected, [camera.project(true_point()) for camera in true]).points[0]
    return abs(np.linalg.norm(point) / np.linalg.norm(true_point()) - 1)


def withheld(pairs):
    return [drift.withholds_range for drift in follow(pairs)]


def test_a_true_rig_is_left_alone():
    (drift,) = follow([pair()])
    assert (drift.turn, drift.warning, drift.problem) == ((0, 0, 0), "", "")
    assert drift.tie_points > 100


@pytest.mark.parametrize(
    ("pose", "degrees"),
    [
        (RIGHT_POSE, (0.2, 0, 0)),
        (RIGHT_POSE, (-1.5, 0, 0.8)),
        (BELOW, (0, 0.5, 0.3)),
        (RIGHT_POSE, (0, 2.0, 0)),
    ],
)
def test_a_knock_is_corrected_from_the_first_pair_and_told(pose, degrees):
    (drift,) = follow([pair(pose, degrees)], rig(pose))
    assert range_error(drift, pose, degrees) < 0.01
    assert np.degrees(np.linalg.norm(drift.turn)) == pytest.approx(np.linalg.norm(degrees), abs=0.05)
    assert "degrees since calibration" in drift.warning


def test_the_correction_can_be_switched_off():
    assert follow([pair(degrees=(1.5, 0, 0))], correct=False)[0].turn == (0, 0, 0)


@pytest.mark.parametrize("degrees", [0.05, 0.3])
def test_a_vergence_that_is_not_corrected_is_in_the_standard_deviation(degrees):
    (drift,) = follow([pair(degrees=(0, degrees, 0))])
    assert drift.turn[2] == 0
    assert np.degrees(drift.vergence_sigma) == pytest.approx(degrees, rel=0.5)


def test_a_knock_that_shows_widens_the_uncertainty_of_one_that_does_not():
    true, knocked = follow([pair(), pair(degrees=(0.5, 0, 0))])
    assert knocked.vergence_sigma > 1.5 * true.vergence_sigma


def test_the_correction_outlasts_blank_pictures():
    first, later = follow([pair(degrees=(0.8, 0, 0)), BLANK])
    assert later.turn == first.turn != (0, 0, 0)
    assert (later.tie_points, later.withholds_range) == (0, False)


def test_a_vergence_outlasts_pictures_that_cannot_show_it():
    small = np.full_like(paint(), 128)
    small[382:522, 560:700] = paint()[382:522, 560:700]
    first, later = follow([pair(degrees=(0, 1, 0)), pair(degrees=(0, 1, 0), texture=small)])
    assert later.tie_points > 0
    assert later.turn[2] == first.turn[2] != 0
    assert range_error(later, degrees=(0, 1, 0)) < 0.01


def test_a_camera_that_turns_back_is_as_calibrated_again():
    assert follow([pair(degrees=(0.5, 1, 0.5)), pair()])[1].turn == (0, 0, 0)


def test_a_right_camera_with_another_sensor():
    left, right = pair(degrees=(0.5, 0, 0))
    matrix = [[1.5, 0, 0.25], [0, 1.5, 0.25], [0, 0, 1]] @ MATRICES[1]
    finer = Lens(matrix, (720, 540), rig().lens("right").distortion)
    (drift,) = follow([[left, cv2.resize(right, finer.size)]], rig().with_lens("right", finer))
    assert np.degrees(drift.turn) == pytest.approx((0.5, 0, 0), abs=0.05)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda left, right: (right, left), calibration_fit.SWAPPED),
        (lambda left, right: (left, left), self_calibration.SAME_PICTURE),
        (lambda left, right: (left, pair(degrees=(5, 0, 0))[1]), self_calibration.TURNED_TOO_FAR),
        (lambda left, right: (left, pair(degrees=(0, 3.2, 0))[1]), self_calibration.TURNED_TOO_FAR),
        (lambda left, right: (left, rippled(right)), calibration_fit.MISFIT),
    ],
    ids=range(5),
)
def test_no_range_comes_with_its_likely_cause(spoil, cause):
    (drift,) = follow([spoil(*pair())])
    assert (drift.withholds_range, drift.problem, drift.warning) == (True, cause, "")


def rippled(image):
    y, x = np.mgrid[:360, :480].astype(np.float32)
    return cv2.remap(image, x, y + 3 * np.sin(x / 30), cv2.INTER_CUBIC)


def test_unrelated_pictures_say_nothing_of_the_rig():
    (drift,) = follow([(pair()[0], pair(texture=paint(1))[1])])
    assert (drift.problem, drift.withholds_range) == (self_calibration.UNRELATED, False)


def test_one_bad_pair_withholds_nothing_and_two_do():
    good = pair()
    bad = good[::-1]
    assert withheld([good, bad, good, bad, bad]) == [False] * 4 + [True]


def test_a_misfit_outlasts_blank_pictures_and_a_lucky_pair():
    good = pair()
    bad = good[::-1]
    assert withheld([bad, *[BLANK] * 4, good, bad, good, good, good]) == [True] * 9 + [False]


def test_a_misfit_gives_way_slowly_to_pairs_that_show_little():
    good, murky = pair(), [image.copy() for image in pair()]
    for image in murky:
        image[:, :380] = image[110:] = 128
    assert withheld([good[::-1], *[murky] * 12]) == [True] * 12 + [False]


def test_a_misfit_takes_back_the_word_that_a_turn_is_corrected():
    knocked = pair(degrees=(0.5, 0, 0))
    first, _, last = follow([knocked, knocked[::-1], knocked[::-1]])
    assert (bool(first.warning), last.warning) == (True, "")
    assert replace(last, problem="").warning


def test_a_turn_that_keeps_changing_gives_no_range():
    drifts = follow([pair(degrees=(pitch, 0, 0)) for pitch in (0.5, 0.5, -0.3, 0.4, 0.0)])
    assert [drift.problem for drift in drifts] == [""] * 4 + [self_calibration.UNSTEADY]
    assert drifts[-1].withholds_range


def test_the_drift_is_measured_once_a_period():
    drifts = follow([pair(), *[pair(degrees=(1, 0, 0))] * 3], period=0.25)
    assert [any(drift.turn) for drift in drifts] == [False, False, False, True]


def test_the_turn_of_one_bad_pair_does_not_last_a_period():
    drifts = follow([*[pair()] * 3, pair(degrees=(1, 0, 0)), pair()], period=0.25)
    assert [any(drift.turn) for drift in drifts] == [False, False, False, True, False]
