"""Exact sightings of a known point, for testing what comes after the tracker."""

import numpy as np

from uvms_vision.ranging.sighting import Sighting, View


def sighting_of(rig, point, joints=None, stamp_ns=10**9, **changes):
    views = []
    for eye in rig.eyes:
        (pixel,) = rig.camera(eye, joints).project(point)
        box = (pixel[0] - 19.5, pixel[1] - 14.5, 40.0, 30.0)
        views.append(View(eye, stamp_ns, rig.lens(eye).size, joints, box, pixel, 0.9))
    fields = {
        "views": tuple(views),
        "state": "tracking",
        "target_id": 1,
        "pixel_covariance": 0.01 * np.eye(4) if rig.is_stereo else None,
    }
    return Sighting(**{**fields, **changes})
