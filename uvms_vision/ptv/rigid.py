"""The motion that the particles of two frames have in common."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import cross_matrices

FEWEST = 5

_TURN_SIGMA = 1.0  # rad/s; a weak prior, for particles that lie in a bunch
_STRAY = 16.0
"""The chi-square beyond which a particle is not moving with the water: a fish, or a false match."""
_UNUSUAL = 15.0
"""Likewise, over the median, for water that is calmer than was expected."""


@dataclass(frozen=True, eq=False)
class CommonMotion:
    shift: Array
    """Of the water at the origin."""
    rows: Array
    """The particles that share it."""
    pulls: Array
    """(rows, 3): how far the shift would be from what it is, without each of them."""


def common_motion(places: Array, steps: Array, covariances: Array, seconds: float) -> CommonMotion | None:
    """Fit a shift and a turn, since a turning rig sweeps all particles sideways. None if too few agree."""
    if len(places) < FEWEST:
        return None
    whitening = np.linalg.inv(np.linalg.cholesky(covariances))
    design = whitening @ np.concatenate(
        [np.broadcast_to(np.eye(3), covariances.shape), -cross_matrices(places)], 2
    )
    seen = whitening @ steps[..., None]
    normals, sides = design.transpose(0, 2, 1) @ design, design.transpose(0, 2, 1) @ seen
    prior = np.diag(np.repeat([0.0, (_TURN_SIGMA * seconds) ** -2], 3))

    motion = np.append(np.median(steps, axis=0), np.zeros(3))[:, None]
    for _ in range(8):
        chi2 = ((seen - design @ motion) ** 2).sum(axis=(1, 2))
        weights = (1 + chi2 / max(3 * np.median(chi2), 0.25))[:, None, None] ** -2
        motion = np.linalg.solve((weights * normals).sum(axis=0) + prior, (weights * sides).sum(axis=0))
    chi2 = ((seen - design @ motion) ** 2).sum(axis=(1, 2))
    rows = np.flatnonzero(chi2 < np.clip(_UNUSUAL * np.median(chi2), 1.0, _STRAY))
    if len(rows) < max(FEWEST, len(places) / 2):
        return None
    normal, side = normals[rows].sum(axis=0) + prior, sides[rows].sum(axis=0)
    shift = np.linalg.solve(normal, side)[:3, 0]
    return CommonMotion(
        shift, rows, shift - np.linalg.solve(normal - normals[rows], side - sides[rows])[:, :3, 0]
    )
