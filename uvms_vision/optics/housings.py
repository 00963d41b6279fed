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
from uvms_vision.optics.geometry import as_constant, dot, unit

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

    @np.errstate(all="ignore")
    def trace(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """Carry rays from the air into the water. A ray that cannot leave is NaN."""
        points, normals = self._meet(origins, directions, 0.0)
        directions = _refract(directions, normals, self.n_air / self.n_wall)
        points, normals = self._meet(points, directions, self.thickness)
        directions = _refract(directions, normals, self.n_wall / self.n_water)
        # Zero times NaN is NaN, so a ray that fails in either half fails in both.
        return points + 0 * directions, directions + 0 * points

    @abstractmethod
    def contains(self, point: Array) -> bool:
        """Whether a point is on the air's side of the wall."""

    @abstractmethod
    def _meet(self, origins: Array, directions: Array, depth: float) -> tuple[Array, Array]:
        """Where rays meet the surface `depth` beyond the inner face, and its outward normals there."""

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

    def _meet(self, origins: Array, directions: Array, depth: float) -> tuple[Array, Array]:
        normal = np.asarray(self.normal)
        closing = dot(directions, normal)
        steps = (self.distance + depth - dot(origins, normal)) / np.where(closing > 0, closing, np.nan)
        return origins + steps * directions, normal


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
        return bool(np.linalg.norm(self._radial(point - self.centre)) < self.radius)

    @abstractmethod
    def _radial(self, vectors: Array) -> Array:
        """The part of each vector that points away from the core."""

    def _meet(self, origins: Array, directions: Array, depth: float) -> tuple[Array, Array]:
        radius = self.radius + depth
        start, heading = self._radial(origins - self.centre), self._radial(directions)
        speed2, along = dot(heading, heading), dot(start, heading)
        steps = (np.sqrt(along**2 + speed2 * (radius**2 - dot(start, start))) - along) / speed2
        return origins + steps * directions, (start + steps * heading) / radius


@dataclass(frozen=True, kw_only=True, eq=False)
class DomePort(_RoundHousing):
    """A spherical shell. It bends rays only for a camera that is off its `centre`."""

    def _radial(self, vectors: Array) -> Array:
        return vectors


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
        return super().contains(point) and bool(self._between_caps(point))

    @cached_property
    def _across(self) -> Array:
        return np.eye(3) - np.outer(self.axis, self.axis)

    def _radial(self, vectors: Array) -> Array:
        return vectors @ self._across

    def _between_caps(self, points: Array) -> Array:
        return np.abs(dot(points - self.centre, np.asarray(self.axis))) <= self.length / 2

    def _meet(self, origins: Array, directions: Array, depth: float) -> tuple[Array, Array]:
        points, normals = super()._meet(origins, directions, depth)
        return np.where(self._between_caps(points), points, np.nan), normals


def _refract(directions: Array, normals: Array, ratio: float) -> Array:
    """Snell's law, for `ratio` = index before / index after. Total reflection gives NaN."""
    cos_in = dot(directions, normals)
    cos_out = np.sqrt(1 - ratio**2 * (1 - cos_in**2))
    return ratio * directions + (cos_out - ratio * cos_in) * normals
