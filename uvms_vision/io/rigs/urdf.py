"""A rig as URDF, with a ros2_control block for its head."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.euler import mat2euler

from uvms_vision.rig import Rig
from uvms_vision.rig.kinematics import Head
from uvms_vision.rig.tf_tree import Link, rig_links

_CAMERA_SIZE = (0.03, 0.03, 0.04)


def urdf_from_rig(rig: Rig) -> str:
    robot = Element("robot", name="uvms_vision_rig")
    robot.append(ElementTree.Comment(" Written by 'uvms-vision urdf' from a rig file. "))
    SubElement(robot, "link", name=rig.vehicle_frame)
    driven: set[str] = set()
    for link in rig_links(rig):
        body = SubElement(robot, "link", name=link.name)
        if "camera" in link.name:
            SubElement(SubElement(SubElement(body, "visual"), "geometry"), "box", size=_text(_CAMERA_SIZE))
        _add_joint(robot, link, driven)
    if rig.head:
        _add_control(robot, rig.head)
    ElementTree.indent(robot)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(robot, "unicode")}\n'


def _add_joint(robot: Element, link: Link, driven: set[str]) -> None:
    joint = SubElement(robot, "joint", name=link.name.removesuffix("_link") + "_joint", type="fixed")
    SubElement(joint, "parent", link=link.parent)
    SubElement(joint, "child", link=link.name)
    SubElement(joint, "origin", xyz=_text(link.pose()[:3, 3]), rpy=_text(mat2euler(link.pose())))
    if link.joint is None:
        return
    joint.set("type", "prismatic" if link.slides else "revolute")
    SubElement(joint, "axis", xyz=_text(link.axis))
    limits = {"lower": link.joint.lower, "upper": link.joint.upper, "velocity": link.joint.max_rate}
    SubElement(joint, "limit", {name: _text(value) for name, value in limits.items()}, effort="1")
    # One motor drives both carriages of the slide.
    if link.joint.name in driven:
        SubElement(joint, "mimic", joint=link.joint.name)
    else:
        joint.set("name", link.joint.name)
    driven.add(link.joint.name)


def _add_control(robot: Element, head: Head) -> None:
    control = SubElement(robot, "ros2_control", name="head", type="system")
    hardware = SubElement(control, "hardware")
    hardware.append(ElementTree.Comment(" Name your servos' driver here. "))
    SubElement(hardware, "plugin").text = "mock_components/GenericSystem"
    for joint, start in zip(head.joints, head.clip(np.zeros(4)), strict=True):
        element = SubElement(control, "joint", name=joint.name)
        SubElement(element, "command_interface", name="position")
        state = SubElement(element, "state_interface", name="position")
        SubElement(state, "param", name="initial_value").text = _text(start)


def _text(numbers: ArrayLike) -> str:
    return " ".join(f"{round(float(number), 9) + 0.0:.10g}" for number in np.ravel(numbers))
