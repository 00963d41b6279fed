"""Picks sharp, varied views out of many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.views import Observation, View

_BLURRED = 1.8
"""Times the median width of edges."""
_ALIKE = 0.02
"""Views that differ by less are the same picture again: keeping both would only feign certainty."""
_SLIDE_SCALE = 0.2  # m of slide that count as much as a radian


def pick_views(views: Sequence[View], limit: int) -> list[View]:
    """Drops blurred views, then takes the one that is least like those taken, favouring the sharp, again and
    again. They are returned in their first order."""
    blurs = np.array([max(seen.blur for seen in view.eyes.values()) for view in views])
    sharpness = np.where(blurs <= _BLURRED * np.median(blurs), blurs.min() / blurs, 0.0)
    extent = max(seen.pixels.max() for view in views for seen in view.eyes.values())
    looks = np.array([_look(view, extent) for view in views])
    # A pair tells more than one picture.
    worth = sharpness * np.array([len(view.eyes) for view in views])
    novelty = np.full(len(views), 1e6)
    taken: list[int] = []
    while len(taken) < limit and (scores := worth * novelty * (novelty > _ALIKE)).any():
        taken.append(int(scores.argmax()))
        novelty = np.minimum(novelty, np.linalg.norm(looks - looks[taken[-1]], axis=1))
    return [views[number] for number in sorted(taken)]


def _look(view: View, extent: float) -> Array:
    """Where the board is in the image, how large, how it is tilted, and where the head stands."""
    seen = next(iter(view.eyes.values()))
    size, *tilt = _size_and_tilt(seen)
    joints = np.zeros(4) if seen.joints is None else seen.joints / (1, _SLIDE_SCALE, 1, 1)
    return np.array([*seen.pixels.mean(axis=0) / extent, 0.5 * np.log(size), *tilt, *joints])


def _size_and_tilt(seen: Observation) -> tuple[float, float, float]:
    """The tilt is how fast the squares grow across and down the image, and so needs no lens."""
    plane, pixels = (
        seen.points[:, :2] - seen.points[:, :2].mean(axis=0),
        seen.pixels - seen.pixels.mean(axis=0),
    )
    size, spread = pixels.std() / plane.std(), pixels.std()
    plane, pixels = plane / plane.std(), pixels / spread
    # A homography back to the board: plane * (1 + growth . pixel) = A pixel + b.
    ones, zeros = np.column_stack([pixels, np.ones(len(pixels))]), np.zeros((len(pixels), 3))
    system = np.block([[ones, zeros, -plane[:, :1] * pixels], [zeros, ones, -plane[:, 1:] * pixels]])
    across, down = 3 * np.linalg.lstsq(system, plane.T.ravel(), rcond=None)[0][6:]
    return size, across, down
