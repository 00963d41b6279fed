"""Walls between air and water. Each knows where a ray meets its faces; Snell's law does the rest."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.coordinates import Number, Ray, Triple, by_rows, only_if, root
from uvms_vision.optics.geometry import as_constant, unit

Vector = Array | tuple[float, float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Housing(ABC):
    """A wall of even thickness, placed in the rig frame."""

    thickness: float
    n_wall: float
    n_water: float
    n_air: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.thickness < math.inf:
            raise InputError(f"thickness: expected zero or more metres, got {self.thickness}")
        for name in ("n_wall", "n_water", "n_air"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name}: expected a positive refractive index, got {getattr(self, name)}")

    def trace(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """Carry rays from the air into the water. A ray that cannot leave is NaN."""
        rays = np.empty((*np.broadcast(origins, directions).shape[:-1], 6))
        rays[..., :3], rays[..., 3:] = origins, directions
        rays = by_rows(self.in_water, rays)
        return rays[..., :3], rays[..., 3:]

    def in_water(self, x: Number, y: Number, z: Number, dx: Number, dy: Number, dz: Number) -> Ray:
        """`trace`, by coordinates. Total reflection gives NaN."""
        for depth, ratio in ((0.0, self.n_air / self.n_wall), (self.thickness, self.n_wall / self.n_water)):
            step, (nx, ny, nz) = self._meet((x, y, z, dx, dy, dz), depth)
            cos_in = dx * nx + dy * ny + dz * nz
            bend = root(1 - ratio * ratio * (1 - cos_in * cos_in)) - ratio * cos_in
            # Zero times NaN is NaN, so a ray that fails in either half fails in both.
            step, bend = step + 0 * bend, bend + 0 * step
            x, y, z = x + step * dx, y + step * dy, z + step * dz
            dx, dy, dz = ratio * dx + bend * nx, ratio * dy + bend * ny, ratio * dz + bend * nz
        return x, y, z, dx, dy, dz

    @abstractmethod
    def contains(self, point: Array) -> bool:
        """Whether a point is on the air's side of the wall."""

    @abstractmethod
    def _meet(self, ray: Ray, depth: float) -> tuple[Number, Triple]:
        """How far a ray runs to the surface `depth` beyond the inner face, and the outward normal there."""

    def _freeze(self, name: str, values: ArrayLike) -> None:
        object.__setattr__(self, name, as_constant(values, (3,), name))

    def _freeze_direction(self, name: str, values: ArrayLike) -> None:
        vector = as_constant(values, (3,), name)
        if not vector.any():
            raise InputError(f"{name}: a direction cannot be zero")
        self._freeze(name, unit(vector))


@dataclass(frozen=True, kw_only=True, eq=False)
class FlatPort(Housing):
    """A plane window whose inner face is `normal . p = distance`; the normal points into the water."""

    normal: Vector = (0.0, 0.0, 1.0)
    distance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_direction("normal", self.normal)
        if not math.isfinite(self.distance):
            raise InputError(f"distance: expected a finite number, got {self.distance}")

    def contains(self, point: Array) -> bool:
        return bool(point @ self.normal <= self.distance)

    @cached_property
    def _normal(self) -> Triple:
        return _floats(self.normal)

    def _meet(self, ray: Ray, depth: float) -> tuple[Number, Triple]:
        (x, y, z, dx, dy, dz), (nx, ny, nz) = ray, self._normal
        closing, gap = dx * nx + dy * ny + dz * nz, self.distance + depth - (x * nx + y * ny + z * nz)
        return gap / only_if(closing > 0, closing), self._normal


@dataclass(frozen=True, kw_only=True, eq=False)
class _RoundHousing(Housing):
    """All points at the inner `radius` from a core: a point for a dome, a line for a cylinder."""

    radius: float
    centre: Vector = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("centre", self.centre)
        if not 0 < self.radius < math.inf:
            raise InputError(f"radius: expected a positive length, got {self.radius}")

    def contains(self, point: Array) -> bool:
        return math.hypot(*self._radial(*self._from_centre(*_floats(point)))) < self.radius

    @cached_property
    def _centre(self) -> Triple:
        return _floats(self.centre)

    def _from_centre(self, x: Number, y: Number, z: Number) -> Triple:
        centre_x, centre_y, centre_z = self._centre
        return x - centre_x, y - centre_y, z - centre_z

    @abstractmethod
    def _radial(self, x: Number, y: Number, z: Number) -> Triple:
        """The part of a vector that points away from the core."""

    def _meet(self, ray: Ray, depth: float) -> tuple[Number, Triple]:
        radius = self.radius + depth
        (x, y, z), (dx, dy, dz) = self._radial(*self._from_centre(*ray[:3])), self._radial(*ray[3:])
        speed2, along = dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz
        step = (root(along * along + speed2 * (radius * radius - x * x - y * y - z * z)) - along) / speed2
        return step, ((x + step * dx) / radius, (y + step * dy) / radius, (z + step * dz) / radius)


@dataclass(frozen=True, kw_only=True, eq=False)
class DomePort(_RoundHousing):
    """A spherical shell. It bends rays only for a camera that is off its `centre`."""

    def _radial(self, x: Number, y: Number, z: Number) -> Triple:
        return x, y, z


@dataclass(frozen=True, kw_only=True, eq=False)
class Cylinder(_RoundHousing):
    """A tube about `axis` through `centre`. Rays that reach past half its `length` meet an end cap."""

    axis: Vector = (1.0, 0.0, 0.0)
    length: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze_direction("axis", self.axis)
        if not self.length > 0:
            raise InputError(f"length: expected a positive length, got {self.length}")

    def contains(self, point: Array) -> bool:
        along = self._along(*self._from_centre(*_floats(point)))
        return super().contains(point) and abs(along) <= self.length / 2

    @cached_property
    def _axis(self) -> Triple:
        return _floats(self.axis)

    def _along(self, x: Number, y: Number, z: Number) -> Number:
        axis_x, axis_y, axis_z = self._axis
        return x * axis_x + y * axis_y + z * axis_z

    def _radial(self, x: Number, y: Number, z: Number) -> Triple:
        along, (axis_x, axis_y, axis_z) = self._along(x, y, z), self._axis
        return x - along * axis_x, y - along * axis_y, z - along * axis_z

    def _meet(self, ray: Ray, depth: float) -> tuple[Number, Triple]:
        step, normal = super()._meet(ray, depth)
        along = self._along(*self._from_centre(*ray[:3])) + step * self._along(*ray[3:])
        return only_if(abs(along) <= self.length / 2, step), normal


def _floats(vector: Vector) -> Triple:
    x, y, z = np.asarray(vector, float).tolist()
    return x, y, z
