"""The Kalman camera motion for whole frames, about their centre and with its covariance."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.flow.camera_motion.kalman_motion import KalmanMotion
from uvms_vision.flow.camera_motion.motion import Motion
from uvms_vision.imaging.colour import as_grey

WORKING_AREA = 160 * 120
"""Pixels."""


@dataclass(frozen=True, eq=False)
class CameraMotion:
    """With c the image's centre, pixel p goes to c + zoom * rotation(turn) * (p - c) + shift."""

    shift: tuple[float, float]
    turn: float
    zoom: float
    covariance: Array
    """4x4, of the shift's x and y, the turn and the zoom."""


class MotionMeter:
    """For images of one size. `mask` is nonzero where they show the scene."""

    def __init__(self, size: tuple[int, int], mask: Array | None = None) -> None:
        if mask is not None and mask.shape[::-1] != size:
            raise InputError(f"the mask is {mask.shape[1]}x{mask.shape[0]}, the image {size[0]}x{size[1]}")
        self._centre = complex(size[0] - 1, size[1] - 1) / 2
        self._reduction = min(max(1.0, math.sqrt(size[0] * size[1] / WORKING_AREA)), *size)
        self._usable = None if mask is None else self._reduced((mask != 0) * np.uint8(255)) // 255
        self._source = KalmanMotion()

    def update(self, image: Image) -> CameraMotion | None:
        """The motion since the last image; None for the first, or if the tiles cannot tell it."""
        small = self._reduced(as_grey(image))
        motion = self._source.update(small, self._usable, Motion())
        if motion is None or self._source.covariance is None:
            return None
        motion, factor = motion.enlarged(self._reduction), self._reduction
        shift = (motion.gain - 1) * self._centre + motion.offset
        arm = self._centre - (factor - 1) / 2 * (1 + 1j)
        along = motion.gain / motion.zoom
        jacobian = np.array(
            [
                [factor, 0, arm.real, -arm.imag],
                [0, factor, arm.imag, arm.real],
                [0, 0, -along.imag / motion.zoom, along.real / motion.zoom],
                [0, 0, along.real, along.imag],
            ]
        )
        covariance = jacobian @ self._source.covariance @ jacobian.T
        return CameraMotion((shift.real, shift.imag), motion.turn, motion.zoom, covariance)

    def _reduced(self, image: Image) -> Image:
        scale = 1 / self._reduction
        return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
