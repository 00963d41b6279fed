"""The normal of the plane that fits a patch of the target, by a plane sweep through the refracting cameras.

A cell of the patch is a ray of the leading eye. Its `nearness` is the share by which one over its distance
exceeds that of the patch's middle, so it is nearly linear in the disparity, and across a plane.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.patches import Pyramid, band_passed, cell_grid
from uvms_vision.optics import Camera
from uvms_vision.stereo.matching import NoMatchError

_KNOTS = np.linspace(-1, 1, 4)
_DEPTHS = np.array([-0.2, 0.0, 0.2])
"""Rays are traced at these knots and nearnesses, and polynomials give the rest."""
_COARSE, _FINE = 9, 18  # cells from the middle to the rim
_MARGIN = 3  # cells
_LEAST_RADIUS = 8.0  # px
_LONGEST = 4.0
"""Times its own breadth."""
_STEEPEST = math.tan(1.3)
_DEEPEST = 0.35
"""The most nearness at the rim."""
_STRIDE = 1.5
"""Cells of disparity at the rim, between the planes that are tried."""
_SWEEP = np.arange(-4.0, 5.0)  # cells of disparity
_WINDOW = (5, 5)
_NOISE = 1.0  # grey levels
_ALIKE = 0.6
"""The correlation around a cell from which its match counts."""
_LEAST_MATCHED = 0.55
_PASSES = 2
_SECTORS = 8
_MODEL_SIGMA = 0.12
"""Cells of disparity at the rim, by which matching errs alike all over the patch."""
_LEAST_SIGMA = 0.03
"""Radians. On a rounded target the normal depends this much on where the patch ends."""


def measure_normal(
    cameras: list[Camera], images: list[Pyramid], pixels: list[Array], point: Array, radii: Array
) -> tuple[Array, float]:
    """The normal and its RMS angle of error, or NoMatchError. The leading camera, image and pixel come first.

    `pixels` show `point`, and the patch is the ellipse of `radii` pixels around the first.
    """
    rays = _Rays(
        cameras, pixels, point, radii.clip(_LEAST_RADIUS, _LONGEST * max(radii.min(), _LEAST_RADIUS))
    )
    slope, patch = _Patch(rays, images, _COARSE).likeliest_slope(), _Patch(rays, images, _FINE)
    nearness = patch.places @ slope
    for _ in range(_PASSES):
        matched, weights = patch.match(nearness)
        if weights.sum() < _LEAST_MATCHED * patch.weights.sum():
            raise NoMatchError("the eyes agree on too little of the surface; it is bland, or hidden from one")
        nearness, weights = patch.plane(matched, weights)
    points, used = patch.points(matched), weights > 0
    normal = _normal_of(points[used], weights[used], point - cameras[0].position)

    # Neighbouring cells err alike, so the jackknife leaves out a whole sector at a time.
    sectors = np.floor(np.arctan2(*patch.places[used].T) / math.tau * _SECTORS) % _SECTORS
    others = _normal_of(points[used], weights[used] * (sectors != np.arange(_SECTORS)[:, None]), -normal)
    scatter = math.sqrt((_SECTORS - 1) * others.var(axis=0).sum())
    bias = _MODEL_SIGMA * patch.step
    tipped = [patch.points(matched + bias * patch.places[..., axis])[used] for axis in (0, 1)]
    shared = math.hypot(*(math.dist(_normal_of(each, weights[used], -normal), normal) for each in tipped))
    return normal, math.hypot(scatter, shared, _LEAST_SIGMA)


class _Rays:
    """The leading eye's rays through the patch, and where the other eye sees each of them."""

    def __init__(self, cameras: list[Camera], pixels: list[Array], point: Array, radii: Array) -> None:
        self.pixel, self.radii = pixels[0], radii
        self.reach = radii + _MARGIN * math.sqrt(radii.prod()) / _COARSE
        knots = np.dstack(np.meshgrid(_KNOTS, _KNOTS)).reshape(-1, 2) * self.reach
        origins, directions = cameras[0].unproject(self.pixel + np.vstack([knots, (0, 0)]))
        self.distance = float((point - origins[-1]) @ directions[-1])
        # Each ray is stretched to the plane that faces the camera through the point.
        along = directions * (((point - origins) @ directions[-1]) / (directions @ directions[-1]))[:, None]
        seen = cameras[1].project(origins + along / (1 + _DEPTHS[:, None, None])).reshape(len(_DEPTHS), -1, 2)
        if not np.isfinite(seen).all():
            raise NoMatchError("the surface reaches beyond the cameras' calibration")
        # What is left of a poor calibration shows in the match of the middle.
        seen += pixels[1] - seen[1, -1]
        terms = np.einsum("pd,dkc->kpc", np.linalg.inv(np.vander(_DEPTHS, increasing=True)), seen)
        self._table = np.hstack([origins, along, terms.reshape(len(origins), -1)])[:-1]
        self.disparity = float(np.linalg.norm(terms[-1, 1]))
        """Pixels for a nearness of one."""

    def at(self, columns: Array, rows: Array) -> list[Array]:
        """At pixels from the middle: origins, stretched rays, and the three terms of a pixel."""
        across, down = (
            np.vander(offsets / reach, len(_KNOTS)) @ np.linalg.inv(np.vander(_KNOTS))
            for offsets, reach in zip((columns, rows), self.reach, strict=True)
        )
        table = across @ (down @ self._table.reshape(len(_KNOTS), -1)).reshape(len(rows), len(_KNOTS), -1)
        return np.split(table, [3, 6, 8, 10], axis=-1)


