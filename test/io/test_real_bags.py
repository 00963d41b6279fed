"""Bags from other people's recorders, against counts that owe nothing to our reader."""

import sqlite3
from collections import Counter
from contextlib import closing

import pytest
import zstandard
from mcap.records import Channel, Message
from mcap.stream_reader import StreamReader
from rosbags import rosbag1

from uvms_vision.errors import InputError
from uvms_vision.io import lens_from_camera_info, open_bag, open_source

STRAY_COPY = "test.db3"


def independent_count(file, scratch):
    if file.suffix == ".zstd":
        plain = scratch / file.stem
        plain.write_bytes(zstandard.ZstdDecompressor().decompressobj().decompress(file.read_bytes()))
        return independent_count(plain, scratch)
    if file.suffix == ".db3" and file.name != STRAY_COPY:
        with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as database:
            rows = database.execute("SELECT name FROM messages JOIN topics ON topics.id = topic_id")
            return Counter(name for (name,) in rows)
    if file.suffix == ".mcap":
        with file.open("rb") as stream:
            records = list(StreamReader(stream).records)
        topics = {record.id: record.topic for record in records if isinstance(record, Channel)}
        return Counter(topics[record.channel_id] for record in records if isinstance(record, Message))
    if file.suffix == ".bag":
        with rosbag1.Reader(file) as reader:
            return Counter(connection.topic for connection, *_ in reader.messages())
    return Counter()


def test_every_bag_is_read_with_the_right_count(data, tmp_path):
    paths = sorted((data / "bags").resolve().glob("*/*"))
    assert paths
    for path in paths:
        files = path.iterdir() if path.is_dir() else [path]
        expected = sum((independent_count(file, tmp_path) for file in files), Counter())
        bag = open_bag(path)
        assert {name: topic.count for name, topic in bag.topics.items() if topic.count} == expected, path
        if not expected:
            with pytest.raises(InputError, match="holds no messages"):
                bag.records()
            continue
        records = list(bag.records())
        assert Counter(record.topic for record in records) == expected, path
        assert [record.time_ns for record in records] == sorted(record.time_ns for record in records), path
        # Dashing's test types are defined nowhere, and rosbags has no service events.
        if not path.name.startswith("dashing"):
            topics = [name for name in expected if not name.endswith("_service_event")]
            assert Counter(m.topic for m in bag.messages(topics)) == {name: expected[name] for name in topics}


def test_a_wrong_definition_in_the_bag_gives_way_to_that_of_ros(data):
    logged = next(open_bag(data / "bags/ros2/talker_db3").messages(["/rosout"])).message
    assert "Hello" in logged.msg


def test_images_and_their_calibration_come_out_of_a_ros1_bag(data):
    bag = open_bag(data / "bags/ros1/tiny_svo.bag")
    info = next(name for name, topic in bag.topics.items() if topic.type.endswith("CameraInfo"))
    lens = lens_from_camera_info(next(bag.messages([info])).message)
    assert [frame.size for frame in open_source(bag.path)] == [lens.size] * 10


def test_the_last_file_of_a_split_bag_is_read_alone(data, caplog):
    assert len(list(open_source(data / "bags/ros2_images/amber_soccer_goal_partial"))) == 2
    assert "12 of 13 files" in caplog.text
