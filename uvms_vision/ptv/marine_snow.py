"""Tells marine snow from the specks of the seabed behind it, with two cameras."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import perpendiculars, unit
from uvms_vision.ptv.matching import Matches

_RINGS = np.array([1.0, 1.4, 1.8, 2.2])
"""In particle diameters."""
_SPOKES = np.exp(2j * np.pi * np.arange(16) / 16)
_ALIKE = 0.6


def whiteness(image: Image) -> Image:
    """The darkest channel. Snow is near and so still white, while water takes the red from all else."""
    return image if image.ndim == 2 else cv2.min(cv2.min(*cv2.split(image)[:2]), image[..., 2])


def floating(cameras: Sequence[Camera], greys: Sequence[Image], matches: Matches, diameter: float) -> Array:
    """A speck on a surface has the same surroundings in both images; a flake has two backdrops."""
    points = matches.particles.points
    if not len(points):
        return np.zeros(0, bool)
    sight = points - cameras[0].position
    across = np.stack(perpendiculars(unit(sight)), axis=1)
    across *= np.linalg.norm(sight, axis=1)[:, None, None] / cameras[0].lens.matrix[0, 0]
    ring = diameter * np.outer(_RINGS, _SPOKES).ravel()
    rings = []
    for camera, grey, pixels in zip(cameras, greys, matches.pixels, strict=True):
        axes = camera.project(points[:, None] + across).reshape(-1, 2, 2) - pixels[:, None]
        places = np.nan_to_num(pixels[:, None] + np.column_stack([ring.real, ring.imag]) @ axes)
        values = cv2.remap(
            grey, places.astype(np.float32), NO_MAP, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        # Each ring about its own mean, so that the speck's halo and the lamp's glow count for nothing.
        levels = values.reshape(len(points), len(_RINGS), -1).astype(float)
        rings.append((levels - levels.mean(axis=2, keepdims=True)).reshape(len(points), -1))
    left, right = rings
    return (left * right).sum(axis=1) <= _ALIKE * np.sqrt((left**2).sum(axis=1) * (right**2).sum(axis=1))
