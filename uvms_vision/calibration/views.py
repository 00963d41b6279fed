"""What a calibration is fitted to: known points, and the pixels at which cameras saw them."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.geometry import as_rows

FEWEST_POINTS = 4

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Observation:
    """One camera's picture of the target."""

    points: Array
    """(N, 3), in the target's own frame."""
    pixels: Array
    """(N, 2)."""
    joints: Array | None = None
    """The head's four encoders at that moment."""
    blur: float = 1.0
    """The width of the board's edges, in pixels."""

    @classmethod
    def of(cls, points: ArrayLike, pixels: ArrayLike, joints: Array | None = None) -> Observation:
        """Checks the shapes, and leaves out the points that were not seen, whose pixels are NaN."""
        points, pixels = as_rows(points, 3, "points"), as_rows(pixels, 2, "pixels")
        if len(points) != len(pixels):
            raise InputError(f"a view has {len(points)} points, but {len(pixels)} pixels")
        seen = np.isfinite(np.hstack([points, pixels])).all(axis=1)
        return cls(points[seen], pixels[seen], joints)

    @property
    def fixes_a_pose(self) -> bool:
        if len(self.points) < FEWEST_POINTS:
            return False
        centred = (rows - rows.mean(axis=0) for rows in (self.points, self.pixels))
        spreads = (np.linalg.svd(rows, compute_uv=False) for rows in centred)
        return all(spread[1] > 1e-3 * spread[0] for spread in spreads)


@dataclass(frozen=True, eq=False)
class View:
    """The target in one place, as one or both eyes saw it."""

    name: str
    eyes: Mapping[str, Observation]


def usable_views(views: Iterable[View], needs_pose: bool = True) -> list[View]:
    """Leaves out, with a warning, what cannot place the target. Having nothing left is an error."""
    usable, poor = [], []
    for view in views:
        eyes = {
            eye: seen
            for eye, seen in view.eyes.items()
            if (seen.fixes_a_pose if needs_pose else len(seen.points))
        }
        poor += [view.name] * (len(eyes) < len(view.eyes))
        usable += [replace(view, eyes=eyes)] * bool(eyes)
    enough = f"{FEWEST_POINTS} points that are not in one line"
    if not usable:
        raise InputError(f"no view has {enough}")
    if poor:
        _log.warning("ignoring pictures in %d views, first in %s: each needs %s", len(poor), poor[0], enough)
    return usable
