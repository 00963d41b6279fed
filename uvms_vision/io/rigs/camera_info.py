"""A rig from two cameras' K, D, R and P, as in sensor_msgs/CameraInfo. Nothing here reads a file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.lens_file import image_window, implied_model, known_model
from uvms_vision.io.rigs.units import Units, baseline_scale
from uvms_vision.io.text import naming
from uvms_vision.optics import Lens
from uvms_vision.optics.geometry import as_constant, invert_pose, make_pose
from uvms_vision.optics.plausibility import check_focal, is_of_scaled_image
from uvms_vision.rig import EYES, Eye, Rig

NO_HOUSING = (
    "No housing is modelled, so the calibration must have been made where it is used: one made in air gives "
    "ranges a quarter short behind a flat port."
)
_ROUNDED = 0.01
"""How far from orthonormal a rotation may be, as one typed with few digits is."""


@dataclass(frozen=True, eq=False)
class CameraCalibration:
    """One camera of a pair. What its source does not give is None."""

    matrix: Array | None = None
    """K, 3x3."""
    distortion: Array | None = None
    """D, in OpenCV's order."""
    rectification: Array | None = None
    """R, 3x3: from the camera's frame to the rectified one."""
    projection: Array | None = None
    """P, 3x4: from the rectified frame of the first camera to rectified pixels."""
    size: tuple[int, int] | None = None
    model: str | None = None
    """One of `Lens`'s; the count of coefficients decides if it is None."""
    rectified_size: tuple[int, int] | None = None
    """If it is not `size`."""
    cropped: bool = False

    @classmethod
    def from_message(cls, message: Any) -> CameraCalibration:
        """From a CameraInfo of ROS 1 or 2, after its binning and ROI."""
        try:
            k, d, r, p = (
                np.array(getattr(message, name if hasattr(message, name) else name.upper()), float)
                for name in "kdrp"
            )
        except AttributeError:
            raise InputError("this definition of CameraInfo lacks K, D, R or P") from None
        if not (k.any() or p.any()):
            raise InputError("K and P are all zeros, so the camera is not calibrated")
        roi = [message.roi.x_offset, message.roi.y_offset, message.roi.width, message.roi.height]
        binning = [message.binning_x, message.binning_y]
        window, size = image_window((message.width, message.height), roi, binning)
        return cls(
            matrix=window @ k.reshape(3, 3) if k.any() else None,
            distortion=d,
            rectification=r.reshape(3, 3) if r.any() else None,
            projection=window @ p.reshape(3, 4) if p.any() else None,
            size=size,
            model=known_model(message.distortion_model),
            cropped=any(roi),
        )


@dataclass(frozen=True, eq=False)
class StereoCalibration:
    """Two cameras, with lengths in the source's own unit."""

    kind: str
    """As it would follow "Read as"."""
    left: CameraCalibration
    right: CameraCalibration
    right_from_left: Array | None = None
    """OpenCV's R and T as a 4x4 pose. Without it, each camera's R and P place it."""
    units: str | None = None
    """If the source, or its kind, states them."""
    notes: tuple[str, ...] = ()

    def rig(self, *, rectified: bool = False, units: Units = None) -> Rig:
        """The rig frame is the left camera's own, whether or not the images are rectified."""
        cameras = dict(zip(EYES, (self.left, self.right), strict=True))
        has_projections = all(camera.projection is not None for camera in cameras.values())
        if rectified and not has_projections and not self._needs_no_rectifying():
            raise InputError(
                "holds no projection matrices (P1 and P2), so how the images were rectified is not known, "
                "and any guess would scale every range; give the raw images, or save P1 and P2 in the file"
            )
        rectified = has_projections and (rectified or all(c.matrix is None for c in cameras.values()))
        poses = self._poses(rectified, has_projections)
        baseline, notes = float(np.linalg.norm(poses[1][:3, 3])), list(self.notes)
        # Rectifying moves neither camera, so where P and T disagree, T is the one that was measured.
        measured = (
            baseline if self.right_from_left is None else float(np.linalg.norm(self.right_from_left[:3, 3]))
        )
        scale, how_long = baseline_scale(measured, units, self.units)
        if not math.isclose(baseline, measured, rel_tol=0.01):
            if not baseline > 0:
                raise InputError("P2 holds no baseline, so it is not that of a rectified pair")
            notes.append(f"P2 gives a baseline of {baseline:.4g} and T one of {measured:.4g}; T's is taken.")
            scale *= measured / baseline
        eyes = {}
        for (name, camera), pose in zip(cameras.items(), poses, strict=True):
            with naming(f"the {name} camera"):
                eyes[name] = _eye(camera, make_pose(pose[:3, :3], scale * pose[:3, 3]), rectified)
        notes.insert(0, f"Read as {self.kind}, for {'rectified' if rectified else 'raw'} images.")
        notes += [how_long, *_placement(eyes["right"].pose[:3, 3]), NO_HOUSING]
        if any(eye.size_is_guessed for eye in eyes.values()):
            notes.append("It gives no image size, so that is taken from the images.")
        return Rig(eyes, notes=tuple(notes))

    def _poses(self, rectified: bool, has_projections: bool) -> tuple[Array, Array]:
        """rig_from_camera, for the left and the right."""
        if self.right_from_left is not None and not rectified:
            pose = as_constant(self.right_from_left, (4, 4), "R and T")
            return make_pose(), invert_pose(make_pose(nearest_rotation(pose[:3, :3], "R"), pose[:3, 3]))
        if not has_projections:
            raise InputError(
                "holds two lenses, but not where the cameras are; expected R and T, or P1 and P2"
            )
        left, right = (
            np.eye(3) if camera.rectification is None else nearest_rotation(camera.rectification, "R")
            for camera in (self.left, self.right)
        )
        baseline = left.T @ (_centre(self.right) - _centre(self.left))
        if rectified:
            return make_pose(left.T), make_pose(left.T, baseline)
        if self.left.rectification is None and not np.allclose(_raw_and_rectified(self), 0.0, atol=1e-3):
            raise InputError("holds neither R and T nor R1 and R2, so it suits only rectified images")
        return make_pose(), make_pose(left.T @ right, baseline)

    def _needs_no_rectifying(self) -> bool:
        distorted = any(c.distortion is not None and c.distortion.any() for c in (self.left, self.right))
        pose = self.right_from_left
        return pose is not None and not distorted and np.allclose(pose[:3, :3], np.eye(3), atol=1e-6)


