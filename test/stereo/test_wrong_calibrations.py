"""A calibration that does not fit gives no range and names the cause. One that does raises no alarm."""

import csv
import json
from dataclasses import replace
from functools import cache, partial

import cv2
import numpy as np
import pytest
import stereo_scenes as wall

from benchmarks import stereo_misfits as made
from benchmarks.stereo_pairs import knocked, middlebury, reef
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.optics import FlatPort, Lens
from uvms_vision.optics.geometry import dot, invert_pose, make_pose, unit
from uvms_vision.rig import EYES, Eye, Rig
from uvms_vision.rig.drift import turn_axes
from uvms_vision.rig.kinematics import LEFT_PAN, RIGHT_PAN
from uvms_vision.stereo import calibration_fit as causes
from uvms_vision.stereo.self_calibration import WRONG_PANS, DriftSettings, SelfCalibration

RIGS = ("flat_stereo", "paper_head")


@cache
def shots(name, start_range=1.5, seconds=3):
    settings = {"seed": 7, "start_range": start_range, "fish.every": 1.6}
    return list(made.dive(read_rig(name), seconds, **settings))


def captured(images):
    return Capture({eye: Frame(1, image) for eye, image in zip(EYES, images, strict=True)})


def first(rig, capture):
    return SelfCalibration().update(rig, capture, DriftSettings())


def cause(rig, capture):
    drift = first(rig, capture)
    assert drift.withholds_range
    assert not drift.warning
    return drift.problem


def behind_ports(rig):
    port = FlatPort(distance=0.02, thickness=0.008, n_wall=1.49, n_water=1.34)
    return made.changed(rig, lambda eye: replace(eye, housing=port))


@pytest.mark.parametrize("frame", [0, -1])
@pytest.mark.parametrize(
    ("name", "spoil", "expected"),
    [
        ("flat_stereo", made.with_water_lenses, causes.EXTRA_HOUSING),
        ("flat_stereo", made.in_air, causes.MISSING_PORT),
        ("flat_stereo", partial(made.rescaled, focal=1.04, eyes=["left"]), causes.WRONG_LENS),
        ("paper_head", partial(made.rescaled, focal=0.95, eyes=["right"]), causes.WRONG_LENS),
        ("paper_head", made.with_water_lenses, "housing"),
    ],
    ids=range(5),
)
def test_a_wrong_lens_or_housing_is_named_on_one_pair(name, spoil, expected, frame):
    assert expected in cause(spoil(read_rig(name)), shots(name)[frame].capture)


@pytest.mark.parametrize("frame", [0, -1])
@pytest.mark.parametrize("name", RIGS)
def test_swapped_cameras_are_named(name, frame):
    assert cause(read_rig(name), made.swapped(shots(name)[frame].capture)) == causes.SWAPPED


def test_raw_and_rectified_are_told_apart():
    raw, rectified = captured(wall.pair()), captured(wall.rectified_pair()[0])
    for_rectified = made.rectified(wall.rig(), raw)[0]
    assert cause(wall.rig(), rectified) == causes.RECTIFIED
    assert cause(for_rectified, raw) == causes.NOT_RECTIFIED
    assert not first(for_rectified, rectified).problem


def test_undistorted_images_behind_a_housing_are_named():
    rig = read_rig("flat_stereo")
    assert cause(rig, made.rectified(rig, shots("flat_stereo")[0].capture)[1]) == causes.RECTIFIED


@pytest.mark.parametrize("scale", [0.9, 0.95, 1.05, 1.25])
@pytest.mark.parametrize("name", RIGS)
def test_a_matrix_of_another_size_is_refused_on_every_pair(name, scale):
    rig, calibration = made.rescaled(read_rig(name), scale, scale), SelfCalibration()
    for shot in shots(name)[:2]:
        with pytest.raises(InputError, match="does not suit an image size of 640x480"):
            calibration.update(rig, shot.capture, DriftSettings())


def test_a_tube_along_the_baseline_cannot_show_in_two_views():
    """It leaves every ray in its epipolar plane, and shortens the range by a quarter."""
    rig, shot = read_rig("paper_head"), shots("paper_head")[-1]
    true, bare = (
        [each.camera(eye, shot.capture.joints[eye]) for eye in EYES] for each in (rig, made.in_air(rig))
    )
    points = 0.6 * true[0].pose[:3, 2] + np.random.default_rng(0).uniform(-0.1, 0.1, (100, 3))
    left, right = (bare[at].unproject(true[at].project(points))[1] for at in (0, 1))
    assert np.abs(dot(unit(np.cross(left, (1, 0, 0))), right)).max() < 1e-9


@pytest.mark.parametrize("pan", [LEFT_PAN, RIGHT_PAN])
def test_a_frozen_encoder_is_caught_within_the_period_and_never_corrected(pan):
    rig, calibration, dive = read_rig("paper_head"), SelfCalibration(), shots("paper_head")
    for index, shot in enumerate(dive):
        joints = shot.capture.joints["left"].copy()
        joints[pan] = dive[min(index, 2)].capture.joints["left"][pan]
        error = abs(joints[pan] - shot.capture.joints["left"][pan])
        capture = replace(shot.capture, joints=dict.fromkeys(EYES, joints))
        drift = calibration.update(rig, capture, DriftSettings())
        assert (drift.warning, drift.turn[2]) == ("", 0)
        assert drift.problem == WRONG_PANS or error < min(0.05, 0.01 + 2 * drift.vergence_sigma)
    assert drift.withholds_range


