import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, FACING, JOINTS, PIXEL, RIG, on_plane, picture, texture
from scipy.spatial.transform import Rotation
from sightings import sighting_of

from uvms_vision.imaging.colour import as_colour
from uvms_vision.io.rigs.rig_file import shipped_rigs
from uvms_vision.messages.target import (
    box_fields,
    camera_info_fields,
    header_fields,
    joint_state_fields,
    nanoseconds,
    track_fields,
    vector_from,
)
from uvms_vision.optics.geometry import make_pose

NAMES = RIG.head.names
POINT = on_plane(CAMERAS[0].unproject(PIXEL), FACING, 1.2)[0]


def filming(ros):
    """A function that sends a painted wall, or another `paint`, with the joints; it returns the stamp."""
    from sensor_msgs.msg import Image, JointState

    from uvms_vision.nodes.support.message_builder import image_message

    senders = [ros.sender(Image, f"{eye}/image_raw") for eye in RIG.eyes]
    send_joints, stamps = ros.sender(JointState, "joint_states"), iter(range(10**9, 10**13, 10**8))
    wall = [picture(eye, texture()) for eye in (0, 1)]

    def send(images=wall):
        stamp_ns = next(stamps)
        send_joints(joint_state_fields(stamp_ns, ("elbow", *NAMES[::-1]), np.append(1.0, JOINTS[::-1])))
        for sender, image in zip(senders, images, strict=True):
            sender(image_message(as_colour(image), header_fields(stamp_ns)))
        return stamp_ns

    return send


def select(ros, ranges, send):
    from uvms_vision.srv import SelectTarget

    ros.until(lambda: ranges, send)
    assert ros.call(SelectTarget, "target/select", box=box_fields(BOX)).success


def test_tf_leads_from_base_link_through_the_head_to_the_target(ros):
    from geometry_msgs.msg import PointStamped
    from tf2_msgs.msg import TFMessage
    from uvms_vision.msg import TargetRange

    from uvms_vision.nodes.support.rig_input import LATCHED

    prefix = ros.namespace[1:] + "/"
    ros.start("tracker", {"rig": "paper_head", "frame_prefix": prefix, "input.reliable": True})
    ros.start("head", {"rig": "paper_head", "frame_prefix": prefix, "head_command": "none"})
    fixed, moving = ros.collect(TFMessage, "/tf_static", LATCHED), ros.collect(TFMessage, "/tf")
    ranges, points = ros.collect(TargetRange, "target/range"), ros.collect(PointStamped, "target/point")
    send = filming(ros)
    select(ros, ranges, send)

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
    np.testing.assert_allclose(pose("target")[:3, 3], (0.4 + 1.2, -POINT[0], -0.1 - POINT[1]), atol=0.002)
    camera = RIG.vehicle_from_rig @ RIG.rig_from_camera("left", JOINTS)
    np.testing.assert_allclose(pose("left_camera_optical_frame"), camera, atol=1e-9)
    np.testing.assert_allclose(vector_from(points[0].point), POINT, atol=0.002)
    good = ros.until(lambda: next((one for one in ranges if one.status == one.OK), None))
    assert 0 < good.range_sigma < 0.01 < good.uncorrected_range < good.range

    # No range: the reason comes, and the frame leaves the tree. A later good one shows that no other follows.
    blank_ns = send([np.full((480, 640), 90, np.uint8)] * 2)
    ros.until(lambda: transforms()["target"].header.frame_id == prefix + "unseen")
    ros.until(lambda: nanoseconds(transforms()["target"].header.stamp) > blank_ns, send)
    targets = [t for message in moving for t in message.transforms if t.child_frame_id == prefix + "target"]
    assert blank_ns not in {nanoseconds(target.header.stamp) for target in targets}
    blank = ros.until(lambda: [one for one in ranges if nanoseconds(one.header.stamp) == blank_ns])
    assert [(one.reason, one.range) for one in blank] == [("the target is lost", 0)]


