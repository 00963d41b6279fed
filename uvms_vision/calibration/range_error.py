"""The error in range to expect from a calibrated rig."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.fit import Fit
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, triangulate
from uvms_vision.optics.geometry import make_pose, transform, unit
from uvms_vision.rig import Rig
from uvms_vision.rig.kinematics import PAN, SIDE, SLIDE, TILT, tilt_and_pan

DISTANCES = (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
PIXEL_SIGMA = 0.2

_PROBE = 1e-2
"""Each error is tried at this share of its deviation."""
_SPAN = 0.1
"""With one camera, range comes from an object whose known size is this share of its distance."""


@dataclass(frozen=True)
class RangeError:
    """Standard deviations in metres, by cause, for a target straight ahead; NaN if it is out of view."""

    distance: float
    calibration: float
    measurement: float
    """From `PIXEL_SIGMA` in each pixel, and from the head's encoders."""
    water: float
    """From the rig's `index_sigma`."""

    @property
    def total(self) -> float:
        return math.hypot(self.calibration, self.measurement, self.water)


def range_errors(fit: Fit, distances: Sequence[float] = DISTANCES) -> list[RangeError]:
    model = fit.problem.model
    variances, axes = np.linalg.eigh(fit.covariance / np.outer(model.tolerances, model.tolerances))
    errors = (axes * np.sqrt(variances.clip(0))).T * model.tolerances
    rigs = [model.rig_at(fit.state.values + _PROBE * error) for error in errors]
    return [_range_error(fit.rig, rigs, distance) for distance in distances]


def aim(rig: Rig, target: Array) -> Array | None:
    """The joints that turn both cameras to a point, with the slide as open as their limits allow."""
    if rig.head is None:
        return None
    head, joints = rig.head, np.zeros(4)
    for slide in np.linspace(head.slide.upper, head.slide.lower, 20):
        joints[SLIDE] = slide
        for eye, side in SIDE.items():
            joints[TILT], joints[PAN[eye]] = tilt_and_pan(target - (side * slide, 0, 0))
        if np.allclose(head.clip(joints), joints):
            break
    return head.clip(joints)


def _range_error(rig: Rig, disturbed: Sequence[Rig], distance: float) -> RangeError:
    middle = make_pose() if rig.head else rig.eyes["left"].pose.copy()
    if not rig.head:
        middle[:3, 3] = np.mean([eye.pose[:3, 3] for eye in rig.eyes.values()], axis=0)
    sides = [0.0] if rig.is_stereo else [-_SPAN / 2, _SPAN / 2]
    points = transform(middle, distance * unit(np.array([[side, 0.0, 1.0] for side in sides])))
    joints = aim(rig, points[0])

    def cameras(rig: Rig) -> list[Camera]:
        return [rig.camera(eye, joints) for eye in rig.eyes]

    try:
        pixels = np.array([camera.project(points) for camera in cameras(rig)])
        if not all(rig.lens(eye).covers(own).all() for eye, own in zip(rig.eyes, pixels, strict=True)):
            return RangeError(distance, math.nan, math.nan, math.nan)
        size = float(np.linalg.norm(points[0] - points[-1]))
        exact = _range(cameras(rig), pixels, size)

        def spread(trials: Sequence[tuple[list[Camera], Array]]) -> float:
            return math.hypot(*(_range(*trial, size) - exact for trial in trials)) / _PROBE

        nudges = _PROBE * PIXEL_SIGMA * np.eye(4).reshape(4, *pixels.shape)
        measured = [(cameras(rig), pixels + nudge) for nudge in nudges]
        for slip in np.diag(_PROBE * rig.head.vector("sigma")) if rig.head else ():
            measured.append(([rig.camera(eye, joints + slip) for eye in rig.eyes], pixels))
        denser = rig.with_index_changed(_PROBE * rig.index_sigma)
        calibration = spread([(cameras(other), pixels) for other in disturbed])
        return RangeError(distance, calibration, spread(measured), spread([(cameras(denser), pixels)]))
    except InputError:  # a camera that touches its wall was moved through it
        return RangeError(distance, math.nan, math.nan, math.nan)


def _range(cameras: Sequence[Camera], pixels: Array, size: float) -> float:
    """From the left lens, which makes it the same wherever the rig frame is put."""
    if len(cameras) > 1:
        return float(np.linalg.norm(triangulate(cameras, list(pixels)).points[0] - cameras[0].position))
    origins, directions = cameras[0].unproject(pixels[0])
    along = (size - np.linalg.norm(origins[1] - origins[0])) / np.linalg.norm(directions[1] - directions[0])
    return float(np.linalg.norm((origins + along * directions).mean(axis=0) - cameras[0].position))
