"""Keeping motion boundaries sharp and in place, which no linear update can do."""

from collections.abc import Callable, Iterable, Iterator

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import fields

EDGE = 15.0
"""Grey levels. A step of this size loosens the tie between two pixels by a factor of e."""
LOOSEST = 0.05
FLAT = 0.01
"""Pixels. Neighbours whose flows are this close are tied no tighter."""
NEIGHBOURS = (3, 9)
"""Pixels away, whose flows are tried."""
LOYALTY = 0.9
"""Another flow is adopted only if it costs less than this share of the present one's cost."""
JUMP = 0.3
"""Pixels of flow that make a boundary."""
ALIKE = 10.0
"""Grey levels, for the weighted median."""
_MEDIAN_OFFSETS = np.arange(-6, 7, 2)
_BATCH = 4096


def ties(brightness: Array, flow: Array) -> tuple[Array, Array]:
    """How tightly each pixel's flow is tied to the next, rightwards and downwards.

    This is the inverse of the noise between neighbours, which adapts to steps in brightness and in flow.
    """
    right, down = np.zeros_like(brightness), np.zeros_like(brightness)
    for tie, here, there in ((right, np.s_[:, :-1], np.s_[:, 1:]), (down, np.s_[:-1], np.s_[1:])):
        alike = np.maximum(np.exp(cv2.absdiff(brightness[here], brightness[there]) / -EDGE), LOOSEST)
        tie[here] = alike / np.sqrt(fields.squared(flow[there] - flow[here]) + FLAT**2)
    return right, down


def adopt_better(flow: Array, cost: Callable[[Array], Array], others: Iterable[Array]) -> Array:
    """Let each pixel take another field's flow, or a neighbour's, where that matches better."""
    flow, lowest = flow.copy(), LOYALTY * cost(flow)
    for candidate in _candidates(flow, others):
        offer = cost(candidate)
        cv2.copyTo(candidate, (offer < lowest).view(np.uint8), flow)
        np.minimum(lowest, offer, out=lowest)
    return cv2.medianBlur(flow, 5)


def _candidates(flow: Array, others: Iterable[Array]) -> Iterator[Array]:
    """Lazily, so that the far neighbours offer what they have just adopted from the near ones."""
    yield from others
    height, width = flow.shape[:2]
    for step in NEIGHBOURS:
        padded = cv2.copyMakeBorder(flow, step, step, step, step, cv2.BORDER_REPLICATE)
        for top, left in ((0, step), (2 * step, step), (step, 0), (step, 2 * step)):
            yield padded[top : top + height, left : left + width]


def snap_to_edges(flow: Array, brightness: Array, trust: Array) -> Array:
    """Near boundaries, take the median flow of the trusted pixels around that look alike.

    After Sun, Roth and Black's weighted median.
    """
    spread = cv2.morphologyEx(flow, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    rows, columns = np.nonzero(fields.squared(spread) > JUMP**2)
    reach = _MEDIAN_OFFSETS[-1]
    stride = flow.shape[1] + 2 * reach
    greys, trusts, *components = (
        np.pad(field, reach, "reflect").ravel() for field in (brightness, trust + 1e-6, *cv2.split(flow))
    )
    snapped = flow.copy()
    for start in range(0, len(rows), _BATCH):
        y, x = rows[start : start + _BATCH], columns[start : start + _BATCH]
        centres = ((y + reach) * stride + x + reach)[:, None]
        around = centres + np.add.outer(_MEDIAN_OFFSETS * stride, _MEDIAN_OFFSETS).ravel()
        weights = np.exp(np.abs(greys[around] - greys[centres]) / -ALIKE) * trusts[around]
        snapped[y, x] = np.column_stack([_weighted_median(values[around], weights) for values in components])
    return snapped


def _weighted_median(values: Array, weights: Array) -> Array:
    order, each = values.argsort(axis=1), np.arange(len(values))
    below = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    return values[each, order[each, (below >= below[:, -1:] / 2).argmax(axis=1)]]
