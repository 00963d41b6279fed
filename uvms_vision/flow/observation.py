"""What a new frame says about the flow, at one resolution."""

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import fields
from uvms_vision.flow.relaxation import Information

LIGHT_REACH = 3.0
"""Pixels. What is smoother than this is put down to the light."""
GAIN_REACH = 7
"""Pixels over which the light's strength is taken to be even."""
SHADING_WEIGHT = 0.3
"""Of the smooth part, which is all that a plain surface has."""
DETAIL_WEIGHT = 0.1
"""Of the brightness itself, beside its two slopes."""
FAINT = 1.5
"""Grey levels a pixel. Slopes below this are mostly noise."""
LEAST_MISMATCH = 0.05
"""Pixels. The noise of a perfect match."""
OCCLUSION = 10.0
"""How fast a pixel loses weight as the flow around it converges."""
UNSEEN_COST = 0.4
"""The cost of leaving the picture, where a perfect match costs 0 and none at all 1."""
COST_REACH = 1.5
"""Pixels."""


class Observation:
    """The filtered brightness and the new frame, compared through a flow."""

    def __init__(self, brightness: Array, frame: Array) -> None:
        self._before, self._after = _whitened(brightness), _whitened(frame)
        # Linear interpolation in a copy enlarged with Lanczos' kernel is nearly as exact, and far quicker.
        self._enlarged = cv2.resize(self._after, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4)
        self._slopes = x, y = fields.slopes(self._before)
        # A pixel's noise grows with its slope, so that a mismatch is in pixels whatever the contrast.
        self._precision = 1 / (x * x + y * y + FAINT**2)
        self._contrast = _contrast(self._before)

    def cost(self, flow: Array) -> Array:
        """How badly the flow matches around each pixel, from 0 to 1."""
        places = fields.destinations(flow)
        mismatch = fields.squared(fields.sample(self._after, places) - self._before) / self._contrast
        cost = np.sqrt(np.minimum(mismatch, 1))
        cost[~fields.within(places)] = UNSEEN_COST
        return fields.blurred(cost, COST_REACH)

    def linearised(self, flow: Array) -> tuple[Information, Array]:
        """The information about the flow near `flow`, and how far each pixel can be trusted, from 0 to 1."""
        places = fields.destinations(flow)
        warped = fields.sample(self._enlarged, 2 * places + 0.5)
        warped *= cv2.merge(
            [np.sqrt(self._contrast / _contrast(warped))] * 3
        )  # light scales the contrast too
        innovation = warped - self._before
        mismatch = fields.dot(innovation * self._precision, innovation)
        visible = fields.within(places) / (1 + OCCLUSION * _convergence(flow) ** 2)
        # The observation noise adapts: it grows with the pixel's own innovation.
        weights = cv2.merge([visible / np.sqrt(mismatch + LEAST_MISMATCH**2)] * 3) * self._precision
        x, y = ((old + new) / 2 for old, new in zip(self._slopes, fields.slopes(warped), strict=True))
        weighted_x, weighted_y = weights * x, weights * y
        xx, xy, yy = fields.dot(weighted_x, x), fields.dot(weighted_x, y), fields.dot(weighted_y, y)
        u, v = cv2.split(flow)
        pull_x = xx * u + xy * v - fields.dot(weighted_x, innovation)
        pull_y = xy * u + yy * v - fields.dot(weighted_y, innovation)
        return Information(xx, xy, yy, pull_x, pull_y), visible / (1 + fields.blurred(mismatch, 1))


def unlit(brightness: Array) -> Array:
    """Without the smooth part, which changes with the light."""
    return brightness - fields.blurred(brightness, LIGHT_REACH)


def _whitened(brightness: Array) -> Array:
    """The light's noise is smooth across the picture. Weighing by its inverse leaves slopes and detail."""
    detail = unlit(brightness)
    slopes = fields.slopes(detail + SHADING_WEIGHT * (brightness - detail))
    return cv2.merge([*slopes, DETAIL_WEIGHT * detail])


def _contrast(whitened: Array) -> Array:
    return cv2.blur(fields.squared(whitened), (GAIN_REACH, GAIN_REACH)) + FAINT**2


def _convergence(flow: Array) -> Array:
    """Where the flow converges, pixels are about to be hidden."""
    u, v = cv2.split(flow)
    divergence = cv2.Sobel(u, -1, 1, 0, scale=1 / 8) + cv2.Sobel(v, -1, 0, 1, scale=1 / 8)
    return np.maximum(-fields.blurred(divergence, 1), 0)
