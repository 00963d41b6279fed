"""A lens in air: pixels to directions in the camera's frame, and back."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.coordinates import Number, Pair, Triple, by_rows, only_if, plain, root
from uvms_vision.optics.distortion import Distortion
from uvms_vision.optics.geometry import as_constant, as_rows
from uvms_vision.optics.weng import WengDistortion

COEFFICIENTS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4, "weng": 5}
"""The models of sensor_msgs/CameraInfo and Weng's, and how many coefficients each takes."""

_SAMPLES = 2000
_TINY = 1e-100
"""Keeps a ray along the axis from dividing zero by zero."""
_WIDEST_PINHOLE = np.radians(89.9)


class Lens:
    """`matrix` is the 3x3 K measured in air, `size` is (width, height), `distortion` is in OpenCV's order.

    Weng's coefficients are g1, g2, g3, g4 and k1. Those that are left out are zero. `cropped` says that the
    principal point may lie anywhere, as in a part of an image or a rectified one. `nominal` says that the
    numbers are a data sheet's, and were not measured on this camera.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        matrix: ArrayLike,
        size: Sequence[int],
        distortion: ArrayLike | None = None,
        model: str = "plumb_bob",
        *,
        cropped: bool = False,
        nominal: bool = False,
    ) -> None:
        self._cropped, self.nominal = cropped, nominal
        self.matrix = _checked_matrix(matrix)
        self.size = _checked_size(size)
        self.distortion = _checked_distortion(() if distortion is None else distortion, model)
        self.model = model
        (self._fx, self._skew, self._cx), (_, self._fy, self._cy), _ = self.matrix.tolist()
        self._distortion: Distortion | WengDistortion
        if model == "weng":
            self._distortion = WengDistortion(self.distortion)
        elif model == "equidistant":
            angles = np.linspace(0.0, np.pi, _SAMPLES)
            self._distortion = Distortion(self.distortion, np.zeros(0), np.zeros(2), angles)
        else:
            radii = np.tan(np.linspace(0.0, _WIDEST_PINHOLE, _SAMPLES))
            k = self.distortion
            self._distortion = Distortion(k[[0, 1, 4]], k[5:], k[2:4], radii)

    def __repr__(self) -> str:
        return f"Lens({self.matrix.tolist()}, {self.size}, {self.distortion.tolist()}, {self.model!r})"

    @property
    def cropped(self) -> bool:
        return self._cropped

    def with_size(self, size: Sequence[int]) -> Lens:
        """The same rays through the same pixels, on an image of another size."""
        lens = copy(self)
        lens.size = _checked_size(size)
        return lens

    def unproject(self, pixels: ArrayLike) -> Array:
        """(N, 2) pixels to (N, 3) unit directions; NaN where the model has none."""
        return by_rows(self.direction_of, as_rows(pixels, 2, "pixels"))

    def project(self, directions: ArrayLike) -> Array:
        """(N, 3) directions of any length to (N, 2) pixels; NaN where the lens cannot see."""
        return by_rows(self.pixel_of, as_rows(directions, 3, "directions"))

    def direction_of(self, u: Number, v: Number) -> Triple:
        """`unproject`, by coordinates."""
        down = (v - self._cy) / self._fy
        x, y = self._distortion.undistorted((u - self._cx - self._skew * down) / self._fx, down)
        if self.model == "equidistant":
            angle = root(x * x + y * y) + _TINY
            scale = plain(np.sin(angle)) / angle
            return x * scale, y * scale, plain(np.cos(angle))
        z = 1 / root(x * x + y * y + 1)
        return x * z, y * z, z

    def pixel_of(self, x: Number, y: Number, z: Number) -> Pair:
        """`project`, by coordinates."""
        if self.model == "equidistant":
            radius = root(x * x + y * y)
            radius = only_if((radius > 0) | (z > 0), radius + _TINY)
            scale = plain(np.arctan2(radius, z)) / radius
        else:
            scale = 1 / only_if(z > 0, z)
        x, y = self._distortion.distorted(x * scale, y * scale)
        return self._fx * x + self._skew * y + self._cx, self._fy * y + self._cy

    def covers(self, pixels: Array) -> Array:
        """Which pixels lie on the image. NaN does not."""
        return np.asarray(((pixels >= -0.5) & (pixels <= np.subtract(self.size, 0.5))).all(axis=-1))


def _checked_matrix(values: ArrayLike) -> Array:
    matrix = as_constant(values, (3, 3), "matrix")
    if not matrix.any():
        raise InputError("matrix: K is all zeros, so the camera is not calibrated")
    if matrix[0, 0] <= 0 or matrix[1, 1] <= 0:
        raise InputError("matrix: the focal lengths must be positive")
    if matrix[1, 0] != 0 or matrix[2].tolist() != [0, 0, 1]:
        raise InputError("matrix: expected the rows [fx, 0, cx], [0, fy, cy], [0, 0, 1]")
    return matrix


def _checked_size(values: Sequence[int]) -> tuple[int, int]:
    width, height = as_constant(values, (2,), "size")
    if min(width, height) < 1 or width % 1 or height % 1:
        raise InputError(f"size: expected a width and a height in whole pixels, got {width:g}x{height:g}")
    return int(width), int(height)


def _checked_distortion(values: ArrayLike, model: str) -> Array:
    if model not in COEFFICIENTS:
        raise InputError(f"model: expected one of {', '.join(COEFFICIENTS)}; got {model!r}")
    flat, count = np.ravel(values), COEFFICIENTS[model]
    given = as_constant(flat, flat.shape, "distortion")
    if given[count:].any():
        raise InputError(f"distortion: {model} takes {count} coefficients, got {len(given)}")
    return as_constant(np.append(given, np.zeros(count))[:count], (count,), "distortion")
