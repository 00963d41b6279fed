"""Between the target's surface and its message."""

from __future__ import annotations

from typing import Any

import numpy as np

from uvms_vision.messages.target import Fields, header_fields, nanoseconds, vector_fields, vector_from
from uvms_vision.ranging.surface import Normal, SurfaceStatus, TargetSurface


def surface_fields(surface: TargetSurface, frame: str) -> Fields:
    normal, covariance = surface.normal, surface.point_covariance
    return {
        "header": header_fields(surface.stamp_ns, frame),
        "target_id": surface.target_id,
        "status": int(surface.status),
        "reason": surface.reason,
        "point": vector_fields(surface.point),
        "point_covariance": [0.0] * 9 if covariance is None else covariance.ravel().tolist(),
        "width": surface.width,
        "width_sigma": surface.width_sigma,
        "normal": vector_fields(normal.direction if normal else None),
        "normal_sigma": normal.sigma if normal else 0.0,
    }


def surface_from(message: Any) -> TargetSurface:
    stamp_ns = nanoseconds(message.header.stamp)
    if message.status not in (SurfaceStatus.OK, SurfaceStatus.NO_NORMAL):
        return TargetSurface(stamp_ns, message.target_id, reason=message.reason)
    normal = Normal(stamp_ns, vector_from(message.normal), message.normal_sigma)
    return TargetSurface(
        stamp_ns,
        message.target_id,
        SurfaceStatus(message.status),
        message.reason,
        vector_from(message.point),
        np.reshape(message.point_covariance, (3, 3)),
        message.width,
        message.width_sigma,
        normal if message.status == SurfaceStatus.OK else None,
    )
