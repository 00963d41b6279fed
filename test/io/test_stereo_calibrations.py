"""Other tools' stereo calibrations, judged by whether pixels that OpenCV projected give back their points."""

import json
import pickle
import tarfile
from importlib.util import find_spec
from types import SimpleNamespace

import cv2
import made_stereo as made
import numpy as np
import pytest
from made_stereo import D1, D2, K1, K2, OM, P1, P2, POINTS, POSE, R1, R2, RAW, SIZE, Q, R, T

from uvms_vision.errors import InputError
from uvms_vision.io import read_lens, read_rig
from uvms_vision.io.corner_tables import read_corners
from uvms_vision.io.rigs.camera_info import CameraCalibration, rig_from_camera_info
from uvms_vision.optics import triangulate
from uvms_vision.rig import EYES


def located(rig, pixels, size=SIZE):
    return triangulate([rig.camera(eye, None, size) for eye in EYES], list(pixels)).points


def assert_raw(rig, size=SIZE):
    np.testing.assert_allclose(located(rig, made.raw_pixels(), size), POINTS, atol=1e-5)


def assert_rectified(rig):
    np.testing.assert_allclose(located(rig, made.rectified_pixels()), POINTS, atol=1e-3)


def said(rig):
    return " ".join(rig.notes)


@pytest.fixture
def npz(tmp_path):
    def save(**arrays):
        np.savez(tmp_path / "pair.npz", **{key: value for key, value in arrays.items() if value is not None})
        return tmp_path / "pair.npz"

    return save


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json", ".npz", ".mat"])
@pytest.mark.parametrize(
    "names",
    [
        "M1 D1 M2 D2 R T",
        "K0 D0 K1 D1 R T",
        "mtxL distL mtxR distR Rot Trns",
        "KL DL KR DR R t",
        "L_matrix L_dist R_matrix R_dist extrinsic_R extrinsic_T",
        "K_left D_left K_right D_right R_matrix T_m",
        "CM1 D1 CM2 D2 R_lr T_lr",
        "cameraMatrix1 distCoeffs1 cameraMatrix2 distCoeffs2 rotationMatrix translationVector",
        "left_camera_matrix left_distortion right_camera_matrix right_distortion rotation translation",
        "Intrinsic_mtx_1 dist_1 Intrinsic_mtx_2 dist_2 stereo_R stereo_T",
        "camera_matrix_l dist_coeffs_l camera_matrix_r dist_coeffs_r R_left_to_right T_left_to_right",
    ],
)
def test_opencv_under_any_names_in_any_container(tmp_path, npz, names, suffix):
    values = dict(zip(names.split(), RAW.values(), strict=True))
    values |= {"E": np.eye(3), "F": np.eye(3), "newCameraMatrix1": 2 * K1, "map1x": np.zeros((80, 90), "f")}
    path = tmp_path / f"pair{suffix}"
    writers = {".npz": lambda: npz(**values), ".mat": lambda: made.mat(path, values)}
    assert_raw(read_rig(writers.get(suffix, lambda: made.file_storage(path, **values))()))


@pytest.mark.parametrize(
    "document",
    [
        {"left": {"K": K1, "dist": D1}, "right": {"K": K2, "dist": D2}, "stereo": {"R": R, "T": T}},
        {"left_camera": {"K": K1, "D": D1}, "right_camera": {"K": K2, "D": D2, "R": R, "T": T}},
        {"cameras": [{"K": K1, "D": D1}, {"K": K2, "D": D2}], "extrinsics": POSE, "version": 3},
        {
            "camera_matrix": {"left": K1, "right": K2},
            "dist": {"left": D1, "right": D2},
            "rvec": OM,
            "tvec": T,
        },
        {"LEFT.K": K1, "LEFT.D": D1, "LEFT.R": R1, "LEFT.P": P1}
        | {"RIGHT.K": K2, "RIGHT.D": D2, "RIGHT.R": R2, "RIGHT.P": P2},
        {**RAW, "P1": K1 @ np.eye(3, 4), "P2": K2 @ POSE[:3], "image_shape": [600, 800, 3]},
    ],
)
def test_layouts(saved, document):
    assert_raw(read_rig(saved(json.dumps(document, default=np.ndarray.tolist), "pair.json")))


@pytest.mark.parametrize("text", [made.kalibr, made.kitti_raw, made.ost, made.orb_slam])
def test_text_kinds(saved, text):
    rig = read_rig(saved(text()))
    assert_raw(rig)
    assert rig.lens("left").size == SIZE
    assert "120.2 mm" in said(rig)
    assert "No housing" in said(rig)


