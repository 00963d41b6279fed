"""The mean velocity and the turbulence in each cell of a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.ptv.linking.cloud import squared

_FEWEST = 3
_LINKS_A_CELL = 12
_MOST_ACROSS = 30
_OUTLIER = 5.0
"""A link this many times farther from its cell's median velocity than is usual there is a wrong one."""


@dataclass(frozen=True, eq=False)
class VelocityField:
    """A row for each cell that holds at least three links."""

    cell: float
    centres: Array
    velocities: Array
    fluctuations: Array
    """The root mean square of each component, about the cell's mean and its mean gradient."""
    counts: Array

    @property
    def intensities(self) -> Array:
        """The turbulence intensity: the components' root mean square over the mean speed."""
        with np.errstate(all="ignore"):
            intensities = np.sqrt((self.fluctuations**2).mean(axis=1) / squared(self.velocities))
        return np.where(np.isfinite(intensities), intensities, np.nan)


def velocity_field(places: Array, velocities: Array, cell: float | None = None) -> VelocityField:
    """`cell` is a cell's side. If it is left out, it suits the number of links."""
    if cell is not None and not 0 < cell < np.inf:
        raise InputError(f"cell: expected a positive size, got {cell:g}")
    cell = cell or _suitable_cell(places)
    corners, owners = np.unique(np.floor(places / cell), axis=0, return_inverse=True)
    owners = owners.ravel()
    groups = np.split(np.argsort(owners), np.cumsum(np.bincount(owners))[:-1])
    full = [index for index, rows in enumerate(groups) if len(rows) >= _FEWEST]
    cells = [_statistics(places[groups[index]], velocities[groups[index]]) for index in full]
    means, fluctuations = (np.reshape([c[part] for c in cells], (-1, places.shape[1])) for part in (0, 1))
    return VelocityField(
        cell, (corners[full] + 0.5) * cell, means, fluctuations, np.array([c[2] for c in cells], int)
    )


def _suitable_cell(places: Array) -> float:
    """The finest of a ladder of sizes at which a typical link has enough company."""
    extent = float(np.ptp(np.quantile(places, [0.01, 0.99], axis=0), axis=0).max()) if len(places) else 0.0
    cell = (extent or 1.0) / _MOST_ACROSS
    while cell < extent:
        counts = np.unique(np.floor(places / cell), axis=0, return_counts=True)[1]
        if np.median(np.repeat(counts, counts)) >= _LINKS_A_CELL:
            break
        cell *= 1.2
    return float(f"{cell:.2g}")


def _statistics(places: Array, velocities: Array) -> tuple[Array, Array, int]:
    misses = squared(velocities - np.median(velocities, axis=0))
    kept = misses <= _OUTLIER**2 * np.quantile(misses, 0.75 if len(misses) > 4 else 1.0)
    places, mean = places[kept] - places[kept].mean(axis=0), velocities[kept].mean(axis=0)
    left, freedom = velocities[kept] - mean, len(places) - 1
    # Shear across the cell is not turbulence.
    if freedom > 2 * places.shape[1]:
        gradient, _, rank, _ = np.linalg.lstsq(places, left, rcond=1e-9)
        left, freedom = left - places @ gradient, freedom - int(rank)
    return mean, np.sqrt((left**2).sum(axis=0) / freedom), len(places)