def rig_from_camera_info(
    left: CameraCalibration, right: CameraCalibration, *, rectified: bool = False, units: Units = None
) -> Rig:
    """A rig with no housing, from two cameras that were calibrated as a pair.

    `CameraCalibration.from_message` makes each from a CameraInfo. Raw images go with K and D, and rectified
    ones with P alone. The right camera's P holds the baseline, in metres unless `units` says otherwise.
    """
    return StereoCalibration("ROS camera_info", left, right, units="m").rig(rectified=rectified, units=units)


def is_rotation(matrix: Array) -> bool:
    if not (np.abs(matrix) < 2).all():
        return False
    return bool(np.allclose(matrix @ matrix.T, np.eye(3), atol=_ROUNDED) and np.linalg.det(matrix) > 0)


def nearest_rotation(matrix: Array, name: str) -> Array:
    if not is_rotation(matrix):
        raise InputError(f"{name}: is not a rotation matrix")
    u, _, vt = np.linalg.svd(matrix)
    return u @ vt


def _raw_and_rectified(pair: StereoCalibration) -> list[Array]:
    """How each camera's K differs from its P."""
    cameras = (pair.left, pair.right)
    return [
        c.matrix - c.projection[:, :3] for c in cameras if c.matrix is not None and c.projection is not None
    ]


def _centre(camera: CameraCalibration) -> Array:
    """In the rectified frame."""
    projection = as_constant(np.asarray(camera.projection), (3, 4), "P")
    with naming("P"):
        return -np.linalg.solve(Lens(projection[:, :3], (1, 1)).matrix, projection[:, 3])


def _eye(camera: CameraCalibration, pose: Array, rectified: bool) -> Eye:
    distortion = np.zeros(0) if rectified or camera.distortion is None else camera.distortion.ravel()
    if rectified and camera.projection is not None:
        matrix, size, model = camera.projection[:, :3], camera.rectified_size or camera.size, "plumb_bob"
    elif camera.matrix is not None:
        matrix, size, model = camera.matrix, camera.size, camera.model or implied_model(distortion)
    else:
        raise InputError("has no camera matrix")
    if distortion[8:].any():
        raise InputError("distortion: OpenCV's thin-prism and tilted-sensor terms are not supported")
    if model == "plumb_bob" and distortion[5:].any():
        model = "rational_polynomial"
    centred = np.clip(np.nan_to_num(2 * matrix[:2, 2] + 1), 1, 2**15).round().tolist()
    lens = Lens(matrix, size or centred, distortion, model)
    # Rectifying cameras that converge moves the principal point far along the baseline.
    if camera.cropped or (rectified and not is_of_scaled_image(lens.matrix, lens.size)):
        lens = Lens(matrix, lens.size, distortion, model, cropped=True)
    return Eye(check_focal(lens), pose=pose, size_is_guessed=size is None)


def _placement(position: Array) -> list[str]:
    """A sentence if the right camera is not where its name says."""
    axis = int(np.abs(position).argmax())
    if axis == 0 and position[0] < 0:
        return [
            "It puts the right camera to the left of the left one. If nothing is ranged, swap the images, "
            "or check that T leads from the left camera's frame to the right one's."
        ]
    sides = {1: ("above", "below"), 2: ("behind", "ahead of")}
    return [f"The right camera is {sides[axis][int(position[axis] > 0)]} the left one."] if axis else []
