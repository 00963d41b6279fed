"""Solving the Kalman update in its information form, where the matrix is sparse.

Each pixel has a 2x2 block of its own and is tied to its four neighbours. Red-black over-relaxation needs only
those, so no covariance between pixels is ever formed.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array

OVER_RELAXATION = 1.85


@dataclass(frozen=True, eq=False)
class Information:
    """What each pixel knows of its flow: [[xx, xy], [xy, yy]] @ flow = [x, y]."""

    xx: Array
    xy: Array
    yy: Array
    x: Array
    y: Array

    def with_prior(self, flow: Array, weight: Array | float) -> Information:
        x, y = self.x + weight * flow[..., 0], self.y + weight * flow[..., 1]
        return Information(self.xx + weight, self.xy, self.yy + weight, x, y)


def relax(known: Information, right: Array, down: Array, flow: Array, sweeps: int) -> Array:
    """Improve `flow`. `right` and `down` weigh each pixel's ties, and are zero at the picture's far edges."""
    height, width = right.shape
    # With rows of odd length laid end to end, every pixel's neighbours have the other parity. So the two
    # colours of the chessboard are two contiguous arrays, and a neighbour is a shifted slice.
    padded = height + 2 + height % 2, width + 1 + width % 2

    def colours(field: Array) -> Array:
        board = np.zeros(padded, np.float32)
        board[1 : height + 1, :width] = field
        return board.reshape(-1, 2).T.copy()

    ties = right + down
    ties[:, 1:] += right[:, :-1]
    ties[1:] += down[:-1]
    xx, yy = known.xx + ties, known.yy + ties
    scale = OVER_RELAXATION / np.maximum(xx * yy - known.xy * known.xy, 1e-6 * xx * yy)
    own = [colours(field) for field in (yy * scale, -known.xy * scale, xx * scale, known.x, known.y)]
    u, v, right, down = map(colours, (flow[..., 0], flow[..., 1], right, down))

    row = padded[1] // 2
    for colour in (0, 1) * sweeps:
        other, start, stop = 1 - colour, row + 1 - colour, u.shape[1] - row - colour
        here, east, west, south, north = (
            slice(start + shift, stop + shift) for shift in (0, colour, -other, row + colour, -row - other)
        )
        uu, uv, vv, x, y = (field[colour, here] for field in own)
        x, y = x.copy(), y.copy()
        weights = right[colour, here], right[other, west], down[colour, here], down[other, north]
        for weight, there in zip(weights, (east, west, south, north), strict=True):
            x += weight * u[other, there]
            y += weight * v[other, there]
        for component, from_x, from_y in ((u[colour, here], uu, uv), (v[colour, here], uv, vv)):
            component *= 1 - OVER_RELAXATION
            component += from_x * x
            component += from_y * y
    return cv2.merge([component.T.reshape(padded)[1 : height + 1, :width] for component in (u, v)])