def test_folders_and_the_archive_of_ros(tmp_path, saved):
    for folder in ("opencv", "ros", "arrays"):
        (tmp_path / folder).mkdir()
    made.file_storage(tmp_path / "opencv/intrinsics.yml", M1=K1, D1=D1, M2=K2, D2=D2)
    made.file_storage(tmp_path / "opencv/extrinsics.yml", R=R, T=T, R1=R1, R2=R2, P1=P1, P2=P2, Q=Q)
    saved(made.ros_yaml(K1, D1, R1, P1), "ros/left.yaml")
    saved(made.ros_yaml(K2, D2, R2, P2), "ros/right.yaml")
    for name, value in {**RAW, "rect_trans_1": R1, "rect_trans_2": R2, "P1": P1, "P2": P2}.items():
        np.save(tmp_path / "arrays" / name, value)
    with tarfile.open(tmp_path / "calibrationdata.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "ros", ".")
    for name in ("opencv", "ros", "arrays", "calibrationdata.tar.gz"):
        assert_raw(read_rig(tmp_path / name))
        assert_rectified(read_rig(tmp_path / name, rectified=True))
    with pytest.raises(InputError, match="one camera only"):
        read_rig(tmp_path / "ros/left.yaml")
    with pytest.raises(InputError, match="not where the cameras are"):
        read_rig(tmp_path / "opencv/intrinsics.yml")


def test_camera_info_messages_with_binning():
    def message(k, d, r, p):
        roi = SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0)
        arrays = {"k": k.ravel(), "d": d.ravel(), "r": r.ravel(), "p": p.ravel()}
        rest = {"width": 800, "height": 600, "binning_x": 2, "binning_y": 2, "distortion_model": "plumb_bob"}
        return CameraCalibration.from_message(SimpleNamespace(roi=roi, **arrays, **rest))

    left, right = message(K1, D1, R1, P1), message(K2, D2, R2, P2)
    for rectified, pixels in ((False, made.raw_pixels()), (True, made.rectified_pixels())):
        rig = rig_from_camera_info(left, right, rectified=rectified)
        np.testing.assert_allclose(located(rig, (np.array(pixels) - 0.5) / 2, (400, 300)), POINTS, atol=1e-3)
    with pytest.raises(InputError, match="not calibrated as a pair"):
        rig_from_camera_info(left, left)


@pytest.mark.parametrize("translation", [T, T[[1, 0, 2]]], ids=["side by side", "one above the other"])
@pytest.mark.parametrize("flags", [0, cv2.CALIB_ZERO_DISPARITY])
@pytest.mark.parametrize("kept", ["P1 P2", "Q"])
def test_rectified_images(npz, translation, flags, kept):
    _, _, p1, p2, q, *_ = cv2.stereoRectify(K1, D1, K2, D2, SIZE, R, translation, flags=flags)
    matrices = {key: {"P1": p1, "P2": p2, "Q": q}[key] for key in kept.split()}
    rig = read_rig(npz(**{**RAW, "T": translation}, **matrices), rectified=True)
    images = [np.c_[POINTS, np.ones(len(POINTS))] @ p.T for p in (p1, p2)]
    np.testing.assert_allclose(
        located(rig, [image[:, :2] / image[:, 2:] for image in images]), POINTS, atol=1e-6
    )


def test_t_overrules_a_projection_with_another_baseline(npz):
    rig = read_rig(npz(**RAW, R1=R1, R2=R2, P1=P1, P2=P2 * [1, 1, 1, 0.7]), rectified=True)
    assert_rectified(rig)
    assert "T's is taken" in said(rig)


@pytest.mark.parametrize("rectified", [False, True])
def test_kinds_that_are_rectified_by_nature(saved, rectified):
    rig = read_rig(saved(made.MIDDLEBURY, "calib.txt"), rectified=rectified)
    assert located(rig, [[300, 250], [240, 250]], (700, 500))[0] == pytest.approx(
        [0, 0, 0.2 * 1000 / (60 + 40)]
    )
    rig = read_rig(saved(made.kitti_odometry(), "calib.txt"), rectified=rectified)
    np.testing.assert_allclose(located(rig, made.rectified_pixels()), POINTS @ R1.T, atol=1e-3)


def test_kalibrs_topics_say_which_camera_is_the_left(saved):
    rig = read_rig(saved(made.kalibr(["/right/image", "/left/image"])))
    np.testing.assert_allclose(located(rig, made.raw_pixels()[::-1]), POINTS @ R.T + T.T, atol=1e-5)
    assert "to the left of the left one" in said(rig)


