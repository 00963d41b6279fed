from itertools import count

import cv2
import numpy as np
import pytest

from uvms_vision.io import decode_image
from uvms_vision.messages.target import header_fields, nanoseconds

SCENE = cv2.resize(
    np.random.default_rng(0).integers(0, 256, (30, 50, 3), np.uint8),
    (400, 240),
    interpolation=cv2.INTER_CUBIC,
)


def test_the_node_publishes_motion_and_pictures_and_survives_bad_images(ros):
    from sensor_msgs.msg import Image
    from uvms_vision.msg import CameraMotion

    from uvms_vision.nodes.support.message_builder import image_message

    ros.start("flow", {"eye": "right", "input.reliable": True, "picture_width": 80})
    motions = ros.collect(CameraMotion, "flow/camera_motion")
    ros.until(lambda: ros.node.count_publishers(f"{ros.namespace}/flow/camera_motion"))
    send = ros.sender(Image, "right/image_raw")

    def image(number, width=320):
        return image_message(np.roll(SCENE, 3 * number, axis=1)[:, :width], header_fields(number, "eye"))

    def answer(number, width=320):
        motions.clear()
        send(image(number, width))
        return ros.until(lambda: [m for m in motions if nanoseconds(m.header.stamp) == number])[-1]

    ros.until(lambda: motions, lambda: send(image(10)))
    motion = answer(11)
    assert motion.measured
    assert (nanoseconds(motion.previous_stamp), motion.header.frame_id, motion.image_width) == (
        10,
        "eye",
        320,
    )
    assert [*motion.shift, motion.turn, motion.zoom] == pytest.approx([3, 0, 0, 1], abs=0.1)
    assert np.linalg.eigvalsh(np.reshape(motion.covariance, (4, 4))).min() > 0

    bad = image(12)
    bad.encoding = "nonsense"
    ros.diagnosis("flow", "nonsense", lambda: send(bad))
    assert list(answer(13).shift) == pytest.approx([6, 0], abs=0.1)
    assert not answer(1).measured, "time went back"
    assert not answer(2, width=300).measured, "the size changed"

    pictures = [ros.collect(Image, f"flow/{name}_image") for name in ("flow", "variance", "boundaries")]
    numbers = count(20)
    ros.until(lambda: all(pictures), lambda: answer(next(numbers)))
    assert [decode_image(each[0]).shape for each in pictures] == [(60, 80, 3)] * 3
    blue, green, red = np.median(decode_image(pictures[0][0]), axis=(0, 1))
    assert red > 2 * max(blue, green), "rightwards is red"
