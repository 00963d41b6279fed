"""Dark four-sided shapes, which may be markers."""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image

_LEAST_AREA = 50
"""In pixels of the searched image."""
_SLACK = 0.15
"""How much of a hull may lie outside its quadrilateral; a disc has 0.36."""


def dark_quads(grey: Image, window: int, offset: int, flake: int) -> list[Array]:
    """The corners of shapes that are `offset` levels darker than the `window` around them.

    The threshold follows the local mean, so haze and uneven light do not matter. Bright specks narrower
    than `flake` pixels are removed first.
    """
    if flake:
        grey = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((flake, flake), np.uint8))
    dark = cv2.adaptiveThreshold(grey, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, window, offset)
    quads = []
    for contour in cv2.findContours(dark, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        # Outer contours have a negative area, and holes a positive one.
        if len(contour) < 4 or cv2.contourArea(contour, oriented=True) > -_LEAST_AREA / 2:
            continue
        # The hull closes the bites that flakes take out of the border.
        hull = cv2.convexHull(contour)
        area = cv2.contourArea(hull)
        if area < _LEAST_AREA or cv2.arcLength(hull, True) ** 2 > 45 * area:
            continue
        corners = vertices(hull[:, 0].astype(np.float32))
        if cv2.contourArea(corners) > (1 - _SLACK) * area - 0.5 * area**0.5:
            quads.append(_grown(corners, area))
    return quads


def vertices(points: Array) -> Array:
    """The four corners of a convex contour, clockwise.

    As in Takahashi's method, one diagonal joins two extreme points, and the other corners are the points
    farthest from it. A second round from that other diagonal mends a first guess that was a side.
    """
    x, y = points.T
    first = np.hypot(x - x[0], y - y[0]).argmax()
    third = np.hypot(x - x[first], y - y[first]).argmax()
    for _ in range(3):
        beside = x * (y[third] - y[first]) - y * (x[third] - x[first])
        order = [first, beside.argmax(), third, beside.argmin()]
        first, third = order[1], order[3]
    return points[order]


def _grown(corners: Array, area: float) -> Array:
    """Blur rounds the corners off, and a contour runs half a pixel inside its shape."""
    middle = corners.sum(axis=0) / 4
    return middle + (corners - middle) * ((area**0.5 + 1) / max(cv2.contourArea(corners), 1) ** 0.5)
