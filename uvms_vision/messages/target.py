"""Between the core's results and our messages, with no ROS.

A message is written as nested fields, which a node or a bag writer fills in. It is read by attribute, from
rclpy and rosbags alike.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.head.gaze import HeadCommand
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.optics import Lens
from uvms_vision.optics.geometry import quaternion_of
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.sighting import IDLE, Selection, Sighting, View
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.rig.tf_tree import rig_links

Fields = dict[str, Any]

TRACK_STATES = (IDLE, "tracking", "uncertain", "lost")
"""In the order of TargetTrack's constants."""

_BOX = ("x", "y", "width", "height")


def time_fields(stamp_ns: int) -> Fields:
    return {"sec": stamp_ns // NANOSECONDS, "nanosec": stamp_ns % NANOSECONDS}


def header_fields(stamp_ns: int, frame: str = "") -> Fields:
    return {"stamp": time_fields(stamp_ns), "frame_id": frame}


def vector_fields(vector: Array | None) -> Fields:
    return dict(zip("xyz", _floats(vector, 3), strict=True))


def box_fields(box: Box | None) -> Fields:
    return dict(zip(_BOX, _floats(box, 4), strict=True))


def transform_fields(stamp_ns: int, parent: str, child: str, parent_from_child: Array) -> Fields:
    rotation = dict(zip("xyzw", quaternion_of(parent_from_child), strict=True))
    return {
        "header": header_fields(stamp_ns, parent),
        "child_frame_id": child,
        "transform": {"translation": vector_fields(parent_from_child[:3, 3]), "rotation": rotation},
    }


def fixed_transforms(rig: Rig, prefix: str) -> list[Fields]:
    """The rig's part of /tf_static."""
    fixed = (link for link in rig_links(rig) if link.joint is None)
    return [transform_fields(0, prefix + link.parent, prefix + link.name, link.pose()) for link in fixed]


def camera_info_fields(stamp_ns: int, frame: str, lens: Lens) -> Fields:
    return {
        "header": header_fields(stamp_ns, frame),
        "width": lens.size[0],
        "height": lens.size[1],
        "distortion_model": lens.model,
        "d": _floats(lens.distortion),
        "k": _floats(lens.matrix),
        "r": _floats(np.eye(3)),
        "p": _floats(lens.matrix @ np.eye(3, 4)),
    }


def joint_state_fields(stamp_ns: int, names: Sequence[str], positions: Array) -> Fields:
    return {"header": header_fields(stamp_ns), "name": list(names), "position": _floats(positions)}


def selection_fields(selection: Selection | None, stamp_ns: int = 0) -> Fields:
    """None is a release, at `stamp_ns`."""
    if selection is None:
        return {"header": header_fields(stamp_ns), "release": True}
    header = header_fields(selection.stamp_ns or 0)
    return {"header": header, "eye": selection.eye, "box": box_fields(selection.box)}


def track_fields(sighting: Sighting, frames: Mapping[str, str], joint_names: Sequence[str]) -> Fields:
    """`frames` holds each eye's optical frame."""
    views = [
        {
            "header": header_fields(view.stamp_ns, frames.get(view.eye, "")),
            "eye": view.eye,
            "image_width": view.image_size[0],
            "image_height": view.image_size[1],
            "joint_positions": _floats(view.joints),
            "has_target": view.pixel is not None,
            "box": box_fields(view.box),
            "pixel": _floats(view.pixel, 2),
            "confidence": float(view.confidence),
        }
        for view in sighting.views
    ]
    return {
        **{name: views[0][name] for name in ("header", "confidence", "box")},
        "target_id": sighting.target_id,
        "state": TRACK_STATES.index(sighting.state),
        "views": views,
        "joint_names": list(joint_names),
        "pixel_covariance": _floats(sighting.width_sigma**2 or sighting.pixel_covariance),
        "mismatch": sighting.mismatch,
    }


def range_fields(measurement: Measurement, frame: str) -> Fields:
    origin, direction = measurement.ray or (None, None)
    return {
        "header": header_fields(measurement.stamp_ns, frame),
        "target_id": measurement.target_id,
        "status": int(measurement.status),
        "reason": measurement.reason,
        "position": vector_fields(measurement.position),
        "covariance": _floats(measurement.covariance, 9),
        "range": measurement.range,
        "range_sigma": measurement.range_sigma,
        "uncorrected_range": measurement.uncorrected_range,
        "ray_origin": vector_fields(origin),
        "ray_direction": vector_fields(direction),
        "baseline": measurement.baseline,
    }


def relative_range_fields(measurement: Measurement, frame: str) -> Fields:
    return {
        "header": header_fields(measurement.stamp_ns, frame),
        "target_id": measurement.target_id,
        "range": measurement.relative_range,
        "range_sigma": measurement.relative_range_sigma,
    }


def head_state_fields(command: HeadCommand, joint_names: Sequence[str]) -> Fields:
    return {
        "header": header_fields(command.stamp_ns),
        "phase": int(command.phase),
        "joint_names": list(joint_names),
        "positions": _floats(command.positions),
        "commands": _floats(command.commands),
    }


def rig_state_fields(stamp_ns: int, rectified: bool, drift: Drift) -> Fields:
    turn = dict(zip(("pitch", "roll", "vergence"), drift.turn, strict=True))
    rest = {name: value for name, value in vars(drift).items() if name != "turn"}
    return {"header": header_fields(stamp_ns), "rectified": rectified, **turn, **rest}


def drift_from(state: Any) -> Drift:
    turn = state.pitch, state.roll, state.vergence
    return Drift(turn, state.vergence_sigma, state.tie_points, state.residual, state.problem)


def nanoseconds(time: Any) -> int:
    return int(time.sec) * NANOSECONDS + int(time.nanosec)


def vector_from(message: Any) -> Array:
    return np.array([message.x, message.y, message.z])


def selection_from(stamp: Any, eye: str, box: Any) -> Selection:
    return Selection(_box_from(box), eye or "left", nanoseconds(stamp) or None)


def sighting_from(message: Any, joint_names: Sequence[str]) -> Sighting:
    """As much of a TargetTrack as the head needs. Joints count as unknown unless they are `joint_names`."""
    same_joints = list(message.joint_names) == list(joint_names)
    views = tuple(_view_from(view, len(joint_names) if same_joints else -1) for view in message.views)
    if not views or len({view.eye for view in views}) < len(views) or message.state >= len(TRACK_STATES):
        raise InputError("a track needs a known state, and one view for each of its cameras")
    return Sighting(views, TRACK_STATES[message.state], message.target_id)


def _view_from(message: Any, joint_count: int) -> View:
    joints = np.array(message.joint_positions, float)
    return View(
        eye=message.eye,
        stamp_ns=nanoseconds(message.header.stamp),
        image_size=(message.image_width, message.image_height),
        joints=joints if 0 < joints.size == joint_count and np.isfinite(joints).all() else None,
        box=_box_from(message.box) if message.has_target else None,
        pixel=np.array(message.pixel, float) if message.has_target else None,
        confidence=message.confidence,
    )


def _box_from(message: Any) -> Box:
    return message.x, message.y, message.width, message.height


def _floats(values: Any, count: int = 0) -> list[float]:
    """None becomes `count` zeros."""
    return [0.0] * count if values is None else np.asarray(values, float).ravel().tolist()
