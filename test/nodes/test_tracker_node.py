import csv

import cv2
import numpy as np
import pytest

from uvms_vision.cli.main import main
from uvms_vision.io import open_source
from uvms_vision.messages.target import TRACK_STATES, box_fields, header_fields, nanoseconds

SCENE = cv2.resize(np.random.default_rng(0).integers(0, 256, (30, 40, 3), np.uint8), (320, 240))
BOX = box_fields((100, 80, 50, 50))


class Feed:
    """A camera for a tracker node that has no rig, and the tracks that come back."""

    def __init__(self, ros, compressed=False):
        from sensor_msgs.msg import CompressedImage, Image
        from uvms_vision.msg import TargetTrack

        self._ros, self._compressed, self.stamp_ns = ros, compressed, 10**9
        self.process = ros.start("tracker", {"input.reliable": True})
        self.tracks = ros.collect(TargetTrack, "target/track")
        kind, topic = (
            (CompressedImage, "left/image_raw/compressed") if compressed else (Image, "left/image_raw")
        )
        self.send = ros.sender(kind, topic)
        ros.until(lambda: self.tracks, lambda: self.send(self.message(SCENE)))

    def message(self, image):
        from uvms_vision.nodes.support.message_builder import image_message

        self.stamp_ns += 10**8
        header = header_fields(self.stamp_ns, "camera")
        if self._compressed:
            return {"header": header, "format": "jpg", "data": cv2.imencode(".jpg", image)[1].tobytes()}
        return image_message(image, header)

    def track(self, image):
        self.send(self.message(image))
        self._ros.until(lambda: nanoseconds(self.tracks[-1].header.stamp) == self.stamp_ns)
        return self.tracks[-1]

    def select(self, box, **fields):
        from uvms_vision.srv import SelectTarget

        return self._ros.call(SelectTarget, "target/select", box=box, **fields)


def test_real_footage_gives_the_commands_boxes(ros, data, tmp_path):
    sequence = sorted((data / "tracking").glob("icra_*"))[0]
    box = np.loadtxt(sequence / "groundtruth_rect.txt", delimiter=",")[0]
    command = ["track", str(sequence / "img"), "--box", ",".join(map(str, box)), "--out", str(tmp_path)]
    assert main(command) == 0
    with (tmp_path / "track.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))

    feed = Feed(ros)
    first, *rest = open_source(sequence / "img")
    feed.track(first.image)
    assert feed.select(box_fields(box)).success
    for frame, row in zip(rest, rows[1:], strict=True):
        track = feed.track(frame.image)
        found = [track.box.x, track.box.y, track.box.width, track.box.height]
        assert found == pytest.approx([float(row[key]) for key in "xywh"], abs=0.01)
        assert TRACK_STATES[track.state] == row["state"]


def test_compressed_images_are_tracked_drawn_and_released(ros):
    from sensor_msgs.msg import Image
    from uvms_vision.msg import Selection
    from uvms_vision.srv import ReleaseTarget

    feed = Feed(ros, compressed=True)
    pictures, recorded = ros.collect(Image, "target/debug_image"), ros.collect(Selection, "target/selection")
    ros.until(lambda: pictures, lambda: feed.track(SCENE))
    boxed_ns = feed.stamp_ns
    assert feed.select(BOX).success
    track = feed.track(np.roll(SCENE, 6, axis=1))
    assert (track.state, track.header.frame_id) == (track.TRACKING, "camera")
    assert (track.box.x, track.box.y) == pytest.approx((106, 80), abs=1.5)
    ros.until(lambda: pictures[-1].header == track.header)
    assert (pictures[-1].width, pictures[-1].encoding) == (320, "bgr8")

    assert ros.call(ReleaseTarget, "target/release").released
    assert feed.track(SCENE).state == track.IDLE
    ros.until(lambda: len(recorded) == 2)
    assert (nanoseconds(recorded[0].header.stamp), recorded[1].release) == (boxed_ns, True)


def test_bad_input_is_one_line_each_and_the_node_goes_on(ros):
    feed = Feed(ros)
    feed.track(SCENE)
    assert feed.select(BOX).success
    refusal = feed.select(box_fields((100, 80, 0, 0)))
    assert not refusal.success
    for changes, cause in [({"encoding": "hsv9"}, "hsv9"), ({"height": 999}, "bytes")]:
        message = feed.message(SCENE)
        for name, value in changes.items():
            setattr(message, name, value)
        status = ros.diagnosis("tracker", cause, lambda message=message: feed.send(message))
        assert status.level == status.ERROR
    ros.diagnosis("tracker", "nothing on")
    track = feed.track(SCENE)
    assert (track.state, track.target_id) == (track.TRACKING, 1)
    assert ros.log("tracker").count(refusal.message) == 1
    assert "left/image_raw: " in ros.log("tracker")
