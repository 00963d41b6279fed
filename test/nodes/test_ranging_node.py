import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sightings import sighting_of

from uvms_vision.io import read_rig
from uvms_vision.io.rigs.rig_file import shipped_rigs
from uvms_vision.messages.target import (
    camera_info_fields,
    joint_state_fields,
    nanoseconds,
    track_fields,
    vector_from,
)
from uvms_vision.optics.geometry import make_pose

RIG = read_rig("paper_head")
NAMES = RIG.head.names
JOINTS = np.array([-0.5, 0.19, 0.15, -0.1])
POINT = np.array([0.05, 0.7, 1.3])


def track(stamp_ns=10**9, **changes):
    return track_fields(sighting_of(RIG, POINT, JOINTS, stamp_ns, **changes), {}, NAMES)


def test_tf_leads_from_base_link_through_the_head_to_the_target(ros):
    from geometry_msgs.msg import PointStamped
    from sensor_msgs.msg import JointState
    from tf2_msgs.msg import TFMessage
    from uvms_vision.msg import TargetRange, TargetTrack

    from uvms_vision.nodes.support.rig_input import LATCHED

    prefix = ros.namespace[1:] + "/"
    for node in ("ranging", "head"):
        ros.start(node, {"rig": "paper_head", "frame_prefix": prefix})
    fixed, moving = ros.collect(TFMessage, "/tf_static", LATCHED), ros.collect(TFMessage, "/tf")
    ranges, points = ros.collect(TargetRange, "target/range"), ros.collect(PointStamped, "target/point")
    send_track, send_joints = ros.sender(TargetTrack, "target/track"), ros.sender(JointState, "joint_states")
    stamps = iter(range(10**9, 10**13, 10**8))

    def send():
        send_joints(joint_state_fields(next(stamps), ("elbow", *NAMES[::-1]), np.append(1.0, JOINTS[::-1])))
        send_track(track())

    def transforms():
        ours = [
            t for message in fixed + moving for t in message.transforms if t.child_frame_id.startswith(prefix)
        ]
        return {transform.child_frame_id.removeprefix(prefix): transform for transform in ours}

    def pose(frame):
        if frame == "base_link":
            return np.eye(4)
        link = transforms()[frame]
        turn = Rotation.from_quat([*vector_from(link.transform.rotation), link.transform.rotation.w])
        parent = pose(link.header.frame_id.removeprefix(prefix))
        return parent @ make_pose(turn.as_matrix(), vector_from(link.transform.translation))

    ros.until(
        lambda: ranges and points and {"target", "rig_link", "left_pan_link"} <= set(transforms()), send
    )
    np.testing.assert_allclose(pose("target")[:3, 3], (0.4 + 1.3, -0.05, -0.1 - 0.7), atol=1e-6)
    camera = RIG.vehicle_from_rig @ RIG.rig_from_camera("left", JOINTS)
    np.testing.assert_allclose(pose("left_camera_optical_frame"), camera, atol=1e-9)
    np.testing.assert_allclose(vector_from(points[0].point), POINT, atol=1e-6)
    assert 0 < ranges[0].range_sigma < 0.01 < ranges[0].uncorrected_range < ranges[0].range

    # No range: the reason comes, and no transform. The good one at the end shows that none is on its way.
    send_track({**track(2 * 10**9), "views": []})
    send_track(track(3 * 10**9, state="lost"))
    send_track(track(4 * 10**9, pixel_covariance=np.full((4, 4), np.nan)))
    send_track(track(5 * 10**9))
    ros.until(
        lambda: (
            nanoseconds(transforms()["target"].header.stamp)
            == 5 * 10**9
            == nanoseconds(ranges[-1].header.stamp)
        )
    )
    targets = [t for message in moving for t in message.transforms if t.child_frame_id == prefix + "target"]
    assert {target.header.stamp.sec for target in targets} == {1, 5}
    assert [(r.reason, r.range) for r in ranges if r.header.stamp.sec == 3] == [("the target is lost", 0)]


def test_a_lens_from_camera_info_and_a_zero_k_by_name(ros, tmp_path):
    import yaml
    from sensor_msgs.msg import CameraInfo
    from uvms_vision.msg import TargetRange, TargetTrack

    document = yaml.safe_load(shipped_rigs()["paper_head"].read_text())
    document["cameras"]["right"]["lens"] = "camera_info"
    (tmp_path / "rig.yaml").write_text(yaml.safe_dump(document))
    ros.start("ranging", {"rig": str(tmp_path / "rig.yaml")})
    ranges = ros.collect(TargetRange, "target/range")
    send_track, send_info = (
        ros.sender(TargetTrack, "target/track"),
        ros.sender(CameraInfo, "right/camera_info"),
    )
    info = camera_info_fields(0, "", RIG.lens("right"))

    ros.until(lambda: ranges, lambda: send_track(track()))
    assert "right/camera_info" in ranges[0].reason
    ros.until(lambda: ranges[-1].status == TargetRange.OK, lambda: (send_info(info), send_track(track())))
    np.testing.assert_allclose(vector_from(ranges[-1].position), POINT, atol=1e-6)
    ros.diagnosis("ranging", "right/camera_info: ", lambda: send_info({**info, "k": [0.0] * 9}))
    ros.until(lambda: ranges[-1].status == TargetRange.NO_CALIBRATION, lambda: send_track(track()))


@pytest.mark.parametrize("kind", ["array", "trajectory"])
def test_the_head_speaks_to_either_controller(ros, kind):
    from uvms_vision.msg import TargetTrack

    from uvms_vision.nodes.head import COMMAND_TYPES

    ros.start("head", {"rig": "paper_head", "head_command": kind})
    commands = ros.collect(COMMAND_TYPES[kind], "head/commands")
    send, stamps = ros.sender(TargetTrack, "target/track"), iter(range(10**9, 10**13, 10**8))
    ros.until(lambda: len(commands) > 3, lambda: send(track(next(stamps))))
    if kind == "trajectory":
        assert tuple(commands[-1].joint_names) == NAMES
        assert nanoseconds(commands[-1].points[0].time_from_start) > 0
    goal = np.array(commands[-1].data if kind == "array" else commands[-1].points[0].positions)
    before, after = (sighting_of(RIG, POINT, joints).lead.pixel - (319.5, 239.5) for joints in (JOINTS, goal))
    assert np.linalg.norm(after) < 0.1 * np.linalg.norm(before)
