"""Cameras, housings, head and mounting: everything that a rig file describes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Housing, Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.optics.plausibility import check_focal, is_of_scaled_image, lens_doubt, size_doubt
from uvms_vision.rig.kinematics import Head, Joint, tilt_rotation

EYES = ("left", "right")

BODY_FROM_OPTICAL = make_pose([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
"""From x right, y down, z forward to REP-103's x forward, y left, z up."""


@dataclass(frozen=True, eq=False)
class Eye:
    """One camera. `pose` places it on its pan platform, or in the rig frame if there is no head."""

    lens: Lens | None
    """None while it is awaited from camera_info."""
    housing: Housing | None = None
    pose: Array = field(default_factory=make_pose)
    size_is_guessed: bool = False
    """The calibration gave no image size, so the lens takes that of the images."""
    other_modes: tuple[Lens, ...] = ()
    """The same camera at other sizes of image."""


@dataclass(frozen=True, eq=False)
class Rig:
    eyes: Mapping[str, Eye]
    head: Head | None = None
    index_sigma: float = 0.0
    """The standard deviation of the water's refractive index."""
    vehicle_frame: str = "base_link"
    vehicle_from_mount: Array = field(default_factory=make_pose)
    """The mount is the rig frame with REP-103's axes."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading another tool's calibration, in sentences for the user."""
    tilt: Joint | None = None
    """In place of `head`, for one camera that only tilts: upwards, about the rig's x axis."""
    misfit: str = ""
    """Why its pictures show that nothing may be measured with it, if they do."""

    def __post_init__(self) -> None:
        if set(self.eyes) not in ({"left"}, set(EYES)):
            raise InputError("cameras: expected 'left', and 'right' too if there are two")
        if self.head and not self.is_stereo:
            raise InputError("head: a head needs two cameras, unless it only tilts")
        if self.tilt and self.is_stereo:
            raise InputError("head: two cameras need all four joints")

    @property
    def is_stereo(self) -> bool:
        return len(self.eyes) == 2

    @property
    def is_nominal(self) -> bool:
        return any(eye.lens and eye.lens.nominal for eye in self.eyes.values())

    @property
    def joints(self) -> tuple[Joint, ...]:
        if self.tilt:
            return (self.tilt,)
        return self.head.joints if self.head else ()

    @property
    def joint_names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)

    @property
    def doubts(self) -> list[str]:
        """What is unlikely of a real rig, in sentences for the user."""
        lenses = {name: eye.lens for name, eye in self.eyes.items() if eye.lens}
        return [f"the {name} lens: {doubt}" for name, lens in lenses.items() if (doubt := lens_doubt(lens))]

    @property
    def vehicle_from_rig(self) -> Array:
        return self.vehicle_from_mount @ BODY_FROM_OPTICAL

    def rig_from_camera(self, eye: str, joints: Array | None = None) -> Array:
        if not (self.head or self.tilt):
            return self.eyes[eye].pose
        if joints is None:
            raise InputError(f"the head's joints are not known at the {eye} image's stamp")
        if self.head is None:
            return make_pose(tilt_rotation(joints[0] + self.joints[0].offset)) @ self.eyes[eye].pose
        return self.head.rig_from_pan(eye, joints) @ self.eyes[eye].pose

    def lens(self, eye: str, image_size: tuple[int, int] | None = None) -> Lens:
        """The eye's lens, if it is known and was calibrated at this size of image."""
        lens = self.eyes[eye].lens
        if lens is None:
            raise InputError(f"the {eye} camera has no calibration yet; it comes from {eye}/camera_info")
        if image_size is None:
            return lens
        if self.misfit:
            raise InputError(self.misfit)
        modes = {mode.size: mode for mode in (lens, *self.eyes[eye].other_modes)}
        if self.eyes[eye].size_is_guessed:
            modes[image_size] = _on_image(lens, image_size, eye)
        if image_size not in modes:
            image, *sizes = ("{}x{}".format(*size) for size in (image_size, *modes))
            raise InputError(
                f"the {eye} image is {image}, but its lens was calibrated at {' and '.join(sizes)}"
            )
        lens = modes[image_size]
        others = [
            _on_image(other.lens, image_size, name) if other.size_is_guessed else other.lens
            for name, other in self.eyes.items()
            if name != eye and other.lens
        ]
        if doubt := size_doubt(lens) or size_doubt(lens, *others):
            raise InputError(f"the {eye} lens: {doubt}. If K is right, give it cropped: true in a rig file")
        return lens

    def camera(
        self, eye: str, joints: Array | None = None, image_size: tuple[int, int] | None = None
    ) -> Camera:
        """The eye as it stands with the head at `joints`."""
        return Camera(self.lens(eye, image_size), self.eyes[eye].housing, self.rig_from_camera(eye, joints))

    def pose_errors(self, eye: str, joints: Array | None) -> Array:
        """(joints, 6): how one deviation of each joint moves the eye."""
        if self.head is None or joints is None:
            return np.zeros((0, 6))
        return self.head.pose_errors(eye, joints, self.rig_from_camera(eye, joints)[:3, 3])

    def with_lens(self, eye: str, lens: Lens | None) -> Rig:
        changed = replace(self.eyes[eye], lens=lens, size_is_guessed=False, other_modes=())
        return replace(self, eyes={**self.eyes, eye: changed})

    def with_index_changed(self, change: float) -> Rig:
        """The same rig in water whose refractive index is higher by `change`."""
        eyes = {
            name: replace(eye, housing=replace(eye.housing, n_water=eye.housing.n_water + change))
            for name, eye in self.eyes.items()
            if eye.housing
        }
        return replace(self, eyes={**self.eyes, **eyes})


@lru_cache(maxsize=16)
def _on_image(lens: Lens, size: tuple[int, int], eye: str) -> Lens:
    """Only the principal point can show that images are scaled, or are two side by side."""
    centre = lens.matrix[:2, 2]
    x, y = (centre / size - 0.5).tolist()
    if is_of_scaled_image(lens.matrix, size) or abs(x) > 0.22 or abs(y) > 0.4:
        raise InputError(
            "the {} image is {}x{}, but its lens has the principal point ({:.0f}, {:.0f}), "
            "so it was calibrated at about {}x{}".format(eye, *size, *centre, *lens.size)
        )
    return check_focal(lens.with_size(size))
