"""A rig that its cameras' CameraInfo completes, live or in a bag."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.rigs.camera_info import CameraCalibration, nearest_rotation, rig_from_camera_info
from uvms_vision.io.rigs.lens_file import calibration_key, lens_from_camera_info
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES, Eye, Rig


class InfoRig:
    """`rig` has the lenses so far, and stays the same object while the calibrations do.

    Rectified images go with P, and with a camera that R has turned. Two cameras that the rig does not place
    are placed by their R and P.
    """

    def __init__(self, rig: Rig, *, rectified: bool = False) -> None:
        self.rig = self._given = rig
        self.eyes = tuple(name for name, eye in rig.eyes.items() if eye.lens is None)
        """Those that need a CameraInfo."""
        self._rectified = rectified
        self._infos: dict[str, Any] = {}
        self._keys: dict[str, object] = {}

    def update(self, eye: str, info: Any) -> None:
        """The latest one holds. One that is refused leaves its eye with no lens, not with the old one."""
        key = calibration_key(info), np.ravel(getattr(info, "r", getattr(info, "R", ()))).tolist()
        if key == self._keys.get(eye):
            return
        try:
            self._infos[eye], self._keys[eye] = info, key
            self.rig = self._completed()
        except InputError:
            del self._infos[eye], self._keys[eye]
            self.rig = self.rig.with_lens(eye, None)
            raise

    def _completed(self) -> Rig:
        rig = self._given
        for eye, info in self._infos.items():
            rig = rig.with_lens(eye, lens_from_camera_info(info, self._rectified))
        poses = [eye.pose for eye in rig.eyes.values()]
        is_fixed_pair = rig.is_stereo and not rig.head
        if is_fixed_pair and np.array_equal(poses[0], poses[1]):
            return self._placed_by_infos()
        # A pair that is exactly parallel is the rectified one already.
        if self._rectified and not (is_fixed_pair and np.allclose(poses[0][:3, :3], poses[1][:3, :3])):
            rig = replace(rig, eyes={**rig.eyes, **{eye: self._turned(rig, eye) for eye in self._infos}})
        return rig

    def _turned(self, rig: Rig, eye: str) -> Eye:
        rectification = CameraCalibration.from_message(self._infos[eye]).rectification
        if rectification is None:
            return rig.eyes[eye]
        pose = rig.eyes[eye].pose @ make_pose(nearest_rotation(rectification, "R").T)
        return replace(rig.eyes[eye], pose=pose)

    def _placed_by_infos(self) -> Rig:
        if len(self._infos) < len(EYES):
            return self._given
        left, right = (CameraCalibration.from_message(self._infos[eye]) for eye in EYES)
        pair = rig_from_camera_info(left, right, rectified=self._rectified)
        return replace(self._given, eyes=pair.eyes, notes=pair.notes)
