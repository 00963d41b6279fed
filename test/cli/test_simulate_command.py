from pathlib import Path

import numpy as np
import pytest
from replay.dives import rows, write_rig

from uvms_vision.cli.main import main
from uvms_vision.io import open_bag
from uvms_vision.messages.target import vector_from


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_rig("rig.yaml")


def simulate(*options):
    return main(
        ["simulate", "--out", "dive", "--rig", "rig.yaml", "--seconds", "0.5", "--fps", "8", *options]
    )


def test_a_dive_is_written_with_its_truth_and_replays(capsys):
    assert simulate("--images", "jpeg") == 0
    bag = open_bag("dive")
    assert {name: topic.count for name, topic in bag.topics.items()} == {
        **{
            f"/{eye}/{part}": 4
            for eye in ("left", "right")
            for part in ("image_raw/compressed", "camera_info")
        },
        "/joint_states": 20,
        "/sim/truth": 4,
        "/target/selection": 1,
    }
    assert main(["replay", "dive", "--rig", "rig.yaml", "--out", "out"]) == 0
    truth = np.linalg.norm(vector_from(list(bag.messages(["/sim/truth"]))[-1].message.point))
    last = rows("out/range.csv")[-1]
    assert abs(float(last["range"]) - truth) < 4 * float(last["range_sigma"])
    assert simulate() == 2
    assert "add --overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--seconds", "0.01"], "--seconds: 0.01 is less than one frame"),
        (["--distance", "500"], "--distance: 500.0 is outside 0.3 to 10 m"),
        (["--fps", "0"], "--fps: rate: 0.0 is outside"),
        (["--out", "rig.yaml"], "rig.yaml: is a file"),
        (["--rig", "open.yaml"], "a simulated camera needs a lens of its own"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(options, cause, capsys):
    write_rig("open.yaml", lens="camera_info")
    assert simulate(*options) == 2
    assert cause in capsys.readouterr().err
    assert not Path("dive").exists()


def test_a_real_recording_is_never_replaced(capsys):
    Path("dive").mkdir()
    Path("dive/dive_0.db3").write_bytes(b"SQLite format 3\0")
    assert simulate("--overwrite") == 2
    assert "did not write" in capsys.readouterr().err
