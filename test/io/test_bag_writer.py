from contextlib import closing

import pytest
from made_bags import write_db3
from rosbags.highlevel import AnyReader

from uvms_vision.io import create_bag, open_bag
from uvms_vision.io.bags.layout import bags_in
from uvms_vision.io.shipped import shipped_definitions
from uvms_vision.messages.target import selection_fields, selection_from
from uvms_vision.ranging.sighting import Selection

SELECTION = Selection((1.0, 2.0, 30.0, 40.0), "right", 1_700_000_000_123_456_789)
KIND = "uvms_vision/msg/Selection"


@pytest.fixture
def written(tmp_path):
    with closing(create_bag(tmp_path / "bag")) as bag:
        bag.add_topic("/target/selection", KIND)
        bag.add_topic("/tf_static", "tf2_msgs/msg/TFMessage", latched=True)
        bag.write("/target/selection", 5, selection_fields(SELECTION))
        bag.write("/tf_static", 9, {})
        with pytest.raises(KeyError, match="has no relaese"):
            bag.write("/target/selection", 7, {"relaese": True})
    return bag.path


def test_another_reader_finds_the_times_the_latching_and_the_fields(written):
    with AnyReader([written]) as reader:
        assert (reader.start_time, reader.message_count) == (5, 2)
        durabilities = [one.ext.offered_qos_profiles[0].durability.name for one in reader.connections]
        assert durabilities == ["VOLATILE", "TRANSIENT_LOCAL"]
        box, frames = (reader.deserialize(data, one.msgtype) for one, _, data in reader.messages())
    assert selection_from(box.header.stamp, box.eye, box.box) == SELECTION
    assert (box.release, frames.transforms) == (False, [])


def test_our_messages_are_read_from_a_humble_bag_that_has_no_definitions(written, tmp_path):
    (record,) = open_bag(written).records(["/target/selection"])
    humble = write_db3(tmp_path / "humble.db3", [(record.topic, KIND, record.time_ns, record.data)])
    (found,) = open_bag(humble, shipped_definitions()).messages()
    assert selection_from(found.message.header.stamp, found.message.eye, found.message.box) == SELECTION


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["dive_0.mcap", "dive_1.mcap"], ["."]),
        (["metadata.yaml", "reef.db3", "stray.db3"], ["."]),
        (["wreck.bag", "reef.bag", "notes.txt"], ["reef.bag", "wreck.bag"]),
        (
            ["d10/a.mcap", "d2/metadata.yaml", "c.bag", "photos/a.jpg", ".trash/a.mcap"],
            ["c.bag", "d2", "d10"],
        ),
    ],
)
def test_a_folder_is_one_bag_or_holds_several(tmp_path, files, expected):
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert bags_in(tmp_path) == [tmp_path / name for name in expected]
