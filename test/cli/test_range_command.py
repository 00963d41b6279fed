import json
import shutil
from contextlib import closing
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pytest
from replay.dives import column, rows
from stereo_scenes import BOX, pair, rectified_pair, true_point, write_calibration, write_info_rig

from uvms_vision.cli.main import main
from uvms_vision.io import VideoWriter

FRAMES = 4
TRUE_RANGE = np.linalg.norm(true_point())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A calibration in millimetres with no image size; a colour left eye, and a grey right one."""
    monkeypatch.chdir(tmp_path)
    write_calibration("stereo.yml", 1000)
    left, right = pair()
    for eye, image in (("left", cv2.cvtColor(left, cv2.COLOR_GRAY2BGR)), ("right", right)):
        Path("dive", eye).mkdir(parents=True)
        cv2.imwrite(f"{eye}.png", image)
        for number in range(FRAMES):
            shutil.copy(f"{eye}.png", f"dive/{eye}/cam{len(eye)}_{number + 8}.png")
    cv2.imwrite("both.png", np.hstack([left, right]))


@pytest.fixture
def command(capsys):
    def run(*words, rig="stereo.yml", status=0):
        box = ",".join(map(str, BOX))
        found = main(["range", "--rig", rig, "--box", box, "--out", "out", *words])
        said = capsys.readouterr()
        assert found == status, said.err
        return said.out + said.err

    return run


def film(name, frames=FRAMES, rate=25):
    with closing(VideoWriter(f"{name}.avi", rate)) as video:
        for _ in range(frames):
            video.write(cv2.imread(f"{name}.png"))
    return f"{name}.avi"


def assert_ranged(frames):
    assert column("out/range.csv", "frame") == [str(number) for number in range(frames)]
    np.testing.assert_allclose(np.array(column("out/range.csv", "range"), float), TRUE_RANGE, rtol=0.005)


def test_one_pair_gives_a_row_an_overlay_and_a_report_and_says_what_it_assumed(command):
    said = command("left.png", "right.png")
    assert_ranged(1)
    (row,) = rows("out/range.csv")
    np.testing.assert_allclose([float(row[axis]) for axis in "xyz"], true_point(), atol=0.004)
    written = {"range.csv", "track.csv", "events.csv", "replay.avi", "report.html", "result.json"}
    assert {file.name for file in Path("out").iterdir()} == written
    for text in (said, Path("out/report.html").read_text(encoding="utf-8")):
        assert "millimetres" in text
        assert "No housing" in text
    assert f"a range of {float(row['range']):.3f} m" in said


@pytest.mark.parametrize("sources", [("dive/left", "dive/right"), ("dive",)])
def test_folders(command, sources):
    command(*sources, "--fps", "2")
    assert_ranged(FRAMES)
    assert column("out/range.csv", "elapsed") == ["0.0", "0.5", "1.0", "1.5"]


def test_one_folder_whose_names_tell_the_eyes(command):
    Path("flat").mkdir()
    for name in ("left01", "left02", "right01", "right02"):
        shutil.copy(f"{name[:-2]}.png", f"flat/{name}.png")
    command("flat")
    assert_ranged(2)


def test_two_videos(command):
    command(film("left"), film("right"))
    assert_ranged(FRAMES)
    assert column("out/range.csv", "elapsed")[1] == "0.04"


def test_side_by_side(command):
    command("both.png", "--side-by-side")
    assert_ranged(1)
    command(film("both"), "--side-by-side", "--overwrite")
    assert_ranged(FRAMES)


def test_rectified_pictures_give_the_point_in_the_raw_left_camera_s_frame(command):
    images, point = rectified_pair()
    cv2.imwrite("both.png", np.hstack(images))
    command("both.png", "--side-by-side", "--rectified")
    (row,) = rows("out/range.csv")
    np.testing.assert_allclose([float(row[axis]) for axis in "xyz"], point, atol=0.004)


def test_units_can_be_given(command):
    write_calibration("squares.yml", 1 / 0.025)
    assert "--units" in command("left.png", "right.png", rig="squares.yml", status=2)
    command("left.png", "right.png", "--units", "0.025", rig="squares.yml")
    assert_ranged(1)


def test_a_later_box(command):
    command("dive", "--fps", "10", "--at", "0.2")
    assert column("out/range.csv", "status") == ["no_target", "no_target", "ok", "ok"]


def test_a_missing_or_damaged_image_does_not_shift_the_later_pairs(command):
    Path("dive/right/cam5_9.png").unlink()
    Path("dive/right/cam5_10.png").write_bytes(b"broken")
    said = command("dive")
    assert column("out/range.csv", "status") == ["ok", "no_match", "no_match", "ok"]
    assert "no partner in the other eye: cam4_9.png" in said


def test_a_shorter_video_is_told(command):
    assert "must start together" in command(film("left"), film("right", FRAMES - 1))
    assert "must start together" in Path("out/report.html").read_text(encoding="utf-8")
    assert column("out/range.csv", "status") == ["ok"] * (FRAMES - 1) + ["no_match"]


def test_a_knock_is_in_the_warnings_and_the_report(command):
    cv2.imwrite("right.png", pair(degrees=(0.5, 0, 0))[1])
    assert "turned 0.50 degrees" in command("left.png", "right.png")
    assert_ranged(1)
    assert "turned 0.50 degrees" in json.loads(Path("out/result.json").read_text())["warnings"][0]
    assert "Drift of the rig" in Path("out/report.html").read_text(encoding="utf-8")


def test_swapped_eyes_are_named(command):
    assert "look swapped" in command("right.png", "left.png")


@pytest.mark.parametrize(
    ("words", "rig", "cause"),
    [
        (["both.png"], "stereo.yml", "give RIGHT, or --side-by-side"),
        (["both.png", "right.png", "--side-by-side"], "stereo.yml", "one source too many"),
        (["left.png", "--side-by-side"], "stereo.yml", "240x360"),
        (["both.png", "both.png"], "stereo.yml", "960x360"),
        (["left.png", "nothing.png"], "stereo.yml", "nothing.png"),
        (["left.png", "right.png"], "flat_stereo", "calibrated at 640x480"),
        (["left.png", "right.png"], "dome_mono", "the rig has one camera"),
        (["left.png", "right.png"], "paper_head", "joints"),
        (["left.png", "right.png"], "info.yaml", "camera_info"),
        (["left.png", "right.png", "--box", "900,0,40,40"], "stereo.yml", "outside the 480x360 image"),
        (["dive", "--at", "9"], "stereo.yml", "beyond the last frame"),
        (["dive", "--fps", "0"], "stereo.yml", "fps: 0 is outside"),
        (["dive/left", "right.png"], "stereo.yml", "do not say which are pairs"),
        (["left.avi", "right.avi"], "stereo.yml", "25 frames a second"),
    ],
)
def test_what_cannot_work_is_refused_in_one_line_before_anything_is_written(command, words, rig, cause):
    write_info_rig(Path("info.yaml"))
    film("left"), film("right", rate=30)
    (line,) = command(*words, rig=rig, status=2).splitlines()
    assert cause in line
    assert not Path("out").exists()


def test_earlier_results_are_kept_unless_told(command):
    command("left.png", "right.png")
    assert "--overwrite" in command("dive", status=2)
    assert_ranged(1)


def test_one_camera_ranges_with_a_lens_file_and_a_size(command):
    height, width = cv2.imread("left.png").shape[:2]
    focal = 500.0
    matrix = [focal, 0, width / 2, 0, focal, height / 2, 0, 0, 1]
    to_middle = [round((width - BOX[2]) / 2 - BOX[0]), round((height - BOX[3]) / 2 - BOX[1])]
    cv2.imwrite("left.png", np.roll(cv2.imread("left.png"), to_middle, (1, 0)))
    lens = {"width": width, "height": height, "k": matrix, "d": [0] * 5, "distortion_model": "plumb_bob"}
    Path("lens.json").write_text(json.dumps(lens))
    command = partial(command, "--box", ",".join(map(str, np.add(BOX, (*to_middle, 0, 0)))))
    command(film("left"), "--size", "0.24", rig="lens.json")
    ranges = [float(row["range"]) for row in rows(Path("out/range.csv"))]
    assert ranges == pytest.approx([0.24 * focal / BOX[2]] * FRAMES, rel=0.005)
    assert "not metric" in command("left.avi", "--overwrite", rig="lens.json")
    last = rows(Path("out/range.csv"))[-1]
    assert (last["range"], float(last["relative_range"])) == ("", pytest.approx(focal / BOX[2], rel=0.005))
    assert "above zero" in command("left.avi", "--size", "0", rig="lens.json", status=2)
    assert "this has two" in command("left.png", "right.png", "--size", "0.24", status=2)
