"""Dives as they come off a vehicle: with gaps, loops, late boxes, other names and damage."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from replay.dives import (
    FRAMES,
    LEFT,
    PERIOD_NS,
    RIGHT,
    SELECTIONS,
    column,
    looped,
    messages,
    rows,
    write_bag,
    write_rig,
)

from uvms_vision.io import open_bag


def events():
    return [(row["event"], row["eye"], row["images"]) for row in rows("out/events.csv")]


def without(topic, frames=range(-1, FRAMES)):
    return [one for one in messages() if not (one.topic == topic and one.frame in frames)]


def renamed(prefix="", **names):
    return [one._replace(topic=prefix + names.get(one.topic, one.topic)) for one in messages()]


def same_ranges(plain):
    return column("out/range.csv", "range") == column(plain / "out/range.csv", "range")


def first_box(plain):
    row = next(row for row in rows(plain / "out/track.csv") if row["x"])
    return ",".join(row[key] for key in "xywh")


def test_each_lap_of_a_looping_bag_starts_afresh(plain, replay):
    replay(looped(3))
    for table in ("track.csv", "range.csv"):
        running_on = dict.fromkeys(["frame", "elapsed", "target_id"])
        lap = [row | running_on for row in rows(plain / "out" / table)]
        assert [row | running_on for row in rows(Path("out", table))] == 3 * lap
    assert [float(time) for time in column("out/track.csv", "elapsed")] == pytest.approx(
        np.arange(3 * FRAMES) / 10
    )
    assert column("out/events.csv", "event").count("time_jumped") == 2


def test_a_clock_that_is_set_on_the_way_is_no_gap(replay):
    years_ns = 50 * 365 * 86_400 * 10**9
    replay([one.moved(time_ns=years_ns, stamp_ns=years_ns) if one.frame > 5 else one for one in messages()])
    assert [event for event, _, _ in events()] == ["selected", "time_jumped"]
    assert float(column("out/track.csv", "elapsed")[-1]) == pytest.approx(1.1)


def test_missing_images_are_counted_and_give_no_range(replay):
    replay(without(RIGHT, [3, 4, FRAMES - 1]))
    assert events()[1:] == [("images_missing", "right", "2"), ("images_missing", "right", "1")]
    assert [int(row["frame"]) for row in rows("out/range.csv") if not row["range"]] == [0, 3, 4, FRAMES - 1]


def test_a_bad_image_is_skipped_and_named(replay):
    said = replay([m.changed(step=7) if (m.topic, m.frame) == (LEFT, 4) else m for m in messages()])
    assert "images skipped: 1" in said
    assert "step 7 contradicts" in said
    assert column("out/track.csv", "state")[1:] == ["tracking"] * (FRAMES - 2)


def test_streams_that_arrive_late_change_no_range(plain, replay):
    delays = {RIGHT: PERIOD_NS + 5, "/joint_states": PERIOD_NS // 2, SELECTIONS: PERIOD_NS}
    replay([one.moved(time_ns=delays.get(one.topic, 0)) for one in messages()])
    assert same_ranges(plain)


@pytest.mark.parametrize("topic", [LEFT, RIGHT, "/joint_states"])
def test_a_topic_that_was_recorded_late_is_waited_for(plain, replay, topic):
    late = [one.moved(time_ns=6 * PERIOD_NS) if one.topic == topic else one for one in messages()]
    said = replay(late, "--box", first_box(plain))
    assert column("out/range.csv", "status") == ["ok"] * FRAMES
    assert ("camera's delay, from stamp to recording, is 0.60 s longer" in said) == (topic != "/joint_states")


def test_images_that_come_later_than_the_settings_allow_are_named(plain, replay):
    Path("short.yaml").write_text("sync: {max_wait: 0.15}")
    late = [one.moved(time_ns=5 * PERIOD_NS) if one.topic == RIGHT else one for one in messages()]
    assert "recorded late, by more than sync.max_wait, 0.15 s" in replay(late, "--settings", "short.yaml")


def test_stamps_that_are_offset_are_named_with_the_setting_that_pairs_them(replay):
    skewed = [one.moved(stamp_ns=-35 * 10**6) if one.topic == RIGHT else one for one in messages()]
    assert "0.035 s apart, and sync.max_skew is 0.012 s" in replay(skewed)
    assert "max_skew" in Path("out/result.json").read_text()


def test_swapped_cameras_are_named(plain, replay):
    assert "swapped" in replay(messages(), "--left", RIGHT, "--right", LEFT, "--box", first_box(plain))


def test_stamps_may_count_from_zero_while_the_recorder_has_the_wall_clock(plain, replay):
    first_ns = min(one.stamp_ns for one in messages() if one.topic == LEFT)
    stamped = [one for one in messages() if "header" in one.fields and one.stamp_ns >= first_ns]
    replay([one.moved(time_ns=17 * 10**17, stamp_ns=-first_ns) for one in stamped], "--box", first_box(plain))
    assert column("out/range.csv", "status")[1:] == ["ok"] * (FRAMES - 1)  # No joints come before the first.
    assert column("out/range.csv", "stamp")[0] == "0.000000000"


def test_a_camera_info_of_another_resolution_is_refused(replay):
    def halved(one):
        return one.changed(k=np.ravel(np.diag([0.5, 0.5, 1]) @ np.reshape(one.fields["k"], (3, 3))))

    content = [halved(one) if one.topic == "/right/camera_info" else one for one in messages()]
    said = replay(content, rig=write_rig("info.yaml", "camera_info"), status=2)
    assert "/right/camera_info: the principal point (80, 60) does not suit an image size of 320x240" in said


def test_a_late_box_catches_up_and_a_release_ends_the_target(plain, replay):
    (box,) = (one for one in messages() if one.topic == SELECTIONS)
    release = box.moved(time_ns=8 * PERIOD_NS, stamp_ns=8 * PERIOD_NS).changed(release=True)
    replay([*without(SELECTIONS), box.moved(time_ns=3 * PERIOD_NS), release])
    ranges = column(plain / "out/range.csv", "range")
    assert column("out/range.csv", "range") == [""] * 4 + ranges[4:9] + [""] * 3
    assert [event for event, _, _ in events()] == ["selected", "released"]


def test_a_recorded_click_without_a_drag_is_refused_and_the_rest_goes_on(plain, replay):
    (box,) = (one for one in messages() if one.topic == SELECTIONS)
    click = box.moved(time_ns=3 * PERIOD_NS).changed(box={"x": 50.0, "y": 50.0})
    assert "selections refused: 1" in replay([*messages(), click])
    assert same_ranges(plain)


def test_a_bag_with_no_selection_says_what_to_do(replay):
    assert "holds no selection, so nothing is tracked; give --box" in replay(without(SELECTIONS))
    assert set(column("out/track.csv", "state")) == {"idle"}


def test_joints_by_other_names_give_no_range_and_a_warning(replay):
    others = [m.changed(name=list("abcd")) if m.topic == "/joint_states" else m for m in messages()]
    assert "the head's joints are not known" in replay(others)
    assert set(column("out/range.csv", "range")) == {""}


def test_a_bag_that_was_cut_short_gives_the_frames_before_the_cut(plain, replay):
    bag = write_bag("cut", messages())
    (bag / "metadata.yaml").unlink()
    os.truncate(bag / "data_0.mcap", (bag / "data_0.mcap").stat().st_size * 11 // 20)
    assert "was cut short" in replay(bag)
    assert rows("out/range.csv")[:6] == rows(plain / "out/range.csv")[:6]
    assert "was cut short" in json.loads(Path("out/result.json").read_text())["warnings"][0]


def test_png_images_give_what_raw_ones_do(plain, replay):
    replay(messages("png"))
    assert same_ranges(plain)


def test_the_lens_can_come_from_the_bag(plain, replay):
    write_rig("rig.yaml", lens="camera_info")
    replay(plain / "dive")
    assert same_ranges(plain)
    zero = [m.changed(k=[0.0] * 9) if m.topic == "/right/camera_info" else m for m in messages()]
    assert "/right/camera_info: " in replay(zero, "--overwrite", status=2)


def test_topics_are_found_in_a_namespace_and_the_results_stay_in_it(plain, replay):
    debug = [one._replace(topic="/rov/target/debug_image") for one in messages() if one.topic == LEFT]
    replay([*renamed("/rov"), *debug])
    assert same_ranges(plain)
    assert {"/rov/target/range", "/tf"} <= open_bag("out/bag").topics.keys()


def test_two_vehicles_are_listed_and_one_name_settles_it(plain, replay):
    bag = write_bag("both", [*renamed("/a"), *renamed("/b")])
    assert "choose a topic with --left: /a/left/image_raw, /b/left/image_raw" in replay(bag, status=2)
    replay(bag, "--left", "b/left/image_raw")
    assert all(
        name.startswith("/b/") for name in json.loads(Path("out/result.json").read_text())["topics"].values()
    )
    assert same_ranges(plain)


def test_cameras_that_name_no_side_are_not_guessed(plain, replay):
    bag = write_bag("numbered", renamed(**{LEFT: "/cam0/image", RIGHT: "/cam1/image"}))
    assert "choose a topic with --left: /cam0/image, /cam1/image" in replay(bag, status=2)
    replay(bag, "--left", "/cam0/image")
    assert same_ranges(plain)


@pytest.mark.parametrize(
    ("topic", "cause"), [(RIGHT, "one camera's images"), ("/joint_states", "no JointState")]
)
def test_a_missing_input_is_refused_with_the_topics_that_are_there(replay, topic, cause):
    said = replay(without(topic), status=2)
    assert cause in said
    assert f"{LEFT} ({FRAMES} sensor_msgs/msg/Image)" in said
    assert not Path("out").exists()


def test_every_real_bag_is_replayed_or_refused_with_its_topics(data, replay):
    frames = {}
    for path in sorted((data / "bags").resolve().glob("*/*")):
        topics = open_bag(path).topics.values()
        cameras = [topic for topic in topics if topic.type.endswith("Image") and topic.count]
        if len(cameras) != 1:
            said = replay(path, "--overwrite", rig=None, status=2)
            assert all(topic.name in said for topic in cameras or topics), path
        for camera in cameras:
            named = ["--left", camera.name] if len(cameras) > 1 else []
            replay(path, "--box", "10,10,40,40", "--overwrite", *named, rig=None)
            frames[path.name] = len(rows("out/track.csv"))
            assert frames[path.name] == camera.count, path
    assert (frames["tiny_svo.bag"], frames["amber_soccer_goal_partial"]) == (10, 2)