def test_a_head_that_has_stalled_withholds_the_range_until_it_moves(ros):
    from uvms_vision.msg import HeadState, TargetRange

    ros.start("tracker", {"rig": "paper_head"})
    ranges, send, say = (
        ros.collect(TargetRange, "target/range"),
        filming(ros),
        ros.sender(HeadState, "head/state"),
    )
    select(ros, ranges, send)
    for phase, status in (("STALLED", "NO_JOINTS"), ("MEASURING", "OK"), ("STICKING", "NO_JOINTS")):
        ros.until(
            lambda status=status: ranges[-1].status == getattr(TargetRange, status),
            lambda phase=phase: (say({"phase": getattr(HeadState, phase)}), send()),
        )


def test_a_head_with_no_controller_does_not_follow_but_its_readings_give_ranges(ros):
    from uvms_vision.msg import HeadState, TargetRange

    ros.start("tracker", {"rig": "paper_head"})
    ros.start("head", {"rig": "paper_head"})
    ranges, states = ros.collect(TargetRange, "target/range"), ros.collect(HeadState, "head/state")
    send = filming(ros)
    select(ros, ranges, send)
    ros.until(lambda: ranges[-1].status == TargetRange.OK, send)
    states.clear()
    ros.until(lambda: sum(state.phase == HeadState.UNHEARD for state in states) > 10, send)
    assert {one.status for one in ranges[-5:]} == {TargetRange.OK}


def test_a_lens_from_camera_info_and_a_zero_k_by_name(ros, tmp_path):
    import yaml
    from sensor_msgs.msg import CameraInfo
    from uvms_vision.msg import TargetRange

    document = yaml.safe_load(shipped_rigs()["paper_head"].read_text())
    document["cameras"]["right"]["lens"] = "camera_info"
    (tmp_path / "rig.yaml").write_text(yaml.safe_dump(document))
    ros.start("tracker", {"rig": str(tmp_path / "rig.yaml")})
    ranges, send = ros.collect(TargetRange, "target/range"), filming(ros)
    send_info, info = (
        ros.sender(CameraInfo, "right/camera_info"),
        camera_info_fields(0, "", RIG.lens("right")),
    )

    select(ros, ranges, send)
    ros.until(lambda: "right/camera_info" in ranges[-1].reason, send)
    ros.until(lambda: ranges[-1].status == TargetRange.OK, lambda: (send_info(info), send()))
    np.testing.assert_allclose(vector_from(ranges[-1].position), POINT, atol=0.002)
    ros.diagnosis("tracker", "right/camera_info: ", lambda: send_info({**info, "k": [0.0] * 9}))
    ros.until(lambda: ranges[-1].status == TargetRange.NO_CALIBRATION, send)


@pytest.mark.parametrize("kind", ["array", "trajectory"])
def test_the_head_speaks_to_either_controller(ros, kind):
    from uvms_vision.msg import TargetTrack

    from uvms_vision.nodes.head import COMMAND_TYPES

    ros.start("head", {"rig": "paper_head", "head_command": kind})
    commands = ros.collect(COMMAND_TYPES[kind], "head/commands")
    send, stamps = ros.sender(TargetTrack, "target/track"), iter(range(10**9, 10**13, 10**8))
    joints, point = np.array([-0.5, 0.19, 0.15, -0.1]), np.array([0.05, 0.7, 1.3])
    ros.until(
        lambda: len(commands) > 3,
        lambda: send(track_fields(sighting_of(RIG, point, joints, next(stamps)), {}, NAMES)),
    )
    if kind == "trajectory":
        assert tuple(commands[-1].joint_names) == NAMES
        assert nanoseconds(commands[-1].points[0].time_from_start) > 0
    goal = np.array(commands[-1].data if kind == "array" else commands[-1].points[0].positions)
    before, after = (sighting_of(RIG, point, at).lead.pixel - (319.5, 239.5) for at in (joints, goal))
    assert np.linalg.norm(after) < 0.1 * np.linalg.norm(before)