def test_a_head_at_rest_gives_ranges_again_once_its_pictures_fit():
    rig, calibration, capture = read_rig("paper_head"), SelfCalibration(), shots("paper_head")[4].capture
    slipped = dict.fromkeys(EYES, capture.joints["left"] + 0.05 * np.eye(4)[LEFT_PAN])
    verdicts = []
    for index, joints in enumerate([capture.joints, slipped, slipped, *[capture.joints] * 4]):
        frames = {eye: replace(one, stamp_ns=index * 3 * 10**9) for eye, one in capture.frames.items()}
        drift = calibration.update(rig, replace(capture, frames=frames, joints=joints), DriftSettings())
        verdicts.append(drift.withholds_range)
    assert (verdicts[2], verdicts[-1]) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_small_errors_raise_no_alarm_in_a_dive(name):
    for label, change in made.GOOD.items():
        verdicts = made.verdicts(change(read_rig(name)), shots(name, 3.0, 12))
        assert not any(problem for problem, _, _ in verdicts), label


def test_a_head_that_is_toed_in_close_up_has_tie_points():
    drift = first(read_rig("paper_head"), shots("paper_head", 0.7)[-1].capture)
    assert (drift.problem, drift.warning) == ("", "")


@pytest.mark.parametrize("name", RIGS)
def test_a_knock_inside_a_housing_is_corrected(name):
    verdicts = list(made.verdicts(made.moved(read_rig(name), (0.6, 0, 0.4)), shots(name)))
    assert max(abs(error) for _, error, _ in verdicts) < 0.005
    assert not any(problem for problem, _, _ in verdicts)


def folder_pairs(folder):
    files = zip(*(sorted((folder / eye).iterdir()) for eye in EYES), strict=True)
    return [captured([cv2.imread(str(file)) for file in each]) for each in files]


def test_real_pairs_raise_no_alarm(data):
    rig = read_rig(data / "stereo" / "reef" / "rig.yaml")
    drifts = [first(rig, capture) for capture in folder_pairs(data / "stereo" / "reef_run")]
    drifts += [first(pair.rig, captured(pair.images)) for pair in middlebury(data)]
    assert len(drifts) == 29
    assert not any(drift.problem or drift.warning for drift in drifts)


def test_a_real_pair_tells_a_knock_from_each_mistake(data):
    pair = next(reef(data))
    raw = captured(pair.images)
    for_rectified, rectified = made.rectified(pair.rig, raw)
    drift = first(pair.rig, captured(knocked(pair, (0, 0.5, 0.3)).images))
    assert np.degrees(np.abs(drift.turn)) == pytest.approx((0.5, 0.3, 0), abs=0.03)
    assert not drift.withholds_range
    assert cause(behind_ports(pair.rig), raw) == causes.EXTRA_HOUSING
    assert cause(made.rescaled(pair.rig, 0.9, 0.9), raw) == causes.OTHER_SIZE
    assert cause(pair.rig, made.swapped(raw)) == causes.SWAPPED
    assert cause(pair.rig, rectified) == causes.RECTIFIED
    assert cause(for_rectified, raw) == causes.NOT_RECTIFIED


def test_a_real_file_that_does_not_fit_its_pictures(data):
    folder = data / "stereo" / "oak"
    left, right = map(dict(json.loads((folder / "calibration.json").read_text())["cameraData"]).get, (1, 2))
    lenses = [
        Lens(camera["intrinsicMatrix"], (1280, 800), camera["distortionCoeff"], "rational_polynomial")
        for camera in (left, right)
    ]
    link = left["extrinsics"]
    pose = invert_pose(make_pose(link["rotationMatrix"], [link["translation"][axis] / 100 for axis in "xyz"]))
    rig = Rig({"left": Eye(lenses[0]), "right": Eye(lenses[1], pose=pose)})
    assert [cause(rig, capture) for capture in folder_pairs(folder)] == [causes.WRONG_LENS] * 3


@pytest.mark.parametrize(
    ("place", "expected"), [("air", {""}), ("sea", {causes.MISSING_PORT, causes.WRONG_LENS})]
)
def test_real_corners_through_real_ports_refute_the_calibration_from_air(data, place, expected):
    folder, views = data / "refraction" / "housed_pair", {}
    for row in csv.DictReader((folder / f"{place}_corners.csv").read_text().splitlines()):
        views.setdefault(row["view"], {}).setdefault(row["camera"], []).append((row["u"], row["v"]))
    rig = read_rig(folder / "air.yml")
    cameras, axes = [rig.camera(eye) for eye in EYES], turn_axes(rig)
    pairs = [[np.array(view[eye], float) for eye in EYES] for view in views.values() if len(view) == 2]
    assert {causes.explain(cameras, pixels, axes)[2] for pixels in pairs} == expected
