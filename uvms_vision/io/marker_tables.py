"""A marker as a row of `markers.csv`."""

import numpy as np

from uvms_vision.markers import Marker
from uvms_vision.optics.geometry import quaternion_of

MARKER_COLUMNS = (
    *("id", "name", "status"),
    *(f"{axis}{corner}" for corner in range(4) for axis in "uv"),
    *("x", "y", "z", "qx", "qy", "qz", "qw"),
    *("position_sigma", "angle_sigma", "residual", "ambiguous", "reason"),
)


def marker_cells(marker: Marker) -> list[object]:
    corners = [None] * 8 if marker.corners is None else marker.corners.ravel().round(3).tolist()
    pose: list[object] = [None] * 11
    if marker.pose is not None and marker.covariance is not None:
        sigmas = np.sqrt(marker.covariance.diagonal().reshape(2, 3).sum(axis=1))
        numbers = np.hstack([marker.pose[:3, 3], quaternion_of(marker.pose), sigmas])
        pose = [*numbers.round(7), round(marker.residual, 3), int(marker.ambiguous)]
    return [marker.id, marker.name, marker.status.name.lower(), *corners, *pose, marker.reason]
