"""The kinematics, TF's links and the URDF describe one head three ways."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from uvms_vision.cli.main import main
from uvms_vision.io import read_rig
from uvms_vision.io.rigs.urdf import urdf_from_rig
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig.tf_tree import camera_frame, rig_links

CONFIG = Path(__file__).parents[2] / "config"
SHIPPED = read_rig("paper_head")
JOINTS = np.array([-0.4, 0.12, 0.3, -0.2])


def skewed(rig):
    """With every offset that could hide a wrong sign or order."""
    turn = Rotation.from_rotvec([0.05, -0.1, 0.2]).as_matrix()
    eyes = {name: replace(eye, pose=make_pose(turn, (0.004, -0.01, 0.02))) for name, eye in rig.eyes.items()}
    roles = ("tilt", "slide", "left_pan", "right_pan")
    head = rig.head and replace(rig.head, **{r: replace(getattr(rig.head, r), offset=0.01) for r in roles})
    return replace(rig, eyes=eyes, head=head, vehicle_from_mount=make_pose(turn.T, (0.4, 0.1, -0.2)))


def poses_from_links(rig, positions):
    poses = {"base_link": np.eye(4)}
    for link in rig_links(rig):
        poses[link.name] = poses[link.parent] @ link.pose(positions[link.joint.name] if link.joint else 0)
    return poses


def poses_from_urdf(rig, positions):
    poses = {"base_link": np.eye(4)}
    for joint in ElementTree.fromstring(urdf_from_rig(rig)).findall("joint"):
        parts = {part.tag: part.attrib for part in joint}
        xyz, rpy = (np.array(parts["origin"][key].split(), float) for key in ("xyz", "rpy"))
        pose = poses[parts["parent"]["link"]] @ make_pose(Rotation.from_euler("xyz", rpy).as_matrix(), xyz)
        if "axis" in parts:
            driver = parts["mimic"]["joint"] if "mimic" in parts else joint.get("name")
            motion = positions[driver] * np.array(parts["axis"]["xyz"].split(), float)
            turned = make_pose(Rotation.from_rotvec(motion).as_matrix())
            pose = pose @ (make_pose(translation=motion) if joint.get("type") == "prismatic" else turned)
        poses[parts["child"]["link"]] = pose
    return poses


@pytest.mark.parametrize("chain", [poses_from_links, poses_from_urdf])
@pytest.mark.parametrize("name", ["paper_head", "flat_stereo", "dome_mono"])
def test_the_chain_from_base_link_ends_at_each_camera(name, chain):
    rig = skewed(read_rig(name))
    poses = chain(rig, dict(zip(SHIPPED.head.names, JOINTS, strict=True)))
    for eye in rig.eyes:
        expected = rig.vehicle_from_rig @ rig.rig_from_camera(eye, JOINTS)
        np.testing.assert_allclose(poses[camera_frame(eye)], expected, atol=1e-8)


def test_pan_turns_right_and_tilt_up_with_tilt_outermost():
    pose = SHIPPED.rig_from_camera("left", np.array([0.3, 0.1, 0.5, 0.0]))
    looks = (np.sin(0.5), -np.sin(0.3) * np.cos(0.5), np.cos(0.3) * np.cos(0.5))
    np.testing.assert_allclose(pose[:3, 2:].T, [looks, (-0.1, 0, 0)])


@pytest.mark.parametrize("eye", SHIPPED.eyes)
def test_pose_errors_are_the_derivatives_of_the_pose(eye):
    rig = skewed(SHIPPED)
    before = rig.rig_from_camera(eye, JOINTS)
    for nudge, motion in zip(np.diag(rig.head.vector("sigma")), rig.pose_errors(eye, JOINTS), strict=True):
        after = rig.rig_from_camera(eye, JOINTS + nudge)
        turn = Rotation.from_matrix(after[:3, :3] @ before[:3, :3].T).as_rotvec()
        np.testing.assert_allclose(motion, [*(after - before)[:3, 3], *turn], atol=1e-8)


def test_the_shipped_urdf_is_what_the_command_writes(capsys):
    assert main(["urdf", "paper_head"]) == 0
    assert capsys.readouterr().out == (CONFIG / "paper_head.urdf").read_text()


def test_the_example_controllers_list_the_joints_in_our_order():
    controllers = yaml.safe_load((CONFIG / "head_controllers.yaml").read_text())
    for kind in ("position", "trajectory"):
        assert (
            tuple(controllers[f"/**/head_{kind}_controller"]["ros__parameters"]["joints"])
            == SHIPPED.head.names
        )
