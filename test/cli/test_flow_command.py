import csv
import struct
from pathlib import Path

import cv2
import numpy as np
import pytest

from uvms_vision.cli.main import main
from uvms_vision.errors import InputError
from uvms_vision.io import read_image, write_image
from uvms_vision.io.media.flo import read_flo, write_flo


@pytest.fixture
def dive(tmp_path, monkeypatch):
    """The working folder, where `dive` holds three frames of a scene that moves 2 px right in each."""
    coarse = np.random.default_rng(0).integers(0, 256, (24, 36, 3), np.uint8)
    scene = cv2.resize(coarse, (144, 96), interpolation=cv2.INTER_CUBIC)
    for number in range(3):
        write_image(tmp_path / f"dive/{number}.png", scene[:, 8 - 2 * number :][:, :128])
    monkeypatch.chdir(tmp_path)
    return tmp_path / "dive"


def flow(*options):
    return main(["flow", "dive", "--out", "out", *options])


def results():
    return sorted(path.name for path in Path("out").iterdir())


def rows():
    return list(csv.DictReader(Path("out/motion.csv").read_text().splitlines()))


def median_flow(number):
    return np.median(cv2.readOpticalFlow(f"out/{number:06d}.flo"), axis=(0, 1))


def test_it_writes_flow_pictures_and_the_cameras_motion(dive):
    assert flow() == 0
    assert median_flow(1) == pytest.approx((2, 0), abs=0.02)
    for name in ("flow", "variance", "boundaries"):
        assert read_image(f"out/000001_{name}.png").shape == (96, 128, 3)
    assert [(row["frame"], row["next_stamp"]) for row in rows()] == [
        ("0", "0.033333333"),
        ("1", "0.066666667"),
    ]
    assert [float(row["shift_x"]) for row in rows()] == pytest.approx([2, 2], abs=0.03)


def test_options_and_settings_are_obeyed(dive):
    Path("flow.yaml").write_text("paper:\n  tile: 8\n  margin: 1\n  prefilter: 1\n")
    options = "--method paper --settings flow.yaml --width 32 --frames 2 --no-pictures"
    assert flow(*options.split()) == 0
    assert results() == ["000000.flo", "motion.csv"]
    assert read_flo("out/000000.flo").shape == (24, 32, 2)
    assert median_flow(0) == pytest.approx((0.5, 0), abs=0.2)


def test_earlier_results_are_replaced_only_when_asked_and_other_files_stay(dive, capsys):
    assert flow("--width", "32") == 0
    Path("out/notes.png").write_text("mine")
    assert flow() == 2
    assert "add --overwrite" in capsys.readouterr().err
    assert flow("--overwrite", "--frames", "2", "--no-pictures") == 0
    assert results() == ["000000.flo", "motion.csv", "notes.png"]


def test_a_damaged_frame_is_stepped_over(dive):
    (dive / "1.png").write_bytes(b"junk")
    assert flow() == 0
    assert median_flow(0) == pytest.approx((4, 0), abs=0.02)
    assert [row["next_stamp"] for row in rows()] == ["0.066666667"]


def test_a_motion_that_cannot_be_told_is_left_empty(dive):
    write_image(dive / "2.png", np.zeros((96, 128), np.uint8))
    assert flow() == 0
    assert [bool(row["shift_x"]) for row in rows()] == [True, False]


def test_a_change_of_size_names_the_frame_and_keeps_what_is_done(dive, capsys):
    write_image(dive / "2.png", np.zeros((50, 50), np.uint8))
    assert flow() == 2
    assert "frame 2: image: its size changed from 128x96 to 50x50" in capsys.readouterr().err
    assert len(rows()) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--frames 1", "2 or more"),
        ("--width 3", "side outside"),
        ("--longest -1", "0.001 px or more"),
        ("--out dive", "is the input"),
        ("--out dive/0.png", "not a directory"),
        ("--settings missing.yaml", "no such file"),
    ],
)
def test_bad_input_is_named_and_costs_no_earlier_results(dive, capsys, options, cause):
    write_flo("out/000000.flo", np.ones((2, 2, 2)))
    assert flow("--overwrite", *options.split()) == 2
    assert cause in capsys.readouterr().err
    assert median_flow(0).tolist() == [1, 1]


def test_one_frame_is_too_few(dive, capsys):
    for name in ("1.png", "2.png"):
        (dive / name).unlink()
    assert flow() == 2
    assert "needs two frames" in capsys.readouterr().err


def test_flo_files_agree_with_opencvs_and_keep_what_is_unknown(tmp_path):
    field, path = np.random.default_rng(0).normal(size=(3, 5, 2)).astype(np.float32), tmp_path / "a.flo"
    cv2.writeOpticalFlow(str(path), field)
    assert np.array_equal(read_flo(path), field)
    field[1, 2] = np.nan
    write_flo(path, field)
    assert cv2.readOpticalFlow(str(path))[1, 2].min() > 1e9
    assert np.array_equal(read_flo(path), field, equal_nan=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is not a .flo file"),
        (b"PIEH" + struct.pack("<ii", 2, 2) + bytes(31), "has 43 bytes"),
        (b"PIEH" + struct.pack("<ii", -1, 2), "empty"),
        (b"PIEH" + struct.pack("<ii", 2**30, 2**30), "past the limit"),
    ],
)
def test_a_bad_flo_file_is_named(tmp_path, content, cause):
    (tmp_path / "a.flo").write_bytes(content)
    with pytest.raises(InputError, match=f"a.flo: .*{cause}"):
        read_flo(tmp_path / "a.flo")
