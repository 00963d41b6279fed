"""A grey frame at any scale, and head-on views of squares in it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.checks import checked_image
from uvms_vision.imaging.patches import GreyPyramid

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)
"""A marker's corners in its face coordinates: from its top left, x right and y down, in sides."""
_ROOM = 12  # px
_NEXT, _OPPOSITE, _LAST = (np.roll(np.arange(4), -step) for step in (1, 2, 3))
_SHARES = np.array([(-1, -1, 1), (1, 0, 0), (0, 0, 0), (0, 1, 0)], float)
"""Each corner's share in a place, by the place's x, y and 1. In perspective the terms in xy cancel."""


class Picture(GreyPyramid):
    def __init__(self, image: Image, stamp_ns: int = 0) -> None:
        super().__init__(checked_image(image))
        self.size, self.stamp_ns = (image.shape[1], image.shape[0]), stamp_ns

    def face(self, corners: Array, cells: int, samples: int, margin: int = 1) -> Image:
        """A square of `cells` seen head on, `samples` to a cell, with `margin` more cells on every side."""
        stride = min(side_lengths(corners)) / (cells * samples)
        halvings = max(0, math.floor(math.log2(max(stride, 1.0)) + 0.4))
        inside = (SQUARE * cells + margin) * samples - np.float32(0.5)
        matrix = cv2.getPerspectiveTransform(inside, (corners / 2**halvings).astype(np.float32))
        side, flags = (cells + 2 * margin) * samples, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(
            self.level(halvings), matrix, (side, side), flags=flags, borderMode=cv2.BORDER_REPLICATE
        )

    def sample_quads(self, quads: Array, places: Array, resolution: float) -> Image:
        """The grey levels at (3, M) homogeneous places on the faces of (N, 4, 2) quadrilaterals.

        Each is sampled at the coarsest scale that leaves `resolution` pixels along its shortest side.
        """
        shortest = np.abs(_sides(quads)).min(axis=1)
        halvings = np.log2(np.maximum(shortest / resolution, 1)).astype(int)
        matrices = homographies(quads * (0.5**halvings)[:, None, None]).astype(np.float32)
        x, y, depths = matrices.transpose(1, 0, 2) @ places
        depths = np.maximum(depths, 1e-3)
        x, y = x / depths, y / depths
        greys = np.empty(x.shape, np.uint8)
        for level in set(halvings.tolist()):
            rows = halvings == level
            greys[rows] = cv2.remap(
                self.level(level), x[rows], y[rows], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
            )
        return greys

    def around(self, quads: Sequence[Array]) -> tuple[Picture, Array]:
        """The part that holds these quadrilaterals with room to spare, and its top left pixel."""
        corners = np.array(quads)
        room = np.ptp(corners, axis=1).max(axis=1)[:, None, None] + _ROOM
        start = (corners - room).min(axis=(0, 1)).clip(0, np.subtract(self.size, 1)).astype(int)
        end = np.maximum((corners + room).max(axis=(0, 1)).astype(int), start) + 1
        return Picture(self.level(0)[start[1] : end[1], start[0] : end[0]]), start

    def holds(self, pixels: Array, margin: Array | float = 0.0) -> Array:
        """Which pixels lie at least `margin` inside the frame."""
        x, y = pixels[..., 0], pixels[..., 1]
        return np.minimum(np.minimum(x, self.size[0] - 1 - x), np.minimum(y, self.size[1] - 1 - y)) >= margin


def to_pixels(corners: Array, places: Array) -> Array:
    """Where (N, 2) places on a marker's face lie in the image, given its corners."""
    return cv2.perspectiveTransform(places.astype(float)[None], homographies(corners[None])[0])[0]


def homographies(quads: Array) -> Array:
    """(N, 3, 3): from the faces of (N, 4, 2) convex quadrilaterals to the image."""
    sides = _sides(quads)
    # Perspective is bilinear interpolation, with each corner weighed by the triangle at the opposite one.
    weighted = np.empty((len(quads), 3, 4))
    weighted[:, 2] = (sides.take(_LAST, 1).conj() * sides).imag.take(_OPPOSITE, 1)
    weighted[:, :2] = quads.transpose(0, 2, 1) * weighted[:, 2:]
    return weighted @ _SHARES


def _sides(quads: Array) -> Array:
    """(N, 4), as complex numbers."""
    corners = np.ascontiguousarray(quads, float).view(complex)[..., 0]
    return corners.take(_NEXT, 1) - corners


def side_lengths(corners: Array) -> list[float]:
    points = corners.tolist()
    return [math.dist(points[side], points[side - 3]) for side in range(4)]
