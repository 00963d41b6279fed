"""A camera that has turned since its calibration, through the whole tracker and ranging."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from stereo_scenes import BELOW, BOX, RIGHT_POSE, paint, pair, rig, true_point
from uvms_vision.stereo.tracker import StereoSettings, StereoTracker

from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.optics import Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging import measure
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.simulator import SimSettings, Simulator
from uvms_vision.stereo import self_calibration

TRUE_RANGE = np.linalg.norm(true_point())


def follow(pairs, believed=None, box=BOX, eye="left", **settings):
    """A sighting and a measurement for each pair, with the drift measured on every one."""
    believed = believed or rig()
    changes = {"period": 0.0, **settings}
    tracker = StereoTracker(believed, StereoSettings().updated({f"drift.{k}": v for k, v in changes.items()}))
    tracker.select(Selection(box, eye, 1))
    results = []
    for index, images in enumerate(pairs):
        frames = {
            name: Frame(1 + index * 10**8, image) for name, image in zip(believed.eyes, images, strict=True)
        }
        sighting = tracker.update(Capture(frames))
        results.append((sighting, measure(sighting, believed)))
    return results


def test_a_true_rig_is_left_alone():
    ((sighting, result),) = follow([pair()])
    assert (sighting.drift.turn, sighting.drift.warning, sighting.views[1].image_pixel) == (
        (0, 0, 0),
        "",
        None,
    )
    assert sighting.drift.tie_points > 100
    assert result.range == pytest.approx(TRUE_RANGE, rel=0.002)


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
    ((sighting, result),) = follow([pair(pose, degrees)], rig(pose))
    assert result.range == pytest.approx(TRUE_RANGE, rel=0.01)
    assert np.degrees(np.linalg.norm(sighting.drift.turn)) == pytest.approx(np.linalg.norm(degrees), abs=0.05)
    assert "degrees since calibration" in sighting.drift.warning


def test_the_correction_can_be_switched_off():
    ((sighting, result),) = follow([pair(degrees=(1.5, 0, 0))], correct=False)
    assert (sighting.drift.turn, result.status.name) == ((0, 0, 0), "NO_MATCH")


def test_the_knocked_eye_may_lead():
    images = pair(degrees=(0.8, 0, 0.4))
    ((from_left, expected),) = follow([images])
    ((sighting, result),) = follow([images], box=from_left.views[1].box, eye="right")
    np.testing.assert_allclose(result.position, expected.position, atol=0.003)
    np.testing.assert_allclose(sighting.lead.image_pixel, from_left.views[1].image_pixel, atol=0.1)
    assert result.range_sigma == pytest.approx(expected.range_sigma, rel=0.2)


def test_a_knock_inside_a_housing_is_corrected():
    true = read_rig("flat_stereo")
    simulator = Simulator(true, SimSettings(start_range=1.2))
    frames, box = simulator.step().frames, simulator.starfish_box()
    turn = make_pose(cv2.Rodrigues(np.radians([0.6, 0, 0.4]))[0])
    right = replace(true.eyes["right"], pose=true.eyes["right"].pose @ turn)
    images = [[frame.image for frame in frames.values()]]
    ((_, result),) = follow(images, replace(true, eyes={**true.eyes, "right": right}), box)
    assert result.range == pytest.approx(follow(images, true, box)[0][1].range, rel=0.005)


def test_a_vergence_that_cannot_be_seen_is_in_the_covariance():
    sigma = self_calibration.DriftSettings().vergence_sigma
    ((_, result),) = follow([pair(degrees=(0, np.degrees(sigma), 0))])
    assert abs(result.range - TRUE_RANGE) == pytest.approx(result.range_sigma, rel=0.25)


def test_a_knock_that_shows_widens_the_doubt_of_one_that_does_not():
    (_, true), (_, knocked) = follow([pair(), pair(degrees=(0.5, 0, 0))])
    assert knocked.range_sigma > 1.5 * true.range_sigma


def test_that_doubt_withholds_no_range_until_it_is_a_quarter_of_it():
    results = [follow([pair()], correct=False, vergence_sigma=sigma)[0][1] for sigma in (0.01, 0.03)]
    assert [result.status.name for result in results] == ["OK", "TOO_UNCERTAIN"]
    assert results[0].range_sigma > 0.1 * results[0].range


def test_the_correction_outlasts_pictures_that_show_only_the_target():
    images = pair(degrees=(0.8, 0, 0))
    bare = [np.full_like(image, 128) for image in images]
    ((first, _),) = follow([images])
    for view, image, shown in zip(first.views, images, bare, strict=True):
        x, y, width, height = np.round(view.box).astype(int)
        shown[y : y + height, x : x + width] = image[y : y + height, x : x + width]
    sighting, result = follow([images, bare])[1]
    assert sighting.drift.turn[0] == pytest.approx(first.drift.turn[0], abs=3e-4)
    assert result.range == pytest.approx(TRUE_RANGE, rel=0.01)


def test_a_vergence_outlasts_pictures_that_cannot_show_it():
    small = np.full_like(paint(), 128)
    small[382:522, 560:700] = paint()[382:522, 560:700]
    first, later = follow([pair(degrees=(0, 1, 0)), pair(degrees=(0, 1, 0), texture=small)])
    assert later[0].drift.tie_points > 0
    assert later[0].drift.turn[2] == first[0].drift.turn[2] != 0
    assert later[1].range == pytest.approx(TRUE_RANGE, rel=0.01)


def test_a_camera_that_turns_back_is_as_calibrated_again():
    assert follow([pair(degrees=(0.5, 1, 0.5)), pair()])[1][0].drift.turn == (0, 0, 0)


def test_a_right_camera_with_another_sensor():
    left, right = pair(degrees=(0.5, 0, 0))
    lens = rig().lens("right")
    finer = Lens([[1.5, 0, 0.25], [0, 1.5, 0.25], [0, 0, 1]] @ lens.matrix, (720, 540), lens.distortion)
    ((_, result),) = follow([[left, cv2.resize(right, finer.size)]], rig().with_lens("right", finer))
    assert result.range == pytest.approx(TRUE_RANGE, rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda left, right: (right, left), "swapped"),
        (lambda left, right: (left, left), "the same picture"),
        (lambda left, right: (left, pair(texture=paint(1))[1]), "almost nothing in common"),
        (lambda left, right: (left, pair(degrees=(5, 0, 0))[1]), "do not fit the calibration"),
        (lambda left, right: (left, pair(degrees=(0, 3.2, 0))[1]), "more than drift.max_turn"),
    ],
)
def test_no_range_comes_with_its_likely_cause(spoil, cause):
    ((_, result),) = follow([spoil(*pair())])
    assert result.status.name == "NO_MATCH"
    assert cause in result.reason


def test_a_turn_that_keeps_changing_is_named():
    results = follow([pair(degrees=(pitch, 0, 0)) for pitch in (0.5, 0.5, -0.3, 0.4, 0.0)])
    assert [sighting.drift.problem for sighting, _ in results] == [""] * 4 + [self_calibration.UNSTEADY]


def test_the_drift_is_measured_once_a_period():
    results = follow([pair(), *[pair(degrees=(1, 0, 0))] * 3], period=0.25)
    assert [any(sighting.drift.turn) for sighting, _ in results] == [False, False, False, True]
