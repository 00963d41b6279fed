"""The normal of the plane that fits a patch of the target, by a plane sweep through the refracting cameras.

A cell of the patch is a ray of the leading camera. Its `inverse_depth` is relative: the depth of the patch's
middle over its own, less one. That is nearly linear in the disparity, and across a plane.
A plane is its inverse depth at the middle, and the change from there to the right and bottom of the rim.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.patches import GreyPyramid, band_passed, cell_grid
from uvms_vision.imaging.robust import fit_plane, tukey_weights
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import unit
from uvms_vision.stereo.matching import NoMatchError

_KNOTS = np.linspace(-1, 1, 4)
_INVERSE_DEPTHS = np.array([-0.2, 0.0, 0.2])
"""Rays are traced at these knots and inverse depths, and polynomials give the rest."""
_RIM = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
_COARSE, _FINE = 9, 18  # cells from the middle to the rim
_MARGIN = 3  # cells
_LEAST_RADIUS = 8.0  # px
_LONGEST = 4.0  # times the patch's breadth
_STEEPEST = math.tan(1.3)
_DEEPEST = 0.35  # inverse depth at the rim
_STRIDE = 1.5  # cells of disparity at the rim, between the planes that are tried
_SWEEP = np.arange(-4.0, 5.0)  # cells of disparity
_WINDOW = (5, 5)
_NOISE = 1.0  # grey levels
_ALIKE = 0.6
"""The correlation around a cell from which its match counts."""
_LEAST_MATCHED = 0.55
_PASSES = 2
_OUTLIER = 1.5  # cells of disparity from the plane
_PARTS = np.vstack([(0, 0), _RIM / 2])
_PART_RADIUS = 0.3
"""Gaussian windows, in radii of the patch: an inner one and four outer ones."""

# The terms of the standard deviation, fitted to the errors on rendered reefs and in real pairs.
_CURVATURE_SHARE = 0.5  # of the angle between the parts' normals and the whole's
_UNMATCHED_SIGMA = 0.4  # rad, times the share of the patch that is unmatched or off the plane
_DISPARITY_SIGMA = 0.04  # cells at the rim, by which matching errs alike all over the patch
_LEAST_SIGMA = 0.02  # rad


def measure_normal(
    cameras: list[Camera], images: list[GreyPyramid], pixels: list[Array], point: Array, radii: Array
) -> tuple[Array, float]:
    """The normal and its RMS angle of error, or NoMatchError. The leading camera, image and pixel come first.

    `pixels` show `point`, and the patch is the ellipse of `radii` pixels around the first.
    """
    radii = radii.clip(_LEAST_RADIUS, _LONGEST * max(radii.min(), _LEAST_RADIUS))
    rays = _Rays(cameras, pixels, point, radii)
    plane, patch = _Patch(rays, images, _COARSE).likeliest_plane(rays.angles), _Patch(rays, images, _FINE)
    for _ in range(_PASSES):
        residuals, weights = patch.match(plane)
        if weights.sum() < _LEAST_MATCHED * patch.weights.sum():
            raise NoMatchError("the cameras agree on too little of the surface; it is bland or partly hidden")
        correction = patch.fit(residuals, weights)
        plane, residuals = plane + correction, residuals - patch.terms @ correction / patch.step
    normal = rays.normal(plane)

    # On a curved or uneven surface the normal depends on which part is seen. Noise shows in the parts too.
    windows = np.exp(-((patch.places - _PARTS[:, None, None]) ** 2).sum(axis=-1) / (2 * _PART_RADIUS**2))
    parts = [plane + patch.fit(residuals, weights * window) for window in windows]
    inner, *outer = (math.dist(rays.normal(part), normal) for part in parts)
    facing = abs(normal @ unit(point - cameras[0].position))  # Seen obliquely, bumps hide their far sides.
    on_plane = (weights * tukey_weights(residuals, 2 * _OUTLIER)).sum() / patch.weights.sum()
    tilted = plane + _DISPARITY_SIGMA * patch.step * np.eye(3)[1:]
    return normal, math.hypot(
        _CURVATURE_SHARE * math.sqrt((inner**2 + np.mean(np.square(outer))) / facing),
        _UNMATCHED_SIGMA * (1 - on_plane),
        *(math.dist(rays.normal(each), normal) for each in tilted),
        _LEAST_SIGMA,
    )


class _Rays:
    """The leading camera's rays through the patch, and where the other camera sees each of them."""

    def __init__(self, cameras: list[Camera], pixels: list[Array], point: Array, radii: Array) -> None:
        self.pixel, self.radii = pixels[0], radii
        self._reach = radii + _MARGIN * math.sqrt(radii.prod()) / _COARSE
        knots = np.dstack(np.meshgrid(_KNOTS, _KNOTS)).reshape(-1, 2) * self._reach
        origins, directions = cameras[0].unproject(self.pixel + np.vstack([_RIM * radii, knots, (0, 0)]))
        # Each ray is stretched to the plane that faces the camera through the point.
        along = directions * (((point - origins) @ directions[-1]) / (directions @ directions[-1]))[:, None]
        points = origins + along / (1 + _INVERSE_DEPTHS[:, None, None])
        seen = cameras[1].project(points).reshape(len(points), -1, 2)
        if not np.isfinite(seen).all():
            raise NoMatchError("the surface reaches beyond the cameras' calibration")
        # What is left of a poor calibration shows in the match of the middle.
        seen += pixels[1] - seen[1, -1]
        # Pixels become complex numbers, because NumPy is slow along an axis of two.
        terms = np.linalg.solve(np.vander(_INVERSE_DEPTHS), seen @ (1, 1j))
        self._table = terms[:, len(_RIM) : -1].reshape(-1, len(_KNOTS), len(_KNOTS))
        self._origins, self._along = origins[: len(_RIM)], along[: len(_RIM)]
        self.angles = np.linalg.norm(directions[:2] - directions[-1], axis=1)  # from the middle to the rim
        self.disparity = float(abs(terms[1, -1]))  # px for an inverse depth of one

    def at(self, columns: Array, rows: Array) -> Array:
        """At offsets from the middle: the other camera's pixel, as a quadratic in the inverse depth."""
        across, down = (
            np.vander(offsets / reach, len(_KNOTS)) @ np.linalg.inv(np.vander(_KNOTS))
            for offsets, reach in zip((columns, rows), self._reach, strict=True)
        )
        return (down @ self._table @ across.T).astype(np.complex64)

    def normal(self, plane: Array) -> Array:
        """Towards the camera."""
        right, bottom, left, top = self._origins + self._along / (1 + plane[0] + _RIM @ plane[1:])[:, None]
        return unit(np.cross(bottom - top, right - left))


