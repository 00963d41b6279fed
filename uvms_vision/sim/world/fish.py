"""A fish that darts between the cameras and their target, lingers, and darts off."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import unit
from uvms_vision.settings import Settings, setting

_LENGTH = 0.5  # m
_SHARE_OF_RANGE = 0.65
_ALONG = np.linspace(-0.5, 0.5, 41)
_HALF_HEIGHTS = np.interp(
    _ALONG, (-0.5, -0.38, -0.2, 0.0, 0.2, 0.35, 0.45, 0.5), (0.13, 0.04, 0.16, 0.2, 0.19, 0.14, 0.07, 0.0)
)
"""From tail to nose, in lengths."""
_BANDS = ((150, 165, 120), (84, 78, 44))
_SLICES_A_BAND = 4


@dataclass(frozen=True)
class FishSettings(Settings):
    every: float = setting(0.0, "A fish passes this often; 0 for never", unit="s", bounds=(0.0, 3600.0))
    hides: float = setting(0.27, "For how long it hides the target", unit="s", bounds=(0.01, 60.0))


def draw_fish(image: Image, camera: Camera, target: Array, time: float, settings: FishSettings) -> None:
    """`target` is in the rig frame."""
    passes = round(time / settings.every) if settings.every else 0
    progress = (time - passes * settings.every) / (settings.hides / 2)
    if not passes or abs(progress) > 1.5:
        return
    upright = unit(np.cross((1.0, 0.0, 0.0), target))
    ahead = (-1) ** passes * unit(np.cross(target, upright))
    spine = _SHARE_OF_RANGE * target + _LENGTH * np.outer(_ALONG + 0.1 * progress + 0.15 * progress**9, ahead)
    back, belly = (
        camera.project(spine + side * _LENGTH * np.outer(_HALF_HEIGHTS, upright)) for side in (1, -1)
    )
    for index in range(len(spine) - 1):
        corners = np.vstack([back[index : index + 2], belly[index : index + 2][::-1]])
        if (np.abs(corners) < 4 * max(image.shape)).all():
            colour = _BANDS[index // _SLICES_A_BAND % 2]
            cv2.fillConvexPoly(image, corners.round().astype(np.int32), colour, cv2.LINE_AA)
