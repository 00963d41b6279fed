"""Pictures of the flow, its variance and the motion boundaries."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.imaging.colour import as_grey

PICTURES = ("flow", "variance", "boundaries")
SIGMAS = (0.03, 3.0)
"""Pixels: the ends of the variance picture's logarithmic scale."""
BOUNDARY = (8.0, 40.0)
"""Multiples of the median residual at which a boundary starts to show, and shows fully."""


def draw_estimate(estimate: FlowEstimate, before: Image, longest: float | None = None) -> dict[str, Image]:
    """A BGR picture for each of `PICTURES`. `before` is the earlier of the two frames."""
    pictures = draw_flow(estimate.flow, longest), draw_variance(estimate.variance)
    return dict(zip(PICTURES, (*pictures, draw_boundaries(estimate.residual, before)), strict=True))


def draw_flow(flow: Array, longest: float | None = None) -> Image:
    """Hue is direction, from red for rightwards. White is still; `longest` pixels give the full colour."""
    length, angle = cv2.cartToPolar(flow[..., 0], flow[..., 1], angleInDegrees=True)
    longest = longest or max(float(np.percentile(length, 99)), 0.5)
    hsv = cv2.merge([angle, np.minimum(length / longest, 1), np.ones_like(length)])
    return cv2.convertScaleAbs(cv2.cvtColor(hsv, cv2.COLOR_HSV2BGR), alpha=255)


def draw_variance(variance: Array) -> Image:
    """Black is sure and yellow unsure."""
    share = np.log(np.sqrt(variance).clip(*SIGMAS) / SIGMAS[0]) / np.log(SIGMAS[1] / SIGMAS[0])
    return cv2.applyColorMap(cv2.convertScaleAbs(share, alpha=255), cv2.COLORMAP_INFERNO)


def draw_boundaries(residual: Array, image: Image) -> Image:
    """Large residuals in red, over the image in dim grey."""
    grey = 0.7 * as_grey(image)
    strength = np.interp(residual / max(float(np.median(residual)), 1e-2), BOUNDARY, (0, 1))
    rest = (1 - strength) * grey
    return np.dstack([rest, rest, rest + 255 * strength]).astype(np.uint8)
