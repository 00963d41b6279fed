"""What the pictures show of a stereo rig's calibration, and the rig that this gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig.model import EYES, Rig

UNRELATED = "the two pictures have almost nothing in common; are they of the same moment and scene?"
"""The one problem that withholds no range, since open water gives it too."""
_KNOCK = math.radians(0.1)


@dataclass(frozen=True)
class Drift:
    """How the right camera has turned since the rig was calibrated, as far as the pictures show it."""

    turn: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """What is corrected: the pitch about the baseline, the roll, and the vergence towards the left camera."""
    vergence_sigma: float = 0.0
    """The deviation of the vergence that is left."""
    tie_points: int = 0
    """None were usable if the turn is that of earlier pictures."""
    residual: float = 0.0
    """Of the tie points from their epipolar curves, in pixels."""
    problem: str = ""

    @property
    def withholds_range(self) -> bool:
        return self.problem not in ("", UNRELATED)

    @property
    def warning(self) -> str:
        """Empty while the rig is as calibrated, and while no turn explains the pictures."""
        if self.withholds_range or math.hypot(*self.turn) < _KNOCK:
            return ""
        turn, sigma = math.degrees(math.hypot(*self.turn)), math.degrees(self.vergence_sigma)
        return (
            f"the cameras have turned {turn:.2f} degrees since calibration; that is corrected, but a turn of "
            f"{sigma:.2f} degrees along the baseline would not show, so calibrate again for exact ranges"
        )


def turn_axes(rig: Rig) -> Array:
    """Rows: the axes of the pitch, the roll and the vergence, in the right camera's frame."""
    joints = rig.head.vector("upper") * (0, 1, 0, 0) if rig.head else None
    left, right = (rig.rig_from_camera(eye, joints) for eye in EYES)
    x, y, _ = (right[:3, 3] - left[:3, 3]) @ right[:3, :3]
    cos, sin = math.cos(angle := math.atan2(y, x)), math.sin(angle)
    return np.array([[cos, sin, 0], [0, 0, 1], [sin, -cos, 0]])


def turned(rig: Rig, turn: tuple[float, float, float]) -> Rig:
    """The rig with its right camera turned about its lens. With no turn, it is the same object."""
    if not (any(turn) and rig.is_stereo):
        return rig
    right, rotation = rig.eyes["right"], cv2.Rodrigues(np.asarray(turn) @ turn_axes(rig))[0]
    return replace(rig, eyes={**rig.eyes, "right": replace(right, pose=right.pose @ make_pose(rotation))})


def corrected(rig: Rig, drift: Drift) -> Rig:
    """As the pictures show it: turned, or else refusing to give its cameras."""
    return replace(rig, misfit=drift.problem) if drift.withholds_range else turned(rig, drift.turn)
