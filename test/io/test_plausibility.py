from contextlib import suppress
from functools import partial

import made_stereo
import numpy as np
import pytest
from made_stereo import D1, K1, K2, P1, R1, RAW, SIZE, file_storage, ros_yaml

from uvms_vision.cli.common import with_calibration
from uvms_vision.errors import InputError
from uvms_vision.io import read_document, read_lens, read_rig

RIG = "version: 1\ncameras:\n  left: {{housing: none, lens: {}}}\n"


def scaled(factor):
    return np.diag([factor, factor, 1]) @ K1


@pytest.mark.parametrize("factor", [0.5, 0.8, 1.25, 2.4])
def test_a_matrix_of_another_resolution_is_named_wherever_it_comes_from(saved, tmp_path, caplog, factor):
    lens = saved(ros_yaml(scaled(factor), D1, R1, P1), "lens.yaml")
    pair = file_storage(tmp_path / "pair.yml", **{**RAW, "K1": scaled(factor)}, width=800, height=600)
    for read, path in [(read_lens, lens), (read_rig, saved(RIG.format("lens.yaml"))), (read_rig, pair)]:
        caplog.clear()
        read(path)
        assert caplog.text.count("does not suit an image size of 800x600") == 1


def test_a_matrix_of_another_shape_of_image_is_named(saved, caplog):
    read_rig(saved(RIG.format("{size: [1280, 720], focal: [900, 900], centre: [642, 478]}")))
    assert "but one of about 1285x957" in caplog.text


def test_real_calibrations_raise_no_doubt(data, caplog):
    read = 0
    for path in [*(data / "camera_info").iterdir(), *(data / "stereo").rglob("*cal*.*")]:
        for reader in (partial(read_lens, camera="left"), read_rig):
            with suppress(InputError):
                read += bool(reader(path))
    assert read > 15
    assert not caplog.text


def test_a_lens_that_is_said_to_be_cropped_may_be_off_centre(saved, caplog):
    read_rig(saved(RIG.format("{size: [400, 300], focal: [700, 700], centre: [390, 280], cropped: true}")))
    read_lens(saved(ros_yaml(K1, D1, R1, P1) + "roi: {x_offset: 0, y_offset: 0, width: 400, height: 300}"))
    assert not caplog.text


@pytest.mark.parametrize("focal", [0.9, 4.8, 50])
def test_a_focal_length_that_is_not_in_pixels_is_refused(saved, tmp_path, focal):
    matrix = np.array([[focal, 0, 400], [0, focal, 300], [0, 0, 1]])
    pair = file_storage(tmp_path / "pair.yml", **{**RAW, "K2": matrix})
    for read, path in [(read_lens, saved(ros_yaml(matrix, D1, R1, P1))), (read_rig, pair)]:
        with pytest.raises(InputError, match="is not in pixels"):
            read(path)


def test_a_camera_is_chosen_from_a_file_of_several(saved):
    path = saved(made_stereo.kalibr(("/right/image", "/left/image")), "chain.yaml")
    with pytest.raises(InputError, match="as in FILE#cam1"):
        read_lens(path)
    np.testing.assert_array_equal(read_lens(path, "left").matrix, K2)
    np.testing.assert_array_equal(read_rig(saved(RIG.format("chain.yaml#cam0"))).lens("left").matrix, K1)


@pytest.mark.parametrize("kind", ["zed", "kitti_raw", "ost"])
def test_any_stereo_calibration_gives_one_cameras_lens(saved, kind):
    rig = with_calibration(read_rig("flat_stereo"), "right", saved(getattr(made_stereo, kind)()))
    modes = {lens.size: lens for lens in (rig.lens("right"), *rig.eyes["right"].other_modes)}
    np.testing.assert_allclose(modes[(1280, 720) if kind == "zed" else SIZE].matrix, K2)
    assert rig.eyes["right"].housing


def test_a_rig_file_of_far_too_many_values_is_refused_before_they_are_built(saved):
    with pytest.raises(InputError, match="limit of 10000 values"):
        read_rig(saved(RIG.format("camera_info") + "head:\n" + "- 1\n" * 20_000))


def test_a_comment_may_stand_above_opencvs_first_line(saved):
    assert read_document(saved("# The pool, in May\n%YAML:1.0\n---\nwidth: 800\n")) == {"width": 800}


def test_another_ini_file_is_refused_as_such(saved):
    with pytest.raises(InputError, match="is an INI file"):
        read_lens(saved("[Intrinsics]\nfx = 500\nfy = 500\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: [" + "1, " * 600_000 + "]", "limit of 100000 values"),
        ("#" * 40_000 + "\na: " + "[" * 100, "nested deeper"),
        ("#" * 40_000 + "\na: [0,5, 1,5]", "line 2: a: '0,5' looks like a decimal comma"),
        ("#" * 40_000 + "\na: 1\na: 2", "line 3: a: is given twice"),
        ("#" * 40_000 + "\na: \x01", "line 2: holds a control character"),
    ],
    ids=range(5),
)
def test_long_documents_have_the_limits_and_checks_of_short_ones(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_document(saved(text))


def test_one_camera_s_matrix_of_another_size_gives_no_camera(saved):
    lens = "{size: [640, 480], focal: [537, 537], centre: [399.5, 299.5]%s}"
    with pytest.raises(InputError, match=r"about 800x600.*cropped: true"):
        read_rig(saved(RIG.format(lens % ""))).camera("left", None, (640, 480))
    assert read_rig(saved(RIG.format(lens % ", cropped: true"))).lens("left", (640, 480)).cropped


@pytest.mark.parametrize("size", [{"width": 800, "height": 600}, {}])
def test_two_principal_points_displaced_alike_are_refused_unless_cropped(saved, tmp_path, size):
    matrix = np.array([[700, 0, 424], [0, 700, 318], [0, 0, 1.0]])
    pair = file_storage(tmp_path / "pair.yml", **{**RAW, "K1": matrix, "K2": matrix}, **size)
    with pytest.raises(InputError, match="does not suit an image size of 800x600"):
        read_rig(pair).lens("left", (800, 600))
    rig = read_rig(saved("version: 1\nstereo: {file: pair.yml, cropped: true}\n"))
    assert rig.lens("left", (800, 600)).matrix[0, 2] == 424
