import csv
import re

import cv2
import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from benchmarks import markers_scenes as scenes
from uvms_vision.cli.main import main
from uvms_vision.io import open_source, read_image, read_rig, write_image
from uvms_vision.markers import MarkerFinder
from uvms_vision.optics.geometry import make_pose

JOINTS = "-0.2,0.05,0.24,0"
CAMERA = read_rig("paper_head").camera("left", np.array(JOINTS.split(","), float))
POSES = [scenes.place(CAMERA, np.array([300 + 5 * step, 240]), 0.4, 0.5, 1, 0.3) for step in range(3)]
POSED = ["--size", "0.08", "--rig", "paper_head", "--joints", JOINTS]
SET = """version: 1
dictionary: DICT_5X5_50
size: 0.04
markers: {9: {name: valve, size: 0.25}}
boards:
  panel: {grid: {columns: 3, rows: 2, pitch: 0.055}}
  cube: {markers: {20: {position: [0, 0, 0.03]}}}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("frames"), np.random.default_rng(0)
    for number, pose in enumerate(POSES):
        write_image(path / f"{number}.png", scenes.photograph(CAMERA, scenes.tag(3), pose, scenes.CLEAR, rng))
    return path


def markers(out, *words):
    return main(["markers", *map(str, words), "--out", str(out)])


def rows_in(out):
    return list(csv.DictReader((out / "markers.csv").read_text().splitlines()))


def test_poses_and_a_video(folder, tmp_path, capsys):
    assert markers(tmp_path, folder, *POSED) == 0
    assert "3 frames: marker_3 in 3" in capsys.readouterr().out
    for row, truth in zip(rows_in(tmp_path), POSES, strict=True):
        pose = make_pose(quat2mat([float(row[f"q{part}"]) for part in "wxyz"]), [row[axis] for axis in "xyz"])
        assert (row["id"], row["status"], row["ambiguous"]) == ("3", "ok", "0")
        assert max(scenes.errors(pose, truth)) < 0.3
    assert len(list(open_source(tmp_path / "markers.avi"))) == 3

    assert markers(tmp_path, folder) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert markers(tmp_path / "again", tmp_path / "markers.avi", "--no-video") == 0
    assert [path.name for path in (tmp_path / "again").iterdir()] == ["markers.csv"]
    assert len(rows_in(tmp_path / "again")) == 3


@pytest.mark.parametrize(
    ("words", "status", "advice"),
    [
        (["--size", 0.08], "no_calibration", "give --rig"),
        (["--rig", "dome_mono"], "no_size", "give --size"),
        (POSED[:4], "no_joints", "give --joints"),
    ],
)
def test_with_no_pose_it_gives_corners_and_says_why(folder, tmp_path, capsys, words, status, advice):
    assert markers(tmp_path, folder / "0.png", *words) == 0
    (row,) = rows_in(tmp_path)
    assert (row["status"], row["x"], bool(row["reason"]), bool(row["u0"])) == (status, "", True, True)
    assert advice in capsys.readouterr().out
    assert read_image(tmp_path / "markers.png").shape == (480, 640, 3)


def test_a_calibration_file_alone_is_a_camera_in_air(data, tmp_path):
    folder = data / "markers" / "opencv_aruco"
    words = [
        "--calibration",
        folder / "tutorial_camera_charuco.yml",
        "--dictionary",
        "6x6_250",
        "--size",
        0.02,
    ]
    assert markers(tmp_path, folder / "choriginal.jpg", *words) == 0
    assert [row["status"] for row in rows_in(tmp_path)] == ["ok"] * 17


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "SOURCE --print is required"),
        (["FOLDER", "--dictionary", "tag36h12"], "has no 'tag36h12'"),
        (["FOLDER", "--size", 80], "size: 80.0 is outside"),
        (["FOLDER", "--rig", "dome_mono", "--eye", "right"], "no right camera"),
        (["FOLDER", "--joints", JOINTS], "has a head"),
        (["FOLDER", "--rig", "paper_head", "--joints", "11,34,14,0"], "radians and metres"),
        (["missing.png"], "missing.png"),
        (["--print", "0"], "has no size"),
        (["--print", "5-587", "--size", 0.08], "ids from 0 to 586"),
        (["--print", "3-1", "--size", 0.08], "got '3-1'"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(folder, tmp_path, capsys, words, cause):
    assert markers(tmp_path, *(folder if word == "FOLDER" else word for word in words)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def rastered(quads, size):
    """At 4 px a millimetre."""
    page = np.full((round(4 * size[1]), round(4 * size[0])), 255, np.uint8)
    for quad in quads:
        cv2.fillConvexPoly(page, np.rint(4 * quad).astype(np.int32), 0)
    return page


def test_printed_markers_are_found_at_their_true_size(tmp_path, capsys):
    (tmp_path / "set.yaml").write_text(SET)
    assert markers(tmp_path, "--print", "panel, valve 30-31", "--marker-set", tmp_path / "set.yaml") == 0
    assert {path.stem for path in tmp_path.glob("*.svg")} == {"panel", "valve", "marker_30", "marker_31"}
    for name, ids, side in (("panel", range(6), 40), ("valve", [9], 250)):
        svg = (tmp_path / f"{name}.svg").read_text()
        size = re.search(r'width="([\d.]+)mm" height="([\d.]+)mm" viewBox="0 0 \1 \2"', svg).groups()
        quads = np.array(re.findall(r"[\d.]+", re.search(r' d="(.*?)"', svg)[1]), float).reshape(-1, 4, 2)
        found = MarkerFinder(dictionary="DICT_5X5_50").find(rastered(quads, np.array(size, float)))
        assert [marker.id for marker in found] == list(ids)
        np.testing.assert_allclose((found[0].corners[2] - found[0].corners[0]) / 4, side, atol=0.5)
        assert np.ptp(quads[-1, :, 0]) == pytest.approx(100)

    pdf = (tmp_path / "markers.pdf").read_bytes()
    assert b"/Count 4" in pdf
    assert b"/MediaBox [0 0 595.276 841.890]" in pdf
    for number, offset in enumerate(re.findall(rb"(\d{10}) 00000 n", pdf), 1):
        assert pdf[int(offset) :].startswith(b"%d 0 obj" % number)

    assert markers(tmp_path, "--print", "cube", "--marker-set", tmp_path / "set.yaml") == 2
    assert "cube is not flat" in capsys.readouterr().err
