"""What a replay of a sound dive leaves."""

import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from replay.dives import FRAMES, LEFT, column, messages, rows, steps, write_bag
from rosbags.highlevel import AnyReader
from transforms3d.quaternions import quat2mat

from uvms_vision.io import open_source
from uvms_vision.io.tables import Seconds
from uvms_vision.messages.target import nanoseconds, vector_from
from uvms_vision.optics.geometry import make_pose

TABLES = ("track.csv", "range.csv", "events.csv")


def read_back(bag):
    """By rosbags' own reader, which knows our types only from the bag."""
    found = {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            found.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))
    return found


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_two_replays_give_identical_tables_and_bags(plain, replay):
    replay(plain / "dive")
    for name in (*TABLES, "bag/data_0.mcap"):
        assert Path("out", name).read_bytes() == (plain / "out" / name).read_bytes(), name


def test_the_ranges_are_those_of_the_dive_and_carry_the_images_stamps(plain):
    table = rows(plain / "out/range.csv")
    assert [row["stamp"] for row in table] == [str(Seconds(step.moment.stamp_ns)) for step in steps()]
    # The box is recorded just after the first image.
    assert [row["status"] for row in table] == ["no_target"] + ["ok"] * (FRAMES - 1)
    for row, step in zip(table[1:], steps()[1:], strict=True):
        assert float(row["range"]) == pytest.approx(step.measurement.range, abs=1e-6)
        assert float(row["true_range"]) == pytest.approx(np.linalg.norm(step.truth), abs=1e-6)
        assert float(row["range"]) == pytest.approx(float(row["true_range"]), rel=0.05)


def test_another_reader_opens_the_bag_and_finds_the_tables_in_it(plain):
    found = read_back(plain / "out/bag")
    assert [track.box.x for track in found["/target/track"][1:]] == pytest.approx(
        [float(x) for x in column(plain / "out/track.csv", "x")[1:]], abs=1e-3
    )
    assert [one.range for one in found["/target/range"][1:]] == pytest.approx(
        [float(length) for length in column(plain / "out/range.csv", "range")[1:]], abs=1e-6
    )
    with (plain / "out/bag/data_0.mcap").open("rb") as file:
        reader = make_reader(file)
        assert reader.get_header().profile == "ros2"
        counts = Counter(channel.topic for _, channel, _ in reader.iter_messages())
    assert counts == {topic: len(each) for topic, each in found.items()}


def test_the_bag_has_the_surface_and_its_frame(plain):
    found = read_back(plain / "out/bag")
    surface = found["/target/surface"][-1]
    links = [one for tf in found["/tf"] for one in tf.transforms if one.child_frame_id == "target_surface"]
    turn = links[-1].transform.rotation
    assert links[-1].header == surface.header
    assert quat2mat([turn.w, turn.x, turn.y, turn.z])[:, 2] == pytest.approx(vector_from(surface.normal))
    assert surface.normal.y < -0.8  # The seabed faces up.
    assert 0.24 < surface.width < 0.33


def test_tf_reaches_from_the_vehicle_to_the_target_and_the_cameras(plain):
    found, last = read_back(plain / "out/bag"), steps()[-1]
    links = {
        one.child_frame_id: one for topic in ("/tf_static", "/tf") for one in found[topic][-1].transforms
    }
    assert nanoseconds(links["target"].header.stamp) == last.moment.stamp_ns

    def vehicle_from(frame):
        if frame == "base_link":
            return np.eye(4)
        move, turn = links[frame].transform.translation, links[frame].transform.rotation
        pose = make_pose(quat2mat([turn.w, turn.x, turn.y, turn.z]), vector_from(move))
        return vehicle_from(links[frame].header.frame_id) @ pose

    rig_from_vehicle = np.linalg.inv(vehicle_from("rig_optical_frame"))
    assert (rig_from_vehicle @ vehicle_from("target"))[:3, 3] == pytest.approx(last.measurement.position)
    eyes = [vehicle_from(f"{eye}_camera_optical_frame")[:3, 3] for eye in ("left", "right")]
    assert np.linalg.norm(eyes[0] - eyes[1]) == pytest.approx(last.measurement.baseline)


def test_the_video_has_both_eyes_of_every_frame(plain):
    video = open_source(plain / "out/replay.avi")
    assert [frame.size[0] for frame in video] == [640] * FRAMES
    assert video.rate == 10