class _Patch:
    def __init__(self, rays: _Rays, images: list[Pyramid], count: int) -> None:
        cell = max(math.sqrt(rays.radii.prod()) / count, 1.0)
        offsets = cell * cell_grid(np.ceil(rays.radii / cell).astype(int) + _MARGIN)
        self.places = offsets / rays.radii
        """Within the unit circle, on the patch."""
        self.step = cell / rays.disparity
        """The nearness that makes a cell of disparity."""
        self._origins, self._along, *terms = rays.at(offsets[0, :, 0], offsets[:, 0, 1])
        # As complex numbers, because NumPy is slow along an axis of two.
        self._terms = [(term @ (1, 1j)).astype(np.complex64) for term in terms]
        self._other, self._level = images[1], int(math.log2(cell) + 0.3)
        pixels = rays.pixel + offsets
        self._texture = _texture(images[0], pixels, self._level)
        self.weights = (1 - (self.places**2).sum(axis=-1) ** 2).clip(0) * _is_in(images[0], pixels)
        if self.weights.sum() < _LEAST_RADIUS**2:
            raise NoMatchError("most of the surface is outside the picture")
        sides = np.linalg.norm(self._along[[0, -1], [-1, 0]] - self._along[0, 0], axis=1)
        self._angles = sides / rays.distance / (2 * self.places[-1, -1])
        """From the middle to the rim, each way."""

    def likeliest_slope(self) -> Array:
        """The plane through the middle on which the eyes agree best, as its nearness at each rim."""
        counts = np.ceil(np.minimum(_STEEPEST * self._angles, _DEEPEST) / self.step / _STRIDE).astype(int)
        grid = cell_grid(counts).reshape(-1, 2)
        slopes = _STRIDE * grid[((grid / counts) ** 2).sum(axis=1) <= 1]
        layers = math.ceil(_STRIDE * counts.max())
        inside = self.weights > 0
        sweep = self.step * np.arange(-layers, layers + 1.0)[:, None, None] * np.ones_like(self.weights)
        rows = (layers + slopes @ self.places[inside].T).astype(np.float32)
        columns = np.tile(np.arange(inside.sum(), dtype=np.float32), (len(rows), 1))
        seen = cv2.remap(np.ascontiguousarray(self._seen(sweep)[:, inside]), columns, rows, cv2.INTER_LINEAR)
        weights = self.weights[inside].astype(np.float32)
        scores = seen @ (weights * self._texture[inside]) / np.sqrt(seen**2 @ weights + 1e-6)
        return self.step * slopes[scores.argmax()]

    def match(self, guess: Array) -> tuple[Array, Array]:
        """Each cell's nearness, within the sweep about `guess`, and its weight: zero unless it is matched."""
        seen = self._seen(guess + self.step * _SWEEP[:, None, None])
        ours = _windowed(self._texture**2)
        scores = _windowed(seen * self._texture) / np.sqrt(_windowed(seen**2) * ours + 1e-3)
        best = scores.argmax(axis=0)
        inner = best.clip(1, len(_SWEEP) - 2)
        before, peak, after = (np.take_along_axis(scores, inner[None] + side, 0)[0] for side in (-1, 0, 1))
        shift = _SWEEP[inner] + ((after - before) / np.maximum(4 * peak - 2 * before - 2 * after, 1e-6))
        is_matched = (best == inner) & (peak > _ALIKE) & _is_in(self._other, self._pixels(guess))
        return guess + self.step * np.where(is_matched, shift, 0.0), self.weights * is_matched

    def plane(self, nearness: Array, weights: Array) -> tuple[Array, Array]:
        """The nearness of the plane that most cells lie on, and their weights less those of the others."""
        terms = np.dstack([np.ones_like(nearness), self.places])
        kept, is_matched = weights, weights > 0
        for _ in range(3):
            weighted = (terms * kept[..., None]).reshape(-1, 3).T
            plane = (
                terms @ np.linalg.lstsq(weighted @ terms.reshape(-1, 3), weighted @ nearness.ravel(), None)[0]
            )
            misses = np.abs(nearness - plane)
            kept = (
                weights * (1 - (misses / max(6 * np.median(misses[is_matched]), self.step)) ** 2).clip(0) ** 2
            )
        return plane, kept

    def points(self, nearness: Array) -> Array:
        return self._origins + self._along / (1 + nearness[..., None])

    def _pixels(self, nearness: Array) -> Array:
        (constant, linear, square), nearness = self._terms, nearness.astype(np.float32)
        return (constant + nearness * (linear + nearness * square))[..., None].view(np.float32)

    def _seen(self, nearnesses: Array) -> Array:
        """The other eye's texture for each of a stack of guesses."""
        pixels = self._pixels(nearnesses).reshape(-1, nearnesses.shape[2], 2)
        return _texture(self._other, pixels, self._level).reshape(nearnesses.shape)


def _texture(image: Pyramid, pixels: Array, level: int) -> Array:
    """At one contrast everywhere, or the target's outline against the sand would outvote its surface."""
    texture = band_passed(image.brightness(pixels, level))
    return texture / (cv2.blur(np.abs(texture), _WINDOW) + _NOISE)


def _windowed(values: Array) -> Array:
    return cv2.blur(values.reshape(-1, values.shape[-1]), _WINDOW).reshape(values.shape)


def _is_in(image: Pyramid, pixels: Array) -> Array:
    return ((pixels >= 0) & (pixels <= np.array(image.level(0).shape[::-1]) - 1)).all(axis=-1)


def _normal_of(points: Array, weights: Array, sight: Array) -> Array:
    """Of the plane nearest to the points, on the side from which `sight` comes; for each row of weights."""
    shares = (weights + 1e-12) / (weights + 1e-12).sum(axis=-1, keepdims=True)
    offsets = points - points[len(points) // 2]
    means = shares @ offsets
    scatter = (offsets.T * shares[..., None, :]) @ offsets - means[..., None] * means[..., None, :]
    normals = np.linalg.eigh(scatter)[1][..., 0]
    return np.where((normals @ sight < 0)[..., None], normals, -normals)
