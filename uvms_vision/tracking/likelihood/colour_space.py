"""Cells' colours and texture relative to the target's surroundings, so that a cast or a lamp drops out."""

from functools import cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.features import MODEL_CELLS, SEARCH_CELLS, Window

AXES = 4
"""Log lightness, two opponent colours, and log edge strength."""
LEVELS = 7
"""Bins along each axis."""
BINS = LEVELS**AXES
FINEST = 3.0
"""Grey levels. Bins are narrow near the colour of the surroundings, and widen away from it."""
SPREAD = 0.7
"""Mottled surroundings widen the bins, by this share of their own scatter."""
LEAK = 0.15
"""The share of a bin that counts for each neighbour."""
LEVEL_PLANE = np.diag(np.array([0, 100, 100], np.float32))
"""Keeps the plane level where little of the surroundings is in view."""


class ColourSpace:
    """`outside` marks the surroundings on the grid that is learned."""

    def __init__(self, outside: Array) -> None:
        self._outside = outside
        self._widths = np.zeros((AXES, 1), np.float32)
        self._latest: tuple[Array, Array] | None = None

    def learn(self, window: Window, surroundings: Array, rate: float) -> None:
        """`surroundings` are weights for the flattened cells, and sum to 1."""
        scatter = np.abs(self._relative(window)) @ surroundings
        self._widths += rate * (np.hypot(FINEST, SPREAD * scatter)[:, None] - self._widths)

    def whitened(self, window: Window) -> Array:
        """(axes, cells), in widths of the finest bins."""
        return self._relative(window) / self._widths

    def bins(self, window: Window) -> Array:
        levels = (1.3 * np.arcsinh(self.whitened(window)) + LEVELS / 2).clip(0, LEVELS - 1)
        return (_STRIDES @ np.floor(levels)).astype(int)

    def _relative(self, window: Window) -> Array:
        if self._latest is None or self._latest[0] is not window.colours:
            self._latest = window.colours, self._less_surroundings(window)
        return self._latest[1]

    def _less_surroundings(self, window: Window) -> Array:
        usable, side = window.usable, len(window.usable)
        light, *colours = window.colours
        texture = 0 * light if window.texture is None else window.texture
        layers = np.array([100 * np.log(light + 30), *colours, 25 * np.log(texture + 0.5)])
        if side > SEARCH_CELLS or (side - MODEL_CELLS) % 2:
            # In a tile of the search the target may be anywhere, so each cell has its own surroundings.
            total, *sums = (cv2.blur(layer, (MODEL_CELLS,) * 2) for layer in (usable, *(layers * usable)))
            return (layers - np.array(sums) / (total + 1e-3)).reshape(AXES, -1)
        margin = (side - MODEL_CELLS) // 2
        outside = cv2.copyMakeBorder(self._outside, margin, margin, margin, margin, cv2.BORDER_CONSTANT)
        layers, plane = layers.reshape(AXES, -1), _plane(side)
        weighted = plane * (outside * usable + 1e-6).ravel()
        return layers - (layers @ weighted.T @ cv2.invert(weighted @ plane.T + LEVEL_PLANE)[1]) @ plane


def smoothed(histograms: Array) -> Array:
    """(N, bins), with each bin leaked into its neighbours: a small target has too few cells to fill them."""
    return (_BLUR @ histograms.reshape(-1, LEVELS**2, LEVELS**2) @ _BLUR).reshape(-1, BINS)


@cache
def _plane(side: int) -> Array:
    y, x = np.indices((side, side), np.float32).reshape(2, -1) - side // 2
    return np.array([np.ones_like(x), x, y])


def _blur_along_two_axes() -> Array:
    along = LEAK * (np.eye(LEVELS, k=1) + np.eye(LEVELS, k=-1))
    along += np.diag(1 - along.sum(axis=0))
    return np.kron(along, along).astype(np.float32)


_STRIDES = LEVELS ** np.arange(AXES, dtype=np.float32)
_BLUR = _blur_along_two_axes()
