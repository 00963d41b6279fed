"""The finder's node, and the tracker under anyone's detector."""

import signal

import numpy as np
import pytest
from nodes.test_tracker_node import SCENE, Feed

from uvms_vision.imaging.boxes import centre_of, contains
from uvms_vision.io import read_examples
from uvms_vision.messages.detections import candidates_from
from uvms_vision.messages.target import box_fields, header_fields, nanoseconds, time_fields
from uvms_vision.sim import scenes


@pytest.mark.slow
def test_it_finds_more_like_a_box_and_remembers_it_for_the_next_dive(ros):
    from sensor_msgs.msg import Image
    from std_srvs.srv import Trigger
    from uvms_vision.srv import SelectTarget
    from vision_msgs.msg import Detection2DArray

    from uvms_vision.nodes.support.message_builder import image_message

    image, boxes = list(scenes.transect(3, 5))[1]
    boxes, saved = [box for box in boxes if box], ros.folder / "starfish.json"
    given = {"examples": str(saved), "label": "starfish", "interval": 0.2, "niceness": 0}
    process, arrays = ros.start("finder", given), ros.collect(Detection2DArray, "detections")
    send = ros.sender(Image, "left/image_raw")

    def show():
        send(image_message(image, header_fields(5 * 10**9, "eye")))

    def finds_all():
        found = candidates_from(arrays[-1])[: len(boxes)] if arrays else []
        return all(any(contains(box, centre_of(one.box)) for one in found) for box in boxes)

    def learn(box, **fields):
        return ros.call(SelectTarget, "finder/learn", box=box_fields(box), **fields)

    ros.diagnosis("finder", "no example yet", show)
    assert not ros.until(lambda: arrays, show)[-1].detections
    assert "left picture" in learn(boxes[0], eye="right").message
    assert "the limit is 3 s" in learn(boxes[0], stamp=time_fields(10**9)).message
    assert "640x480" in learn((700, 0, 20, 20)).message
    assert learn(boxes[0], stamp=time_fields(5 * 10**9)).success
    assert ros.call(SelectTarget, "finder/reject", box=box_fields((0, 400, 70, 70))).success
    ros.until(finds_all, show)
    assert (nanoseconds(arrays[-1].header.stamp), arrays[-1].header.frame_id) == (5 * 10**9, "eye")
    assert arrays[-1].detections[0].results[0].hypothesis.class_id == "starfish"

    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert [example.is_rejected for example in read_examples(saved)] == [False, True]
    ros.start("finder", given)
    ros.diagnosis("finder", "candidates", show)
    arrays.clear()
    ros.until(finds_all, show)
    assert ros.call(Trigger, "finder/forget").success
    ros.until(lambda: not arrays[-1].detections, show)


def detections(stamp_ns, *found):
    """As another detector would fill them in: each is a centre, a side and a score."""
    return {
        "header": header_fields(stamp_ns, "camera"),
        "detections": [
            {
                "bbox": {"center": {"position": {"x": x, "y": y}}, "size_x": side, "size_y": side},
                "results": [{"hypothesis": {"class_id": "urchin", "score": score}}],
            }
            for x, y, side, score in found
        ],
    }


@pytest.mark.slow
def test_the_tracker_catches_up_with_the_best_detection_and_keeps_it(ros):
    from uvms_vision.msg import Selection
    from vision_msgs.msg import Detection2DArray

    feed = Feed(ros)
    send, taken = (
        ros.sender(Detection2DArray, "target/detections"),
        ros.collect(Selection, "target/selection"),
    )
    for _ in range(20):
        feed.track(SCENE)
    seen_ns = feed.stamp_ns
    ros.diagnosis("tracker", "older", lambda: send(detections(seen_ns - 19 * 10**8, (99.0, 99.0, 50.0, 0.9))))
    ros.diagnosis("tracker", "in pixels", lambda: send(detections(seen_ns, (0.5, 0.5, 0.2, 0.9))))
    send(detections(seen_ns, (250.0, 50.0, 40.0, 0.3)))
    for shift in range(4, 25, 4):
        track = feed.track(np.roll(SCENE, shift, axis=1))
    assert track.state == track.IDLE

    ros.until(
        lambda: taken, lambda: send(detections(seen_ns, (60.0, 60.0, 40.0, 0.6), (125.0, 105.0, 50.0, 0.9)))
    )
    for _ in range(3):
        send(detections(feed.stamp_ns, (250.0, 50.0, 40.0, 1.0)))
        track = feed.track(np.roll(SCENE, 24, axis=1))
    assert (track.state, track.target_id) == (track.TRACKING, 1)
    assert (track.box.x, track.box.y) == pytest.approx((124, 80), abs=2)
    assert [nanoseconds(one.header.stamp) for one in taken] == [seen_ns]
