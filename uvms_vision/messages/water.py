"""The fields of a WaterVelocity message, with no ROS."""

import numpy as np

from uvms_vision.messages.target import Fields, header_fields, vector_fields
from uvms_vision.ptv import Current


def water_velocity_fields(current: Current, frame: str) -> Fields:
    covariance = np.zeros(9) if current.covariance is None else current.covariance.ravel()
    return {
        "header": header_fields(current.stamp_ns, frame),
        "status": int(current.status),
        "reason": current.reason,
        "velocity": vector_fields(current.velocity),
        "covariance": covariance.tolist(),
        "interval": current.interval,
        "particles": current.particles,
    }
