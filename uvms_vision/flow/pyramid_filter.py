"""The default: one filter of brightness and flow over the whole picture, updated from coarse to fine.

The state is carried by warping, so large motion works. The update is an iterated one, in information form.
Each pixel keeps a variance for its brightness and one for its flow.
"""

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import boundaries, fields
from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.flow.kalman_settings import PyramidFlowSettings
from uvms_vision.flow.observation import Observation, unlit
from uvms_vision.flow.relaxation import Information, relax

COARSEST = 8
"""Pixels on the shorter side."""
FIRST_VARIANCE = 100.0
"""Of the flow, in square pixels."""
UNIT_WEIGHT = 0.03
"""The solver's weight for one square pixel of variance. It is low because neighbours share their errors."""
SHARED_CHANGE = (31, 31)
"""Pixels over which the flow may change as one, as it does when the camera is jolted."""
SNAPPED_LEVELS = 2
"""The finest ones, whose boundaries are moved onto the picture's edges."""
SUPPORT = 3.0
"""Pixels. The reach of the neighbours whose information a pixel's variance counts."""
UNMATCHED = 12
"""A power of the matching cost that ignores a noisy match (0.4) but not unrelated pictures (0.7)."""
WARP_NOISE = 1.0
"""Square grey levels that carrying the brightness costs a frame."""
_CURVATURE = np.array([1, -2, 1], np.float32)
_MEDIAN_CURVATURE = 6 * 0.6745
"""Of white noise of unit variance, with that kernel taken both ways."""


class PyramidFilter:
    def __init__(self, first: Array, settings: PyramidFlowSettings) -> None:
        self._settings = settings
        self._brightness = first
        self._brightness_variance = np.full_like(first, np.inf)
        self._predicted: tuple[Array, Array] | None = None
        """The flow and its variance, at the latest frame's pixels."""

    def update(self, grey: Array) -> FlowEstimate:
        levels = list(zip(self._pyramid(self._brightness), self._pyramid(grey), strict=True))
        flow = np.zeros((1, 1, 2), np.float32)
        for level, (brightness, frame) in reversed(list(enumerate(levels))):
            flow, observation = fields.resized_flow(flow, frame.shape), Observation(brightness, frame)
            flow, known, trust = self._correct_flow(flow, brightness, observation)
            if level < SNAPPED_LEVELS:
                flow = boundaries.snap_to_edges(flow, brightness, trust)
        variance = _variance(flow, known, observation.cost(flow))
        estimate = FlowEstimate(flow, variance, _residual(self._brightness, grey, flow))

        origins = fields.origins(flow)
        self._correct_brightness(origins, grey)
        carried, variance = (fields.sample(f, origins, cv2.INTER_NEAREST) for f in (flow, variance))
        self._predicted = carried, variance + self._settings.flow_noise
        return estimate

    def _pyramid(self, picture: Array) -> list[Array]:
        scale = self._settings.scale
        antialiasing = 0.6 * (scale**-2 - 1) ** 0.5
        levels = [fields.blurred(picture, self._settings.prefilter)]
        while min(levels[-1].shape) * scale >= COARSEST:
            height, width = (round(side * scale) for side in levels[-1].shape)
            levels.append(cv2.resize(fields.blurred(levels[-1], antialiasing), (width, height)))
        return levels

    def _correct_flow(
        self, flow: Array, brightness: Array, observation: Observation
    ) -> tuple[Array, Information, Array]:
        """The update at one resolution, starting from `flow`."""
        settings, prior = self._settings, self._prior(brightness.shape)
        flow = boundaries.adopt_better(flow, observation.cost, prior[:1] if prior else ())
        for _ in range(settings.iterations):
            known, trust = observation.linearised(flow)
            known = known.with_prior(flow, UNIT_WEIGHT / FIRST_VARIANCE)
            if prior:
                known = known.with_prior(*_adapted(*prior, flow))
            right, down = (settings.smoothness * tie for tie in boundaries.ties(brightness, flow))
            flow = cv2.medianBlur(relax(known, right, down, flow, settings.sweeps), 5)
        return flow, known, trust

    def _prior(self, shape: tuple[int, ...]) -> tuple[Array, Array] | None:
        if self._predicted is None:
            return None
        flow, variance = self._predicted
        return fields.resized_flow(flow, shape), cv2.resize(variance, (shape[1], shape[0]))

    def _correct_brightness(self, origins: Array, grey: Array) -> None:
        """Carry the brightness to the new frame's pixels, and take that frame in."""
        # A change of light is taken in whole.
        innovation = unlit(grey - fields.sample(self._brightness, origins, cv2.INTER_LANCZOS4))
        unrest = cv2.blur(innovation * innovation, (5, 5))
        noise = _frame_noise(grey, unrest)
        carried = np.minimum(fields.sample(self._brightness_variance, origins, cv2.INTER_NEAREST), noise)
        predicted = np.maximum(carried + WARP_NOISE, unrest - noise)
        gain = predicted / (predicted + noise)
        self._brightness, self._brightness_variance = grey - (1 - gain) * innovation, gain * noise


def _adapted(predicted: Array, variance: Array, flow: Array) -> tuple[Array, Array]:
    """The predicted flow and its weight, with the process noise adapted to the change that is seen."""
    change = flow - predicted
    weight = 1 / (fields.squared(change - cv2.blur(change, (15, 15))) + variance)
    weights = cv2.merge([weight, weight])
    predicted = predicted + cv2.blur(change * weights, SHARED_CHANGE) / cv2.blur(weights, SHARED_CHANGE)
    return predicted, UNIT_WEIGHT / (variance + fields.squared(flow - predicted))


def _variance(flow: Array, known: Information, cost: Array) -> Array:
    """What the information around a pixel leaves open, and how far the flows around it disagree.

    Where nothing matches, as after a cut, it returns to the first variance.
    """
    xx, xy, yy = (fields.blurred(field, SUPPORT) for field in (known.xx, known.xy, known.yy))
    formal = (xx + yy) / np.maximum(xx * yy - xy * xy, 1e-6 * xx * yy) * UNIT_WEIGHT
    spread = fields.blurred(fields.squared(flow - fields.blurred(flow, SUPPORT)), SUPPORT)
    return formal + spread + FIRST_VARIANCE * fields.blurred(cost, SUPPORT) ** UNMATCHED


def _residual(brightness: Array, grey: Array, flow: Array) -> Array:
    """The flow is smoothed first: like the document's tiles, it then cannot explain a boundary away."""
    places = fields.destinations(fields.blurred(flow, SUPPORT))
    innovation = unlit((fields.sample(grey, places, cv2.INTER_LANCZOS4) - brightness) * fields.within(places))
    return fields.blurred(innovation * innovation, 1)


def _frame_noise(grey: Array, unrest: Array) -> float:
    """The variance of a pixel: the lower of two bounds, one raised by texture and one by a bad prediction."""
    curvature = np.abs(cv2.sepFilter2D(grey, -1, _CURVATURE, _CURVATURE)[::4, ::4])
    return float(min((np.median(curvature) / _MEDIAN_CURVATURE) ** 2, np.median(unrest[::4, ::4]) / 2)) + 1e-3