def test_a_zeds_mode_follows_the_images(saved):
    path = saved(made.zed(), "SN1.conf")
    # These lenses are those of a smaller image.
    rig = pickle.loads(pickle.dumps(read_rig(saved("version: 1\nstereo: {file: SN1.conf, cropped: true}\n"))))
    assert_raw(rig, (1280, 720))
    assert rig.lens("right", (2208, 1242)).matrix[0, 0] == 2 * K2[0, 0]
    assert not read_rig(path, rectified=True).lens("left").distortion.any()
    with pytest.raises(InputError, match="calibrated at 1280x720 and 2208x1242"):
        rig.lens("left", SIZE)
    with pytest.raises(InputError, match="RZ_HD: is missing"):
        read_rig(saved(made.zed().replace("RZ_HD", "#"), "cut.conf"))
    with pytest.raises(InputError, match=r"ZED.*--rig"):
        read_lens(path)


@pytest.mark.parametrize(
    "variables",
    [
        made.bouguet(),
        made.matlab_struct(),
        {"stereo": made.matlab_struct(from_2022=True), "other": 3},
        {**RAW, "R": R.T}
        | {f"K{n}": made.matlab_struct()[f"CameraParameters{n}"]["IntrinsicMatrix"] for n in "12"},
    ],
    ids=["Bouguet", "fields", "struct of 2022", "transposed matrices"],
)
def test_matlab(tmp_path, variables):
    assert_raw(read_rig(made.mat(tmp_path / "pair.mat", variables)))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_objects_as_mat_io_writes_them(tmp_path, saved, version):
    if not find_spec("matio"):
        with pytest.raises(InputError, match=r"add_extras\.py matlab"):
            read_rig(saved(b"MATLAB 7.3".ljust(124) + b"\0\2IM", "pair.mat"))
        return
    from matio import save_to_mat
    from matio.utils import MatlabOpaque

    def as_object(name, fields):
        return MatlabOpaque(properties=fields, classname=name, type_system="MCOS")

    fields = made.matlab_struct()
    fields |= {key: as_object("cameraParameters", fields[key]) for key in fields if key.startswith("Camera")}
    variables = {"errors": as_object("other", {"a": T}), "pair": as_object("stereoParameters", fields)}
    save_to_mat(str(tmp_path / "pair.mat"), variables, version=version)
    assert_raw(read_rig(tmp_path / "pair.mat"))


def test_a_damaged_tag_that_would_crash_scipy(tmp_path, saved):
    sound = made.mat(tmp_path / "pair.mat", RAW).read_bytes()
    doubles = b"\x09\0\0\0\x48\0\0\0"
    with pytest.raises(InputError, match="damaged MATLAB file"):
        read_rig(saved(sound.replace(doubles, b"\xff" + doubles[1:]), "damaged.mat"))


def test_fisheyes_must_be_named(saved, npz):
    coefficients = np.array([0.03, -0.01, 0.004, -0.001])
    path = npz(**{**RAW, "D1": coefficients, "D2": coefficients})
    with pytest.raises(InputError, match="plumb_bob or equidistant"):
        read_rig(path)
    rig = read_rig(saved("version: 1\nstereo: {file: pair.npz, model: equidistant}"))
    expected = cv2.fisheye.projectPoints(POINTS[None], OM, T, K2, coefficients)[0][0]
    np.testing.assert_allclose(rig.camera("right").project(POINTS), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("scale", "units", "words"),
    [
        (1, None, "in metres"),
        (1000, None, "in millimetres"),
        (100, "cm", "in centimetres"),
        (40, 0.025, "0.025 m"),
    ],
)
def test_units(npz, scale, units, words):
    rig = read_rig(npz(**{**RAW, "T": scale * T}), units=units)
    assert_raw(rig)
    assert words in said(rig)


def test_a_rig_file_settles_what_a_calibration_leaves_open(saved, npz):
    path = npz(**{**RAW, "T": 100 * T})
    path.rename(path.with_name("intrinsics.npz"))
    rig = read_rig(
        saved("version: 1\nstereo:\n  file: intrinsics.npz\n  units: cm\nmounting: {position: [1, 0, 0]}")
    )
    assert_raw(rig)
    assert rig.vehicle_from_mount[0, 3] == 1
    saved(made.kitti_raw(), "kitti.txt")
    rig = read_rig(saved("version: 1\nstereo: {file: kitti.txt, cameras: [02, 03], rectified: true}"))
    np.testing.assert_allclose(located(rig, made.rectified_pixels()), 2 * POINTS, atol=2e-3)


