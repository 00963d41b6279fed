"""The rig as a tree of named frames, for TF and URDF alike. All but the optical ones have x forward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from transforms3d.axangles import axangle2mat

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig.kinematics import SIDE, Joint
from uvms_vision.rig.model import BODY_FROM_OPTICAL, Rig

MOUNT_FRAME = "rig_link"
RIG_FRAME = "rig_optical_frame"
TARGET_FRAME = "target"
SURFACE_FRAME = "target_surface"
UNSEEN_FRAME = "unseen"
"""The parent of a measured frame while it is not measured. Nothing joins it to the vehicle."""


def camera_frame(eye: str) -> str:
    return f"{eye}_camera_optical_frame"


@dataclass(frozen=True, eq=False)
class Link:
    """A frame that is fixed to its parent at `origin`, or that `joint` moves from there."""

    parent: str
    name: str
    origin: Array
    joint: Joint | None = None
    axis: tuple[float, float, float] = (0.0, 0.0, 0.0)
    slides: bool = False

    def pose(self, position: float = 0.0) -> Array:
        """parent_from_link, with the joint's encoder at `position`."""
        if self.joint is None:
            return self.origin
        amount = position + self.joint.offset
        if self.slides:
            return self.origin @ make_pose(translation=amount * np.array(self.axis))
        return self.origin @ make_pose(axangle2mat(self.axis, amount))


def rig_links(rig: Rig) -> list[Link]:
    """Parents come before their children."""
    links = [
        Link(rig.vehicle_frame, MOUNT_FRAME, rig.vehicle_from_mount),
        Link(MOUNT_FRAME, RIG_FRAME, BODY_FROM_OPTICAL),
    ]
    if rig.joints:
        links.append(Link(MOUNT_FRAME, "head_tilt_link", make_pose(), rig.joints[0], (0.0, -1.0, 0.0)))
    for name, eye in rig.eyes.items():
        platform = "head_tilt_link" if rig.tilt else MOUNT_FRAME
        if rig.head:
            carriage, platform, pan = (
                f"{name}_slide_link",
                f"{name}_pan_link",
                getattr(rig.head, f"{name}_pan"),
            )
            outward = (0.0, -SIDE[name], 0.0)
            links.append(Link("head_tilt_link", carriage, make_pose(), rig.head.slide, outward, slides=True))
            links.append(Link(carriage, platform, make_pose(), pan, (0.0, 0.0, -1.0)))
        links.append(Link(platform, camera_frame(name), BODY_FROM_OPTICAL @ eye.pose))
    return links
