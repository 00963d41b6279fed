import re
from pathlib import Path

import numpy as np
import pytest
from replay.dives import FRAMES, LEFT, column, rows, write_bag
from replay.marked import NUMBER, RIG_FROM_MARKER, SIZE, marked
from transforms3d.quaternions import quat2mat

from uvms_vision.cli.main import main
from uvms_vision.io import open_bag


def test_markers_reach_the_table_the_bag_and_the_report(replay):
    replay(marked(range(3, 9)), "--marker-size", SIZE)
    table = rows("out/markers.csv")
    assert [(row["frame"], row["name"]) for row in table] == [
        (str(n), f"marker_{NUMBER}") for n in range(3, 9)
    ]
    for row in table:
        assert [float(row[axis]) for axis in "xyz"] == pytest.approx(RIG_FROM_MARKER[:3, 3], abs=0.003)
        rotation = quat2mat([float(row[f"q{axis}"]) for axis in "wxyz"])
        assert np.abs(rotation - RIG_FROM_MARKER[:3, :3]).max() < 0.03
    bag = open_bag("out/bag")
    assert [len(one.message.markers) for one in bag.messages("/markers")] == [0] * 3 + [1] * 6 + [0] * 3
    links = [link for one in bag.messages("/tf") for link in one.message.transforms]
    parents = [link.header.frame_id for link in links if link.child_frame_id == f"marker_{NUMBER}"]
    assert parents == ["rig_optical_frame"] * 6 + ["unseen"]
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert 'aria-label="Distance, m"' in page
    assert re.search(r"frame 3, new marker", page)


def test_the_marker_nodes_parameters_apply_and_one_eye_carries_on_alone(replay):
    Path("set.yaml").write_text(
        f"version: 1\ndictionary: 36h11\nsize: {SIZE}\nmarkers: {{{NUMBER}: {{name: claw}}}}"
    )
    Path("params.yaml").write_text(
        "/**: {ros__parameters: {rig: rig.yaml}}\n/**/markers: {ros__parameters: {marker_set: set.yaml}}"
    )
    one_eyed = [one for one in marked(range(2, 6)) if (one.topic, one.frame) != (LEFT, 4)]
    replay(one_eyed, "--markers", "--settings", "params.yaml", rig=None)
    assert [(row["frame"], row["name"], row["status"]) for row in rows("out/markers.csv")] == [
        (str(frame), "claw", "ok") for frame in range(2, 6)
    ]
    assert column("out/track.csv", "frame") == [str(frame) for frame in range(FRAMES) if frame != 4]


def test_a_marker_with_no_size_has_corners_and_a_warning(replay):
    assert "markers with no pose: 1, because" in replay(marked([0]), "--markers")
    (row,) = rows("out/markers.csv")
    assert (row["status"], row["x"], bool(row["u0"])) == ("no_size", "", True)


@pytest.mark.parametrize(
    ("options", "cause"), [(["--marker-size", "80"], "size: 80.0 is outside"), (["--dictionary", "qr"], "qr")]
)
def test_bad_marker_options_are_refused_before_anything_is_written(plain, replay, options, cause):
    assert cause in replay(plain / "dive", *options, status=2)
    assert not Path("out").exists()


def test_markers_go_to_a_worker_and_count_in_what_a_rerun_skips(here, capsys):
    write_bag("cruise/dive", marked([0]))
    words = [
        "replay",
        "cruise",
        "--rig",
        "rig.yaml",
        "--out",
        "out",
        "--no-video",
        "--marker-set",
        "set.yaml",
    ]
    for size, status in ((SIZE, 0), (SIZE, 0), (2 * SIZE, 2)):
        Path("set.yaml").write_text(f"version: 1\ndictionary: 36h11\nmarkers: {{{NUMBER}: {{size: {size}}}}}")
        assert main(words) == status
        assert column("out/summary.csv", "markers") == ["" if status else "1"]
    said = capsys.readouterr().out
    assert "0 replayed, 1 finished before" in said
    assert "differ in markers" in said
