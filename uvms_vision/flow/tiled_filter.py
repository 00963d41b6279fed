"""The filter as the document has it, run on overlapping tiles that cover the picture."""

from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.flow.kalman_settings import PaperFlowSettings
from uvms_vision.flow.tile_model import TileModel

MEMORY_LIMIT = 4 * 2**30
"""Bytes of covariance."""
BATCH_BYTES = 2**21
"""Of covariance in one batch of tiles, so that its matrices stay in the processor's cache."""


class Tiling:
    """Each pixel belongs to the middle of one tile. Tiles at the picture's edge are moved inside it."""

    def __init__(self, shape: tuple[int, ...], side: int, margin: int) -> None:
        if min(shape) < side:
            raise InputError(f"a {shape[1]}x{shape[0]} image is smaller than a tile of {side} px")
        self._side = side
        (self._tops, rows, y), (self._lefts, columns, x) = (_cover(length, side, margin) for length in shape)
        self._owners = np.add.outer(rows * len(self._lefts), columns), np.add.outer(y * side, x)

    def cut(self, image: Array) -> Array:
        """(tiles, pixels)."""
        windows = sliding_window_view(image, (self._side, self._side))
        return windows[np.ix_(self._tops, self._lefts)].reshape(-1, self._side**2)

    def join(self, tiles: Array) -> Array:
        return tiles[self._owners].astype(np.float32)


def _cover(length: int, side: int, margin: int) -> tuple[Array, Array, Array]:
    """Along one axis: where the tiles start, and each pixel's tile and place in it."""
    stride, pixels = side - 2 * margin, np.arange(length)
    starts = np.arange(0, length - side + stride, stride).clip(max=length - side)
    owners = ((pixels - margin) // stride).clip(0, len(starts) - 1)
    return starts, owners, pixels - starts[owners]


class TiledFilter:
    def __init__(self, first: Array, settings: PaperFlowSettings) -> None:
        self._prefilter, self._threads = settings.prefilter, settings.threads
        self._tiling = Tiling(first.shape, settings.tile, settings.margin)
        self._model = TileModel(settings)
        self._states = self._model.first_states(self._observe(first))
        count, size = self._states.shape
        if (needed := 4 * count * size**2) > MEMORY_LIMIT:
            raise InputError(
                f"the paper's method needs {needed / 2**30:.1f} GiB for this image, and the limit is "
                f"{MEMORY_LIMIT // 2**30}; use a smaller image or smaller tiles"
            )
        # Kept in single precision, which halves the memory. The steps need double.
        self._covariances = np.tile(np.diag(self._model.first_variances).astype(np.float32), (count, 1, 1))
        batch = max(1, BATCH_BYTES // (8 * size**2))
        self._batches = [slice(start, start + batch) for start in range(0, count, batch)]

    def update(self, grey: Array) -> FlowEstimate:
        observed = self._observe(grey)
        variance, residual = np.empty_like(observed), np.empty_like(observed)

        def advance(batch: slice) -> None:
            states, covariances = self._states[batch], self._covariances[batch].astype(float)
            residual[batch] = self._model.step(states, covariances, observed[batch]) ** 2
            variance[batch] = self._model.variance(covariances)
            self._covariances[batch] = covariances

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(advance, self._batches))
        return FlowEstimate(*map(self._tiling.join, (self._model.flow(self._states), variance, residual)))

    def _observe(self, grey: Array) -> Array:
        grey = grey.astype(float)
        return self._tiling.cut(cv2.GaussianBlur(grey, (0, 0), self._prefilter) if self._prefilter else grey)
