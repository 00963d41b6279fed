"""The tracker with a stereo camera's own calibration."""

import numpy as np
import pytest
import stereo_scenes as scene

from uvms_vision.messages.target import selection_fields, vector_from
from uvms_vision.ranging.sighting import Selection


def ranged(ros, rig, images, topic):
    """The first range, and a function that sends another pair."""
    from sensor_msgs.msg import CameraInfo, Image

    from uvms_vision import msg
    from uvms_vision.nodes.support.message_builder import image_message
    from uvms_vision.nodes.support.rig_input import LATCHED

    eyes = ("left", "right")
    for eye in eyes:
        ros.sender(CameraInfo, f"{eye}/camera_info", LATCHED, listeners=0)(scene.camera_info(eye))
    remaps = [word for eye in eyes for word in ("-r", f"{eye}/image_raw:={eye}/{topic}")]
    ros.start("tracker", {"rig": str(rig), "input.reliable": True}, remaps)
    ranges = ros.collect(msg.TargetRange, "target/range")
    senders, stamps = [ros.sender(Image, f"{eye}/{topic}") for eye in eyes], iter(range(10**9, 10**13, 10**8))

    def send():
        header = scene.header_fields(next(stamps))
        for sender, image in zip(senders, images, strict=True):
            sender(image_message(np.dstack([image] * 3), header))

    ros.until(lambda: len(ranges) > 3, send)
    ros.sender(msg.Selection, "target/selection")(selection_fields(Selection(scene.BOX)))
    return ros.until(lambda: next((one for one in ranges if one.status == one.OK), None), send), send


@pytest.mark.parametrize("rig", ["stereo.yml", "camera_info"])
@pytest.mark.slow
def test_rectified_topics_with_a_calibration_that_was_sent_once(ros, tmp_path, rig):
    images, point = scene.rectified_pair()
    rig = rig if rig == "camera_info" else scene.write_calibration(tmp_path / rig)
    result, _ = ranged(ros, rig, images, "image_rect")
    np.testing.assert_allclose(vector_from(result.position), point, atol=0.004)


def test_a_lens_of_another_resolution_is_in_the_diagnostics(ros, tmp_path):
    lens = "{size: [640, 480], focal: [540, 540], centre: [399.5, 299.5]}"
    (tmp_path / "rig.yaml").write_text(f"version: 1\ncameras:\n  left: {{housing: none, lens: {lens}}}\n")
    ros.start("tracker", {"rig": str(tmp_path / "rig.yaml")})
    ros.diagnosis("tracker", "but one of about 800x600")


def test_a_knock_is_corrected_and_in_the_diagnostics(ros, tmp_path):
    rig = scene.write_calibration(tmp_path / "stereo.yml", 1000)
    result, send = ranged(ros, rig, scene.pair(degrees=(0.5, 0, 0)), "image")
    np.testing.assert_allclose(vector_from(result.position), scene.true_point(), atol=0.006)
    status = ros.diagnosis("tracker", "turned 0.50 degrees", send)
    values = {value.key: value.value for value in status.values}
    assert (status.level, abs(float(values["drift_pitch_degrees"]))) == (
        status.WARN,
        pytest.approx(0.5, abs=0.02),
    )
    assert "millimetres" in ros.log("tracker")
