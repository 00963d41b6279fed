from itertools import count

import cv2
import numpy as np
import pytest

from benchmarks import markers_scenes as scenes
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import decode_image, read_rig
from uvms_vision.markers import MarkerFinder, MarkerStatus
from uvms_vision.messages.markers import markers_from
from uvms_vision.messages.target import header_fields, joint_state_fields, nanoseconds, rig_state_fields
from uvms_vision.rig.drift import Drift
from uvms_vision.stereo.self_calibration import TURNED_TOO_FAR

RIG = read_rig("paper_head")
JOINTS = np.array([-0.2, 0.08, 0.17, -0.17])
TRUTH = scenes.place(RIG.camera("left", JOINTS), np.array([320, 240]), 0.6, 0.5, 1, 0.3)
PERIOD_NS = 100_000_000


def photograph(eye):
    grey = scenes.photograph(
        RIG.camera(eye, JOINTS), scenes.tag(5), TRUTH, scenes.CLEAR, np.random.default_rng(0)
    )
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)


def test_markers_tf_and_picture_from_both_eyes(ros, tmp_path):
    from sensor_msgs.msg import Image, JointState
    from tf2_msgs.msg import TFMessage
    from uvms_vision.msg import Marker, MarkerArray, RigState

    from uvms_vision.nodes.support.message_builder import image_message
    from uvms_vision.nodes.support.rig_input import LATCHED

    assert all(getattr(Marker, status.name) == status for status in MarkerStatus)
    (tmp_path / "set.yaml").write_text(
        "version: 1\ndictionary: tag36h11\nmarkers: {5: {name: valve, size: 0.08}}"
    )
    prefix = f"{ros.namespace[1:]}/"
    settings = {"rig": "paper_head", "marker_set": str(tmp_path / "set.yaml"), "frame_prefix": prefix}
    ros.start("markers", {**settings, "input.reliable": True})
    arrays, trees = ros.collect(MarkerArray, "markers"), ros.collect(TFMessage, "/tf")
    pictures = ros.collect(Image, "markers/debug_image")
    send_joints = ros.sender(JointState, "joint_states")
    senders = {eye: ros.sender(Image, f"{eye}/image_raw") for eye in RIG.eyes}
    images, stamps = {eye: photograph(eye) for eye in RIG.eyes}, count(PERIOD_NS, PERIOD_NS)

    def send_frame():
        stamp_ns = next(stamps)
        send_joints(joint_state_fields(stamp_ns, RIG.head.names, JOINTS))
        for eye, send in senders.items():
            send(image_message(images[eye], header_fields(stamp_ns, eye)))

    def paired():
        ours = {
            nanoseconds(one.header.stamp): one
            for tree in trees
            for one in tree.transforms
            if one.child_frame_id == f"{prefix}valve"
        }
        stereo = [array for array in arrays if len(array.markers[0].views) == 2]
        return next(((a, ours[key]) for a in stereo if (key := nanoseconds(a.header.stamp)) in ours), None)

    array, transform = ros.until(paired, send_frame)
    (marker,) = markers_from(array)
    assert (marker.id, marker.name, marker.size, marker.ambiguous) == (5, "valve", (0.08, 0.08), False)
    assert max(scenes.errors(marker.pose, TRUTH)) < 1
    capture = Capture({eye: Frame(1, image) for eye, image in images.items()}, dict.fromkeys(images, JOINTS))
    (direct,) = MarkerFinder(None, scenes.TAGS, scenes.SIZE).find_in(capture, RIG)
    assert marker.covariance.diagonal() == pytest.approx(direct.covariance.diagonal(), rel=0.3)
    assert [view.header.frame_id for view in array.markers[0].views] == ["left", "right"]
    assert array.header.frame_id == transform.header.frame_id == f"{prefix}rig_optical_frame"
    assert transform.transform.translation.z == marker.pose[2, 3]
    ros.until(lambda: any(decode_image(one).shape == (480, 1280, 3) for one in pictures), send_frame)

    # It uses the cameras as the tracker has found them.
    ros.sender(RigState, "rig/state", LATCHED)(rig_state_fields(1, False, Drift(problem=TURNED_TOO_FAR)))
    ros.until(lambda: markers_from(arrays[-1])[0].reason == TURNED_TOO_FAR, send_frame)

    images = {eye: 0 * image for eye, image in images.items()}
    ros.until(lambda: not arrays[-1].markers, send_frame)


def test_with_no_rig_it_gives_corners_and_survives_bad_input(ros):
    from rcl_interfaces.srv import SetParameters
    from sensor_msgs.msg import Image
    from uvms_vision.msg import MarkerArray

    from uvms_vision.nodes.support.message_builder import image_message

    ros.start("markers", {"size": 0.08, "input.reliable": True})
    arrays, send = ros.collect(MarkerArray, "markers"), ros.sender(Image, "left/image_raw")
    image, stamps = photograph("left"), count(PERIOD_NS, PERIOD_NS)

    def send_frame():
        send(image_message(image, header_fields(next(stamps))))

    def set_dictionary(name):
        change = {"name": "dictionary", "value": {"type": 4, "string_value": name}}
        return ros.call(SetParameters, "markers/set_parameters", parameters=[change]).results[0]

    send({"width": 640, "height": 480, "step": 1920, "encoding": "bgr8"})
    assert "has no 'nonsense'" in set_dictionary("nonsense").reason
    ros.diagnosis("markers", "no pose: no rig", send_frame)
    (marker,) = markers_from(ros.until(lambda: arrays, send_frame)[0])
    assert (marker.status, marker.pose, marker.corners.shape) == (MarkerStatus.NO_CALIBRATION, None, (4, 2))
    assert set_dictionary("DICT_4X4_50").successful
    ros.until(lambda: not arrays[-1].markers, send_frame)
