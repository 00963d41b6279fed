"""Where the head's four joints put its two cameras.

The tilt turns the whole slide about the rig's x axis, upwards when positive. The slide carries each camera
its own value away from the middle, so the baseline is twice that. Each pan turns right when positive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

TILT, SLIDE, LEFT_PAN, RIGHT_PAN = range(4)
"""The order of every vector of joint values."""

PAN = {"left": LEFT_PAN, "right": RIGHT_PAN}
SIDE = {"left": -1.0, "right": 1.0}


@dataclass(frozen=True)
class Joint:
    """In radians, or metres for the slide. Values are as the encoder reads; adding `offset` corrects them."""

    name: str
    lower: float
    upper: float
    max_rate: float
    sigma: float = 0.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not self.lower <= self.upper:
            raise InputError(f"limits: the lower, {self.lower:g}, is above the upper, {self.upper:g}")


@dataclass(frozen=True)
class Head:
    tilt: Joint
    slide: Joint
    left_pan: Joint
    right_pan: Joint

    def __post_init__(self) -> None:
        if len(set(self.names)) < len(self.names):
            raise InputError("each joint needs a name of its own")

    @property
    def joints(self) -> tuple[Joint, ...]:
        return self.tilt, self.slide, self.left_pan, self.right_pan

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)

    def vector(self, attribute: str) -> Array:
        """One of `Joint`'s numbers, for all four joints."""
        return np.array([getattr(joint, attribute) for joint in self.joints])

    def clip(self, positions: Array) -> Array:
        return np.clip(positions, self.vector("lower"), self.vector("upper"))

    def rig_from_pan(self, eye: str, positions: Array) -> Array:
        """The pose of the platform that carries one camera."""
        tilt, slide, pan = (float(positions[at]) + self.joints[at].offset for at in (TILT, SLIDE, PAN[eye]))
        cos_tilt, sin_tilt, cos_pan, sin_pan = math.cos(tilt), math.sin(tilt), math.cos(pan), math.sin(pan)
        return np.array(
            [
                [cos_pan, 0.0, sin_pan, SIDE[eye] * slide],
                [sin_tilt * sin_pan, cos_tilt, -sin_tilt * cos_pan, 0.0],
                [-cos_tilt * sin_pan, sin_tilt, cos_tilt * cos_pan, 0.0],
                [0.0, 0.0, 0.0, 1.0],
            ]
        )

    def pose_errors(self, eye: str, positions: Array, lens_position: Array) -> Array:
        """(4, 6): how one deviation of each joint moves a lens; a translation, then a rotation vector."""
        platform = self.rig_from_pan(eye, positions)
        (x, y, z), (_, cos, sin) = (lens_position - platform[:3, 3]).tolist(), platform[:3, 1].tolist()
        motions = np.zeros((4, 6))
        motions[TILT] = 0.0, -z, y, 1.0, 0.0, 0.0
        motions[PAN[eye]] = cos * z - sin * y, sin * x, -cos * x, 0.0, cos, sin
        motions[SLIDE, 0] = SIDE[eye]
        return motions * self.vector("sigma")[:, None]


def tilt_rotation(angle: float) -> Array:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[1.0, 0.0, 0.0], [0.0, cos, -sin], [0.0, sin, cos]])


def pan_rotation(angle: float) -> Array:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, 0.0, sin], [0.0, 1.0, 0.0], [-sin, 0.0, cos]])


def tilt_and_pan(direction: Array) -> tuple[float, float]:
    """The angles that point a camera along a direction in the rig frame."""
    x, y, z = direction
    return math.atan2(-y, z), math.atan2(x, math.hypot(y, z))
