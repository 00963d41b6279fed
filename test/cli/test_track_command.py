import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

from uvms_vision.cli.main import main
from uvms_vision.io import open_source, write_image
from uvms_vision.tracking import Tracker, TrackerSettings
from uvms_vision.version import VERSION

BOX = "40,30,32,32"


@pytest.fixture
def dive(tmp_path, monkeypatch):
    """The working folder, where `dive` holds six frames of a scene that moves 3 px right in each."""
    coarse = np.random.default_rng(0).integers(0, 256, (20, 32, 3), np.uint8)
    scene = cv2.resize(coarse, (192, 120), interpolation=cv2.INTER_CUBIC)
    for number in range(6):
        write_image(tmp_path / f"dive/{number}.png", np.roll(scene, 3 * number, axis=1))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "dive"


def track(*options, source="dive", box=BOX):
    return main(["track", str(source), "--box", box, "--out", "out", *options])


def rows():
    with Path("out/track.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def boxes():
    return np.array([[float(row[key]) for key in "xywh"] for row in rows()])


def test_it_writes_a_row_and_an_annotated_picture_for_each_frame(dive, capsys):
    assert track("--fps", "10") == 0
    assert list(rows()[0]) == ["frame", "stamp", "x", "y", "w", "h", "confidence", "state"]
    assert [(row["frame"], row["stamp"], row["state"]) for row in rows()] == [
        (str(n), f"0.{n}00000000", "tracking") for n in range(6)
    ]
    assert boxes()[0].tolist() == [40, 30, 32, 32]
    assert boxes()[-1, 0] == pytest.approx(55, abs=4)
    video = open_source("out/track.avi")
    assert (video.length, video.rate) == (6, 10)
    blue, green, red = next(iter(video)).image[30, 44:68].mean(axis=0)
    assert green > max(blue, red) + 50
    shown = capsys.readouterr()
    assert "6/6" in shown.err
    assert shown.out.startswith("6 frames: 6 tracking")


def test_every_option_reaches_the_tracker(dive):
    Path("settings.yaml").write_text("particles: 3\nseed: 1\nmethod: template")
    mask = np.ones((120, 192), np.uint8)
    mask[:45] = 0
    write_image("mask.png", mask)
    assert track("--settings", "settings.yaml", "--method", "paper", "--seed", "7", "--mask", "mask.png") == 0
    tracker = Tracker(TrackerSettings(method="paper", seed=7, particles=3))
    first, *rest = open_source(dive)
    tracks = [tracker.init(first.image, [40, 30, 32, 32], mask), *(tracker.update(f.image) for f in rest)]
    np.testing.assert_allclose(boxes(), [result.box for result in tracks], atol=1e-3)


@pytest.mark.parametrize("box", ["-8,30,40,32", "(0, 30, 32, 32)", "0\t30\t3.2e1\t32\r"])
def test_a_box_can_be_pasted_or_hang_over_the_edge(dive, box):
    assert track("--no-video", box=box) == 0
    assert boxes()[0].tolist() == [0, 30, 32, 32]


def test_results_are_replaced_only_when_told_and_only_by_a_run_that_starts(dive, capsys):
    assert track() == 0
    assert track() == 2
    assert "add --overwrite" in capsys.readouterr().err
    assert track("--overwrite", box="900,900,20,20") == 2
    assert track("--overwrite", source="out/track.avi") == 2
    assert "is the input" in capsys.readouterr().err
    assert len(rows()) == open_source("out/track.avi").length == 6
    assert track("--overwrite", "--no-video") == 0
    assert [path.name for path in Path("out").iterdir()] == ["track.csv"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--box", "1,2,3"], "--box: expected four numbers"),
        (["--box", "1,2,3,wide"], "expected a number, got 'wide'"),
        (["--box", "10,10,0,0"], "too small"),
        (["--box", "500,10,20,20"], "outside the 192x120 image"),
        (["--fps", "29,97"], "decimal comma; write 29.97"),
        (["--fps", "-1"], "fps: -1 is outside"),
        (["--method", "magic"], "invalid choice"),
        (["--seed", "-1"], "seed: -1 is outside"),
        (["--settings", "absent\n.yaml"], "no such file"),
        (["--mask", "absent.png"], "absent.png: no such file"),
        (["--topic", "/left"], "is not a bag"),
        (["--out", "dive/0.png"], "dive/0.png"),
        (["--colour"], "unrecognized arguments"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(dive, capsys, options, cause):
    assert track(*options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("uvms-vision: error: ")
    assert cause in line
    assert not Path("out").exists()


def test_trouble_part_way_names_the_frame_and_keeps_the_rows_before(dive, capsys):
    (dive / "2.png").write_bytes(b"junk")
    write_image(dive / "4.png", np.zeros((60, 80), np.uint8))
    assert track() == 2
    assert [row["frame"] for row in rows()] == ["0", "1", "3"]
    shown = capsys.readouterr().err
    assert "uvms-vision: warning: skipping frame 2" in shown
    assert "uvms-vision: error: dive: frame 4: " in shown


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"uvms-vision {VERSION}\n"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_readable_results(dive, stop):
    for number in range(6, 3000):
        (dive / f"{number}.png").hardlink_to(dive / f"{number % 6}.png")
    words = [sys.executable, "-m", "uvms_vision", "track", dive, "--box", BOX, "--out", dive.parent / "out"]
    video = Path("out/track.avi")
    with subprocess.Popen(
        words,
        cwd=Path(__file__).parents[2],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job starts with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # Only what has left the encoder's buffer outlives a kill.
        while process.poll() is None and not (
            video.exists() and len(rows()) > 3 and (stop != signal.SIGKILL or video.stat().st_size > 50_000)
        ):
            time.sleep(0.02)
        process.send_signal(stop)
        shown = process.stderr.read()
    pictures = len(list(open_source(video)))
    assert 0 < pictures <= len(boxes()) < 3000
    if stop != signal.SIGKILL:
        assert process.returncode == 130
        assert shown.endswith("uvms-vision: stopped; the results so far are kept\n")
        assert pictures >= len(rows()) - 1


def test_it_runs_on_real_footage(data, tmp_path, monkeypatch):
    sequence = data.resolve() / "tracking/icra_bag_0243"
    truth = (sequence / "groundtruth_rect.txt").read_text().splitlines()
    monkeypatch.chdir(tmp_path)
    assert track(source=sequence, box=truth[0]) == 0
    assert len(rows()) == open_source("out/track.avi").length == len(truth)
