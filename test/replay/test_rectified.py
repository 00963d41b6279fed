"""Bags from a stereo camera that has its own calibration, raw or rectified."""

import numpy as np
import pytest
import stereo_scenes as scene
from replay.dives import Message, rows

BOX = ("--box", ",".join(map(str, scene.BOX)))


def recorded(images, topic):
    content = []
    for eye, image in zip(("left", "right"), images, strict=True):
        content.append(
            Message(f"/{eye}/camera_info", "sensor_msgs/msg/CameraInfo", 1, scene.camera_info(eye))
        )
        content.append(
            Message(f"/{eye}/{topic}", "sensor_msgs/msg/Image", 2, scene.image_fields(image, 10**9))
        )
    return content


@pytest.fixture(params=["info.yaml", "stereo.yml", "camera_info"])
def rig(request, here):
    scene.write_info_rig(here / "info.yaml")
    scene.write_calibration("stereo.yml")
    return request.param


@pytest.mark.parametrize(
    ("topic", "options"), [("image_raw", []), ("image_rect", []), ("image", ["--rectified"])]
)
def test_raw_and_rectified_images_give_the_point(replay, rig, topic, options):
    images, point = (scene.pair(), scene.true_point()) if topic == "image_raw" else scene.rectified_pair()
    assert "warning" not in replay(recorded(images, topic), *BOX, *options, rig=rig)
    (row,) = rows("out/range.csv")
    np.testing.assert_allclose([float(row[axis]) for axis in "xyz"], point, atol=0.004)


def test_one_raw_and_one_rectified_eye_are_refused(replay, rig):
    content = recorded(scene.pair(), "image_raw")[:2] + recorded(scene.pair(), "image_rect")[2:]
    assert "only one is rectified" in replay(content, *BOX, rig=rig, status=2)
