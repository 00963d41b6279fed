"""The target as a camera would see it that looked straight at it, with no distortion and no wall.

Such a view does not change as the target crosses the picture, so only range and attitude are left in it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.colour import as_grey
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import unit

_KNOTS = np.linspace(-1, 1, 5)
"""Rays are traced on a grid of these, and a polynomial gives the rest."""
_FAR = 1000.0  # m
_GRAIN, _LIGHT = 0.8, 5.0
"""Cells. What is finer is noise, and what is broader is the lighting."""


@dataclass(frozen=True, eq=False)
class Gaze:
    """A grid of cells about `direction`. `warp` takes a cell to the tangent plane there: right, and down."""

    direction: Array
    warp: Array

    @property
    def axes(self) -> Array:
        """(2, 3): right and down, in the rig frame."""
        right = unit(np.array([1.0, 0.0, 0.0]) - self.direction[0] * self.direction)
        return np.array([right, np.cross(self.direction, right)])

    def towards(self, cells: Array) -> Array:
        return unit(self.direction + cells @ self.warp.T @ self.axes)

    def moved(self, change: Array) -> Gaze:
        """By a 2x3 affine map of the cells."""
        return Gaze(self.towards(change[:, 2]), self.warp @ change[:, :2])


def pixel_angle(camera: Camera, pixel: Array) -> float:
    """The angle in the water that a pixel's width spans there."""
    left, right = camera.unproject(pixel + np.array([[-0.5, 0.0], [0.5, 0.0]]))[1]
    return float(np.linalg.norm(right - left))


def texture(image: Image, camera: Camera, gaze: Gaze, halves: Array) -> tuple[Array, Array]:
    """For so many cells on each side of the middle: their texture, and whether the image holds them."""
    knots = np.dstack(np.meshgrid(_KNOTS * halves[0], _KNOTS * halves[1]))
    traced = camera.project(_FAR * gaze.towards(knots.reshape(-1, 2))).reshape(knots.shape)
    if not np.isfinite(traced).all():
        raise InputError("the target reaches beyond the lens's calibration")
    across, down = (
        np.vander(np.linspace(-1, 1, 2 * half + 1), len(_KNOTS)) @ np.linalg.inv(np.vander(_KNOTS))
        for half in halves
    )
    pixels = np.dstack([down @ traced[..., axis] @ across.T for axis in (0, 1)])
    last = np.array(image.shape[1::-1]) - 1
    is_seen = ((pixels >= 0) & (pixels <= last)).all(axis=-1).astype(np.float32)

    low, high = (
        corner.clip(0, last).astype(int) for corner in (traced.min((0, 1)) - 8, traced.max((0, 1)) + 8)
    )
    part, pixels = as_grey(image[low[1] : high[1] + 1, low[0] : high[0] + 1]), pixels - low
    step = math.dist(traced[2, 1], traced[2, 3]) / halves[0]
    while step > 2.5:
        part, pixels, step = cv2.pyrDown(part), pixels / 2, step / 2
    smooth = cv2.GaussianBlur(part.astype(np.float32), (0, 0), 0.5 * math.sqrt(max(step**2 - 1, 0.1)))
    grey = cv2.remap(smooth, pixels.astype(np.float32), NO_MAP, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return cv2.GaussianBlur(grey, (0, 0), _GRAIN) - cv2.GaussianBlur(grey, (0, 0), _LIGHT), is_seen