def test_each_eye_takes_its_own_lens_from_a_file_with_both(saved):
    saved(made.kalibr(), "camchain.yaml")
    eye = "{{housing: none, position: [{}, 0, 0], lens: camchain.yaml}}"
    rig = read_rig(saved(f"version: 1\ncameras:\n  left: {eye.format(0)}\n  right: {eye.format(0.1)}"))
    assert [rig.lens(name).matrix[0, 0] for name in EYES] == [K1[0, 0], K2[0, 0]]


def test_a_missing_size_comes_from_images_that_suit_the_principal_point(npz):
    rig = read_rig(npz(**RAW))
    assert rig.lens("left", SIZE).size == SIZE
    assert rig.lens("left", SIZE) is rig.lens("left", SIZE)
    assert "taken from the images" in said(rig)
    for size in [(400, 300), (1600, 600), (1200, 900)]:
        with pytest.raises(InputError, match=r"principal point \(406, 290\)"):
            rig.camera("left", None, size)
    with pytest.raises(InputError, match="calibrated at 800x600"):
        read_rig(npz(**RAW, size=SIZE)).lens("left", (810, 600))


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"T": 100 * T}, {}, "centimetres or in board squares"),
        ({}, {"units": "feet"}, "units: expected"),
        ({}, {"rectified": True}, "no projection matrices"),
        ({"T": 0 * T}, {}, "baseline is zero"),
        ({"R": 2 * R}, {}, "R: is not a rotation"),
        ({"R": None}, {}, "not their rotation"),
        ({"D2": None}, {}, "no distortion coefficients"),
        ({"K2": None}, {}, "one camera only"),
        ({"K2": K2[:2]}, {}, "K2: expected 9 numbers, got 6"),
        ({"M2": 2 * K2}, {}, "K2, M2: both give the matrix"),
        ({"T": T * np.nan}, {}, "T: expected a number"),
        ({"D1": np.full(14, 0.01)}, {}, "thin-prism"),
        ({"K1": np.array({"a": 1})}, {}, "pickled"),
        ({"K1": None, "K2": None, "mapx": np.zeros((9, 9))}, {}, "rectification maps"),
        ({"K1": None, "K2": None}, {}, "no camera matrices.*its keys are D1, D2, R, T"),
    ],
)
def test_refusals_name_their_cause(npz, changes, options, cause):
    with pytest.raises(InputError, match=rf"pair\.npz: .*{cause}"):
        read_rig(npz(**{**RAW, **changes}), **options)


@pytest.mark.parametrize(
    ("name", "baseline"),
    [
        ("Calibration_Result.xml", 0.2426),
        ("calib_cam_to_cam.txt", 0.5372),
        ("cursola.yml", 0.0602),
        ("dtu_stereo_calibration.yaml", 0.5373),
        ("kitti_odometry_calib.txt", 0.5372),
        ("stereo_params.npz", 0.4622),
        ("uw_cam-camchain.yaml", 0.0601),
    ],
)
def test_real_files(data, name, baseline):
    position = read_rig(data / "stereo/calibrations" / name).camera("right").position
    assert np.linalg.norm(position) == pytest.approx(baseline, abs=1e-4)
    assert position[0] > 0.95 * baseline


def test_a_real_file_of_one_camera(data):
    with pytest.raises(InputError, match="one camera only"):
        read_rig(data / "stereo/calibrations/pinax_camera_left.yaml")


@pytest.mark.parametrize("name", ["stereo_opencv.yaml", "stereo_calib.mat"])
def test_the_reefs_three_files_agree(data, name):
    ours, theirs = (read_rig(data / "stereo/reef" / file) for file in ("rig.yaml", name))
    for eye in EYES:
        cameras = (rig.camera(eye, None, (1360, 1024)) for rig in (ours, theirs))
        np.testing.assert_allclose(*(camera.project(POINTS) for camera in cameras), atol=0.01)


def test_a_real_matlab_session_reprojects_its_corners(data):
    rig = read_rig(data / "stereo/zed_boards/70CMcalibrationSession.mat")
    cameras = [rig.camera(eye, None, (1920, 1080)) for eye in EYES]
    for view in read_corners(data / "stereo/zed_boards/70CM.csv"):
        pixels = [view.eyes[eye].pixels for eye in EYES]
        points = triangulate(cameras, pixels).points
        assert np.sqrt(np.mean((cameras[0].project(points) - pixels[0]) ** 2)) < 0.5
        assert np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) == pytest.approx(0.03, rel=0.01)
