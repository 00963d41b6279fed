import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.io import lens_from_camera_info, read_lens

K = np.array([[500.5, 0, 322.25], [0, 501.5, 238.75], [0, 0, 1]])
D = [-0.2, 0.05, 0.001, -0.002, 0.01]
P = [450.0, 0, 320, -45, 0, 450, 240, 0, 0, 0, 1, 0]

ROS = f"""image_width: 640
image_height: 480
camera_matrix: {{rows: 3, cols: 3, data: {K.ravel().tolist()}}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 5, data: {D}}}
"""
OST = f"""# oST version 5.0 parameters
[image]
width
640
height
480
[narrow_stereo/left]
camera matrix
500.5 0 322.25
0 501.5 238.75
0 0 1
distortion
{" ".join(map(str, D))}
"""
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [500.5, 501.5, 322.25, 238.75]
  distortion_model: radtan
  distortion_coeffs: [-0.2, 0.05, 0.001, -0.002]
  resolution: [640, 480]
"""
ECHOED = f"width: 640\nheight: 480\nk: {K.ravel().tolist()}\nd: {D}\nbinning_x: 0\nroi: {{width: 0}}\n---\n"
JSON = json.dumps({"image_size": [640, 480], "mtx": K.tolist(), "dist": [D]})
QUOTED = json.dumps({"width": "640", "height": "480", "K": K.astype(str).tolist(), "D": D})


def assert_lens(lens, distortion=D, model="plumb_bob"):
    np.testing.assert_array_equal(lens.matrix, K)
    assert (lens.size, lens.distortion.tolist(), lens.model) == ((640, 480), distortion, model)


@pytest.mark.parametrize(
    "text", [ROS, OST, ECHOED, JSON, QUOTED], ids=["ros", "ost", "echoed", "json", "quoted"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_kind_gives_the_same_lens(saved, text, encoding):
    assert_lens(read_lens(saved(text.replace("\n", "\r\n").encode(encoding))))


def test_the_model_goes_by_each_tools_name_for_it(saved):
    assert_lens(read_lens(saved(KALIBR)), [*D[:4], 0])
    assert_lens(read_lens(saved(KALIBR.replace("radtan", "equi"))), D[:4], "equidistant")
    fisheye = OST.replace(" 0.01\n", "\ndistortion model\nequidistant\n")
    assert_lens(read_lens(saved(fisheye)), D[:4], "equidistant")
    rational = OST.replace(" 0.01\n", " 0.01 0.1 0.2 0.3\n")
    assert_lens(read_lens(saved(rational)), [*D, 0.1, 0.2, 0.3], "rational_polynomial")


@pytest.mark.parametrize("suffix", ["xml", "yml", "json"])
def test_a_stereo_pair_as_opencv_writes_it(tmp_path, suffix):
    path = tmp_path / f"stereo.{suffix}"
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    values = {"image_width": 640, "image_height": 480, "M1": np.eye(3), "D1": np.zeros((1, 5))}
    for key, value in {**values, "M2": K, "D2": np.array([D])}.items():
        storage.write(key, value)
    storage.release()
    assert_lens(read_lens(path, 2))
    with pytest.raises(InputError, match=r"several cameras \(1, 2\)"):
        read_lens(path)


def test_a_camera_is_picked_by_a_unique_part_of_its_name(saved):
    path = saved(OST + OST.replace("left", "right").replace("640", "800"))
    assert_lens(read_lens(path, "left"))
    assert read_lens(path, "narrow_stereo/right").size == (800, 480)
    with pytest.raises(InputError, match="expected one of narrow_stereo/left, narrow_stereo/right"):
        read_lens(path, "stereo")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROS.replace("camera_matrix", "camera_matirx"), "holds no camera matrix"),
        (ROS.replace("distortion_coeff", "distorsion_coeff"), "distortion_coefficients: is missing"),
        (ROS.replace("image_height", "hieght"), "image_height: is missing"),
        (ROS.replace("640", "640.5"), "image_width: expected a whole number"),
        (ROS.replace("640", "64000"), "past the limit"),
        (ROS.replace("cols: 5", "cols: 4"), "rows and cols say 1x4, but data has 5 numbers"),
        (ROS.replace("plumb_bob", "fov"), "distortion_model: 'fov' is not supported"),
        (ROS.replace("plumb_bob", "equidistant"), "equidistant takes 4 coefficients, got 5"),
        (ROS.replace("500.5", "fx"), "camera_matrix: expected a number, got 'fx'"),
        (ROS.replace(str(K.ravel().tolist()), str([0] * 9)), "K is all zeros"),
        (KALIBR.replace("pinhole", "omni"), "camera_model: 'omni' is not supported"),
        (KALIBR.replace("distortion_model", "model"), "four coefficients may be plumb_bob or equidistant"),
        (KALIBR.replace("640, ", ""), "resolution: expected a width and a height"),
        (OST.replace("500.5", "500,5"), "camera matrix: '500,5' has a decimal comma"),
        (OST.replace("0 0 1\n", ""), "camera matrix: expected 9 numbers, got 6"),
        (OST + "distortion\n0", "distortion: is given twice"),
        ("<a><K></a>", "not well-formed XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "XML entities"),
        ("<a>" * 99 + "</a>" * 99, "nested deeper"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_names_file_key_and_cause(saved, text, cause):
    with pytest.raises(InputError, match=f"file.yaml: .*{cause}"):
        read_lens(saved(text))


def camera_info(names="kdp", binning=(0, 0), roi=(0, 0, 0, 0), k=K, p=P):
    window = SimpleNamespace(**dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True)))
    arrays = dict(zip(names, (np.ravel(k), D, p), strict=True))
    fields = {"width": 640, "height": 480, "binning_x": binning[0], "binning_y": binning[1]}
    return SimpleNamespace(distortion_model="plumb_bob", roi=window, **fields, **arrays)


@pytest.mark.parametrize("names", ["kdp", "KDP"])
def test_camera_info_from_ros_2_and_ros_1(names):
    assert_lens(lens_from_camera_info(camera_info(names)))
    rectified = lens_from_camera_info(camera_info(names), rectified=True)
    assert rectified.matrix.tolist() == [[450, 0, 320], [0, 450, 240], [0, 0, 1]]
    assert not rectified.distortion.any()


@pytest.mark.parametrize("rectified", [False, True])
def test_a_binned_pixel_looks_where_the_pixels_that_it_merges_do(rectified):
    full = lens_from_camera_info(camera_info(), rectified)
    window = lens_from_camera_info(camera_info(binning=(2, 4), roi=(100, 40, 200, 120)), rectified)
    positions = np.dstack(np.meshgrid(np.arange(640.0), np.arange(480.0)))
    merged = positions[40:160, 100:300].reshape(30, 4, 100, 2, 2).mean(axis=(1, 3))
    assert window.size == (100, 30)
    np.testing.assert_allclose(window.unproject([7, 20]), full.unproject(merged[20, 7]), atol=1e-9)


def test_an_uncalibrated_camera_or_a_stray_roi_is_refused():
    with pytest.raises(InputError, match="K is all zeros"):
        lens_from_camera_info(camera_info(k=np.zeros(9)))
    with pytest.raises(InputError, match="P is all zeros"):
        lens_from_camera_info(camera_info(p=np.zeros(12)), rectified=True)
    with pytest.raises(InputError, match="reaches past the calibrated 640x480"):
        lens_from_camera_info(camera_info(roi=(600, 0, 100, 100)))


@pytest.mark.parametrize(
    ("name", "camera", "width", "focal_length", "k1", "model"),
    [
        ("isaac_rational_json/camera_info_right.json", None, 1920, 959.93, 11.4282, "rational_polynomial"),
        ("kalibr_camchain_euroc.yaml", "cam1", 752, 459.68, 0.0057, "equidistant"),
        ("opencv_mono_charuco.yml", None, 640, 452.51, 0.1214, "plumb_bob"),
        ("opencv_stereo.xml", 2, 2448, 7448.70, -0.0724, "plumb_bob"),
        ("opencv_stereo_umvs_air.yaml", "left", 2592, 2602.74, -0.1027, "plumb_bob"),
        ("opencv_stereo_umvs_flatport.yaml", "right", 2592, 2590.72, -0.0975, "plumb_bob"),
        ("ros_equidistant_flatport_water_cam0.yaml", None, 720, 460.12, 0.0482, "equidistant"),
        ("ros_orca2_brusb_dry_1920x1080.yaml", None, 1920, 1041.48, 0.0085, "plumb_bob"),
        ("ros_ost_dome_water.txt", None, 1440, 2509.69, -0.3783, "plumb_bob"),
        ("ros_plumb_bob_dome_air.yaml", None, 1440, 2424.66, -0.3707, "plumb_bob"),
        ("ros_plumb_bob_dome_water.yaml", None, 1440, 2509.69, -0.3783, "plumb_bob"),
        ("ros_rational_polynomial_from_readme.yaml", None, 1280, 986.33, 0.2625, "rational_polynomial"),
    ],
)
def test_real_files(data, name, camera, width, focal_length, k1, model):
    lens = read_lens(data / "camera_info" / name, camera)
    found = (lens.size[0], round(lens.matrix[0, 0], 2), round(lens.distortion[0], 4), lens.model)
    assert found == (width, focal_length, k1, model)


def test_a_projects_own_model_is_refused_by_name(data):
    with pytest.raises(InputError, match="distortion_model: 'equirefractive' is not supported"):
        read_lens(data / "camera_info/ros_custom_equirefractive_air_cam0.yaml")
