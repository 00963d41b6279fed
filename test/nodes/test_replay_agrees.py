"""The same bag through the live nodes and through `uvms-vision replay`."""

from array import array
from importlib import import_module
from itertools import count

import pytest
from replay.dives import FRAMES, LEFT, PERIOD_NS, SELECTIONS, looped, messages, write_bag, write_rig
from replay.marked import SIZE, marked

from uvms_vision.cli.main import main
from uvms_vision.io import open_bag
from uvms_vision.messages.target import nanoseconds

LAPS = 2
RESULTS = ("/target/track", "/target/range", "/markers")


def ros_type(name):
    package, _, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


def played(path, topics):
    """As a player does it: rclpy reads the recorded bytes, so this checks our serialiser too."""
    from rclpy.serialization import deserialize_message

    for record in open_bag(path).records(topics):
        yield record.topic, deserialize_message(record.data, ros_type(record.channel.type))


def leaves(message, name=""):
    if hasattr(message, "get_fields_and_field_types"):
        for field in message.get_fields_and_field_types():
            yield from leaves(getattr(message, field), f"{name}.{field}")
    elif hasattr(message, "__len__") and not isinstance(message, str):
        for index, item in enumerate(message):
            yield from leaves(item, f"{name}[{index}]")
    else:
        yield name, message


def test_live_nodes_fed_every_frame_of_a_looping_bag_agree_with_its_replay(ros, tmp_path):
    from uvms_vision.msg import MarkerArray, Selection, TargetRange, TargetTrack
    from uvms_vision.srv import SelectTarget

    bag, rig = (
        write_bag(tmp_path / "dive", looped(LAPS, marked(range(4, 8)))),
        write_rig(tmp_path / "rig.yaml"),
    )
    every_frame = {"rig": str(rig), "input.reliable": True, "input.queue": 100}
    ros.start("tracker", every_frame)
    ros.start("markers", {**every_frame, "size": SIZE})
    words = ["replay", bag, "--rig", rig, "--out", tmp_path / "out", "--no-video", "--marker-size", SIZE]
    assert main(list(map(str, words))) == 0

    tracks, ranges = ros.collect(TargetTrack, "target/track"), ros.collect(TargetRange, "target/range")
    markers = ros.collect(MarkerArray, "markers")
    announced = ros.collect(Selection, "target/selection")
    types = {one.topic: one.type for one in messages() if one.topic.endswith(("image_raw", "joint_states"))}
    send = {topic: ros.sender(ros_type(kind), topic[1:], listeners=2) for topic, kind in types.items()}
    wake_up(ros, send, [tracks, ranges, markers])

    # The service, unlike the topic, says when it has the box, so the nodes get it in the bag's order.
    awaited, boxes = [], []
    for topic, message in played(bag, [*send, SELECTIONS]):
        stamp_ns = nanoseconds(message.header.stamp)
        if awaited and abs(stamp_ns - awaited[-1]) > PERIOD_NS // 5:
            ros.until(lambda: len(tracks) == len(ranges) == len(markers) == len(awaited))
        if topic == SELECTIONS:
            ros.until(lambda: len(tracks) == len(awaited))
            assert ros.call(
                SelectTarget, "target/select", stamp=message.header.stamp, box=message.box
            ).success
            boxes.append(message)
        else:
            send[topic](message)
        if topic == LEFT:
            awaited.append(stamp_ns)
    ros.until(lambda: len(tracks) == len(ranges) == len(markers) == LAPS * FRAMES and len(announced) == LAPS)

    assert announced == boxes, "a recording of the live run would hold the same selections"
    assert sum(one.status == TargetRange.OK for one in ranges) == LAPS * (FRAMES - 1)
    assert sum(len(one.markers) for one in markers) == LAPS * 4
    for topic, live in zip(RESULTS, (tracks, ranges, markers), strict=True):
        replayed = [message for _, message in played(tmp_path / "out/bag", [topic])]
        assert dict(leaves(live)) == {
            name: pytest.approx(value, rel=1e-6) if isinstance(value, float) else value
            for name, value in leaves(replayed)
        }


def wake_up(ros, send, results):
    """Send the first frame with earlier stamps until results come back, and forget those."""
    first = [one for one in messages() if one.frame == 0 and one.topic in send]
    shifts, stamps = count(-900 * 10**9, PERIOD_NS), []

    def knock():
        shift = next(shifts)
        for one in first:
            moved = one.moved(stamp_ns=shift)
            pixels = {"data": array("B", one.fields["data"].tobytes())} if "data" in one.fields else {}
            send[one.topic]({**moved.fields, **pixels})
            if one.topic == LEFT:
                stamps.append(moved.stamp_ns)

    ros.until(lambda: all(results), knock)
    ros.until(lambda: all(nanoseconds(each[-1].header.stamp) == stamps[-1] for each in results))
    for each in results:
        each.clear()
