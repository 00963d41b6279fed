"""Which quadrilaterals lie on one another. All are convex and clockwise."""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array


def repeats(quads: Array) -> Array:
    """Which of (N, 4, 2) quadrilaterals have their middles in an earlier one."""
    return covers(quads, quads.sum(axis=1) / 4).argmax(axis=0) < np.arange(len(quads))


def covers(quads: Array, pixels: Array) -> Array:
    """(N, M): which of N quadrilaterals hold which of M pixels."""
    inwards = (quads[:, [1, 2, 3, 0]] - quads)[..., ::-1] * (-1, 1)
    limits = (inwards * quads).sum(axis=2, keepdims=True)
    return np.all([inwards[:, side] @ pixels.T >= limits[:, side] for side in range(4)], axis=0)
