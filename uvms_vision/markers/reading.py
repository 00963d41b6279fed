"""Reads the code inside a quadrilateral, whatever the contrast and however uneven the light."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.picture import Picture
from uvms_vision.markers.robust import median

_SAMPLES = 5
_FRAMED = 0.8
"""The share of the border that must be darker than the cell outside it."""
_BORDER_ERRORS = 0.1
_SCATTER = 0.25
"""Of the cells about black and white, as a share of the contrast."""
_SHARPENING = 0.1


@dataclass(frozen=True, eq=False)
class Reading:
    id: int
    corners: Array
    """Turned to start at the marker's own top left."""
    errors: int
    """Cells of the code that disagree with the id."""
    certain: bool
    levels: tuple[float, float]
    """The darkest black and the brightest white."""


def read_code(picture: Picture, corners: Array, dictionary: Dictionary) -> Reading | None:
    """The likeliest id, or None if there is no dark border on a lighter ground."""
    count = dictionary.cells + 2
    samples = picture.face(corners, dictionary.cells, _SAMPLES).take(_cell_samples(count))
    cells = np.sort(samples, axis=-1)[..., samples.shape[-1] // 2].astype(float)
    border, outside = _rings(count)
    steps = cells.take(outside) - cells.take(border)
    contrast = median(steps)
    if contrast < 2 or np.count_nonzero(steps > 0.3 * contrast) < _FRAMED * len(steps):
        return None

    # Blur leaks each cell into its neighbours.
    inner = cells[1:-1, 1:-1]
    around = cells[:-2, 1:-1] + cells[2:, 1:-1] + cells[1:-1, :-2] + cells[1:-1, 2:]
    sharp = inner + _SHARPENING * (4 * inner - around)
    plane, from_ring = _planes(count)
    halfway = (plane @ (from_ring @ (cells.take(outside) - steps / 2))).reshape(inner.shape)
    number, turns = dictionary.nearest((sharp - halfway)[1:-1, 1:-1].clip(-contrast / 2, contrast / 2))

    # Given the id, black and white can each be fitted as a plane, and every cell judged between them.
    white = np.rot90(dictionary.pattern(number)[1:-1, 1:-1], -turns).reshape(-1, 1)
    model = np.hstack([plane, plane * white])
    fit = np.linalg.solve(model.T @ model + np.diag([0, 0, 0, 1e-6, 0.05, 0.05]), model.T @ sharp.ravel())
    black, gain = plane @ fit[:3], np.maximum(plane @ fit[3:], 0.2 * contrast)
    misses = ((sharp.ravel() - black) / gain - white[:, 0]) * (1 - 2 * white[:, 0])
    wrong = (misses > 0.5).reshape(inner.shape)
    errors = np.count_nonzero(wrong[1:-1, 1:-1])
    certain = (
        errors <= dictionary.tolerance(number)
        and np.count_nonzero(wrong) - errors <= _BORDER_ERRORS * len(border)
        and np.mean(misses.clip(-0.5, 0.5) ** 2) < _SCATTER**2
    )
    levels = float(black.min() - 0.1 * contrast), float((black + gain).max())
    return Reading(number, corners[(np.arange(4) + turns) % 4], int(errors), bool(certain), levels)


@lru_cache
def _cell_samples(count: int) -> Array:
    """(count, count, 9): the flat indices of the samples around each cell's middle."""
    indices = np.arange((count * _SAMPLES) ** 2).reshape(count, _SAMPLES, count, _SAMPLES)
    return indices[:, 1:-1, :, 1:-1].transpose(0, 2, 1, 3).reshape(count, count, -1)


@lru_cache
def _rings(count: int) -> tuple[Array, Array]:
    """The flat indices of the border's cells, and of the cell outside each."""
    turned = [np.rot90(np.arange(count**2).reshape(count, count), turns) for turns in range(4)]
    return np.concatenate([grid[1, 1:-1] for grid in turned]), np.concatenate([g[0, 1:-1] for g in turned])


@lru_cache
def _planes(count: int) -> tuple[Array, Array]:
    """1, x and y at the marker's cells, and the matrix that fits a plane to values on the border."""
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, count)] * 2)
    terms = np.dstack([np.ones_like(x), x, y])
    return terms[1:-1, 1:-1].reshape(-1, 3), np.linalg.pinv(terms.reshape(-1, 3)[_rings(count)[0]])
