"""Between markers and their messages, with no ROS, in the manner of `io.messages`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from uvms_vision.arrays import Array
from uvms_vision.markers.marker import Marker, MarkerStatus, MarkerView
from uvms_vision.messages.target import (
    Fields,
    header_fields,
    nanoseconds,
    transform_fields,
    vector_fields,
    vector_from,
)
from uvms_vision.optics.geometry import make_pose, quaternion_of
from uvms_vision.rig.tf_tree import RIG_FRAME, camera_frame

_STATUSES = {int(status): status for status in MarkerStatus}


def marker_array_fields(
    stamp_ns: int, markers: Sequence[Marker], prefix: str = "", frames: Mapping[str, str] | None = None
) -> Fields:
    """`prefix` goes in front of the rig's frames; `frames` holds each eye's, if its images name one."""

    def view_fields(view: MarkerView) -> Fields:
        frame = (frames or {}).get(view.eye) or prefix + camera_frame(view.eye)
        return {
            "header": header_fields(view.stamp_ns, frame),
            "eye": view.eye,
            "image_width": view.image_size[0],
            "image_height": view.image_size[1],
            "corners": view.corners.astype(float).ravel().tolist(),
        }

    return {
        "header": header_fields(stamp_ns, prefix + RIG_FRAME),
        "markers": [{**_marker_fields(one), "views": list(map(view_fields, one.views))} for one in markers],
    }


def marker_transforms(stamp_ns: int, markers: Sequence[Marker], prefix: str = "") -> list[Fields]:
    """A transform for each marker that has one pose and is the only one of its name. TF has no flags."""
    return [
        transform_fields(stamp_ns, prefix + RIG_FRAME, prefix + marker.name, marker.pose)
        for marker in markers
        if marker.pose is not None and not (marker.duplicate or marker.has_two_orientations)
    ]


def markers_from(message: Any) -> list[Marker]:
    """Read a MarkerArray."""
    return [_marker_from(marker) for marker in message.markers]


def _marker_fields(marker: Marker) -> Fields:
    covariance = np.zeros(36) if marker.covariance is None else marker.covariance
    return {
        **{
            name: getattr(marker, name)
            for name in ("id", "name", "board", "duplicate", "reason", "ambiguous")
        },
        "width": float(marker.size[0]),
        "height": float(marker.size[1]),
        "status": int(marker.status),
        "pose": {"pose": _pose_fields(marker.pose), "covariance": covariance.ravel().tolist()},
        "residual": float(marker.residual),
        "alternative": _pose_fields(marker.alternative),
    }


def _pose_fields(pose: Array | None) -> Fields:
    pose = make_pose() if pose is None else pose
    orientation = dict(zip("xyzw", quaternion_of(pose), strict=True))
    return {"position": vector_fields(pose[:3, 3]), "orientation": orientation}


def _marker_from(message: Any) -> Marker:
    posed = message.status == MarkerStatus.OK
    return Marker(
        id=int(message.id),
        name=message.name,
        views=tuple(map(_view_from, message.views)),
        size=(message.width, message.height),
        board=message.board,
        duplicate=message.duplicate,
        status=_STATUSES.get(message.status, MarkerStatus.POOR_FIT),
        reason=message.reason,
        pose=_pose_from(message.pose.pose) if posed else None,
        covariance=np.reshape(message.pose.covariance, (6, 6)) if posed else None,
        residual=message.residual,
        alternative=_pose_from(message.alternative) if posed else None,
        ambiguous=message.ambiguous,
    )


def _view_from(message: Any) -> MarkerView:
    size = (message.image_width, message.image_height)
    return MarkerView(
        message.eye, np.reshape(message.corners, (4, 2)), size, nanoseconds(message.header.stamp)
    )


def _pose_from(message: Any) -> Array:
    turn = message.orientation
    return make_pose(quat2mat([turn.w, turn.x, turn.y, turn.z]), vector_from(message.position))