def test_a_box_takes_the_place_of_the_recorded_selection(plain, replay):
    box = ",".join(map(str, steps()[5].sighting.lead.box))
    replay(plain / "dive", "--box", box, "--at", "0.5")
    assert column("out/track.csv", "state") == ["idle"] * 5 + ["tracking"] * (FRAMES - 5)
    assert set(column("out/range.csv", "true_range")) == {""}
    by_time = Path("out/range.csv").read_bytes()
    replay(plain / "dive", "--box", box, "--at", Seconds(steps()[5].moment.stamp_ns), "--overwrite")
    assert Path("out/range.csv").read_bytes() == by_time


def test_a_box_can_lie_on_the_right_image(plain, replay):
    replay(plain / "dive", "--box", ",".join(map(str, steps()[0].sighting.views[1].box)), "--eye", "right")
    assert set(column("out/track.csv", "eye")) == {"right"}
    assert float(column("out/range.csv", "range")[-1]) == pytest.approx(
        steps()[-1].measurement.range, rel=0.03
    )


def test_with_no_rig_it_tracks_in_pixels_and_leaves_no_earlier_ranges(plain, replay):
    shutil.copytree(plain / "out", "out")
    Path("out/notes.txt").write_text("mine")
    replay(plain / "dive", "--overwrite", rig=None)
    assert column("out/track.csv", "state")[1:] == ["tracking"] * (FRAMES - 1)
    assert not {"range.csv", "replay.avi"} & {path.name for path in Path("out").iterdir()}
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_launch_files_parameters_apply_and_are_recorded(plain, replay):
    Path("params.yaml").write_text(
        "/**: {ros__parameters: {use_sim_time: true, rig: rig.yaml, frame_prefix: rov/}}\n"
        "/**/ranging: {ros__parameters: {max_relative_sigma: 1e-4}}\n"
        "/**/head: {ros__parameters: {baseline: 0.2}}\n"
    )
    replay(plain / "dive", "--settings", "params.yaml", "--seed", "7", rig=None)
    assert set(column("out/range.csv", "status")[1:]) == {"too_uncertain"}
    assert read_back(Path("out/bag"))["/target/range"][0].header.frame_id == "rov/rig_optical_frame"
    settings = json.loads(Path("out/result.json").read_text())["job"]["settings"]
    assert (settings["max_relative_sigma"], settings["tracker.seed"]) == (1e-4, 7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--box", "1,2,3"], "--box: expected four numbers"),
        (["--box", "900,900,20,20"], "outside"),
        (["--box", "9,9,20,20", "--at", "60"], "--at 60 is neither 0 to 1.100 s"),
        (["--at", "1"], "give --box too"),
        (["--rig", "flat_stereo"], "the left image is 320x240, but its lens was calibrated at 640x480"),
        (["--rig", "absent.yaml"], "absent.yaml"),
        (["--settings", "misspelt.yaml"], "misspelt.yaml: histroy: unknown key; did you mean 'history'?"),
        (["--left", "/sonar"], f"--left: /sonar holds no Image; it has {LEFT}"),
        (["--jobs", "0"], "--jobs: expected 1 or more"),
    ],
)
def test_bad_input_is_one_line_and_costs_no_earlier_results(plain, replay, options, cause):
    Path("misspelt.yaml").write_text("histroy: 2")
    before = contents(shutil.copytree(plain / "out", Path("out")))
    (line,) = replay(plain / "dive", "--overwrite", *options, status=2).splitlines()
    assert cause in line
    assert contents(Path("out")) == before


def test_results_are_replaced_only_when_told(plain, replay):
    before = contents(shutil.copytree(plain / "out", Path("out")))
    assert "add --overwrite" in replay(plain / "dive", status=2)
    assert contents(Path("out")) == before


@pytest.mark.parametrize(("bag", "out"), [("dive", "dive"), ("dive", "dive/results"), ("out/bag", "out")])
def test_the_input_is_never_changed(replay, bag, out):
    before = contents(write_bag(bag, messages()))
    assert "choose another folder" in replay(bag, "--out", out, "--overwrite", status=2)
    assert contents(Path(bag)) == before


def test_another_recording_in_the_results_folder_is_not_replaced(plain, replay):
    Path("out/bag").mkdir(parents=True)
    Path("out/bag/data_0.mcap").write_bytes(b"\x89MCAP0\r\n from another recorder")
    assert "did not write" in replay(plain / "dive", "--overwrite", status=2)


def test_a_setting_that_is_gone_is_reported_and_the_rest_applies(plain, replay):
    Path("params.yaml").write_text("/**/tracker: {ros__parameters: {guard_travel: true, tracker: {seed: 5}}}")
    assert "guard_travel: has no effect" in replay(plain / "dive", "--settings", "params.yaml")
    assert json.loads(Path("out/result.json").read_text())["job"]["settings"]["tracker.seed"] == 5