class _Patch:
    def __init__(self, rays: _Rays, images: list[GreyPyramid], count: int) -> None:
        cell = max(math.sqrt(rays.radii.prod()) / count, 1.0)
        offsets = cell * cell_grid(np.ceil(rays.radii / cell).astype(int) + _MARGIN)
        self.places = offsets / rays.radii  # within the unit circle, on the patch
        self.terms = np.insert(self.places, 0, 1.0, axis=-1)
        self.step = cell / rays.disparity  # the inverse depth that makes a cell of disparity
        self._in_cells = np.append(1.0, rays.radii / cell)
        self._quadratic = rays.at(offsets[0, :, 0], offsets[:, 0, 1])
        self._other, self._level = images[1], int(math.log2(cell) + 0.3)
        pixels = rays.pixel + offsets
        self._texture = _texture(images[0], pixels, self._level)
        self.weights = (1 - (self.places**2).sum(axis=-1) ** 2).clip(0) * _is_in(images[0], pixels)
        if self.weights.sum() < _LEAST_RADIUS**2:
            raise NoMatchError("most of the surface is outside the picture")

    def likeliest_plane(self, angles: Array) -> Array:
        """The one through the middle on which the cameras agree best."""
        counts = np.ceil(np.minimum(_STEEPEST * angles, _DEEPEST) / self.step / _STRIDE).astype(int)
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
        return np.append(0.0, self.step * slopes[scores.argmax()])

    def match(self, plane: Array) -> tuple[Array, Array]:
        """Each cell's disparity from the plane, in cells, and its weight: zero unless it is matched."""
        guess = self.terms @ plane
        seen = self._seen(guess + self.step * _SWEEP[:, None, None])
        ours = _windowed(self._texture**2)
        scores = _windowed(seen * self._texture) / np.sqrt(_windowed(seen**2) * ours + 1e-3)
        best = scores.argmax(axis=0)
        inner = best.clip(1, len(_SWEEP) - 2)
        before, peak, after = (np.take_along_axis(scores, inner[None] + side, 0)[0] for side in (-1, 0, 1))
        shift = _SWEEP[inner] + ((after - before) / np.maximum(4 * peak - 2 * before - 2 * after, 1e-6))
        is_matched = (best == inner) & (peak > _ALIKE) & _is_in(self._other, self._pixels(guess))
        return np.where(is_matched, shift, 0.0), self.weights * is_matched

    def fit(self, disparities: Array, weights: Array) -> Array:
        """The plane that most of these disparities lie on."""
        used = weights > 0
        plane = fit_plane(self.terms[used] * self._in_cells, disparities[used] / _OUTLIER, weights[used])
        return plane * self._in_cells * _OUTLIER * self.step

    def _pixels(self, inverse_depth: Array) -> Array:
        (square, linear, constant), inverse_depth = self._quadratic, inverse_depth.astype(np.float32)
        return (constant + inverse_depth * (linear + inverse_depth * square))[..., None].view(np.float32)

    def _seen(self, inverse_depths: Array) -> Array:
        """The other camera's texture for each of a stack of guesses."""
        pixels = self._pixels(inverse_depths).reshape(-1, inverse_depths.shape[2], 2)
        return _texture(self._other, pixels, self._level).reshape(inverse_depths.shape)


def _texture(image: GreyPyramid, pixels: Array, level: int) -> Array:
    """At one contrast everywhere, or the target's outline against the sand would outvote its surface."""
    texture = band_passed(image.brightness(pixels, level))
    return texture / (cv2.blur(np.abs(texture), _WINDOW) + _NOISE)


def _windowed(values: Array) -> Array:
    return cv2.blur(values.reshape(-1, values.shape[-1]), _WINDOW).reshape(values.shape)


def _is_in(image: GreyPyramid, pixels: Array) -> Array:
    return ((pixels >= 0) & (pixels <= np.array(image.level(0).shape[::-1]) - 1)).all(axis=-1)
