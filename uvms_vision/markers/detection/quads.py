"""Dark four-sided shapes, which may be markers."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image

_LEAST_AREA = 50
"""In pixels of the searched image."""
_SLACK = 0.15
"""How much of a hull may lie outside its quadrilateral; a disc has 0.36."""
_FAINTEST = 3
"""Grey levels. Where nothing nearby is this far below the mean, a lower threshold finds only noise."""
_NEARBY = np.ones((9, 9), np.uint8)
_BESIDE = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8)


def dark_quads(grey: Image, window: int, offset: int, flake: int) -> list[Array]:
    """The corners of shapes that are `offset` levels darker than the `window` around them."""
    return list(fit_quads(dark_hulls(grey, window, offset, flake))[0])


def dark_hulls(grey: Image, window: int, offset: int, flake: int) -> list[Array]:
    """The threshold follows the local mean, so haze and uneven light do not matter.

    Bright specks narrower than `flake` pixels are removed first. A hull closes the bites that the other
    flakes take out of a border.
    """
    if flake:
        grey = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((flake, flake), np.uint8))
    depth = cv2.subtract(cv2.blur(grey, (window, window), borderType=cv2.BORDER_REPLICATE), grey)
    dark = _at_least(depth, offset)
    if offset < _FAINTEST:
        dark &= cv2.dilate(_at_least(depth, _FAINTEST), _NEARBY)
    # Outer contours have a negative area, and holes a positive one.
    return [
        cv2.convexHull(contour)
        for contour in cv2.findContours(_without_specks(dark), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        if len(contour) >= 4 and cv2.contourArea(contour, True) <= -_LEAST_AREA / 2
    ]


def _without_specks(dark: Image) -> Image:
    """Noise makes thousands of specks and pinholes, and each would cost a contour."""
    for width in (3, 5):
        # Even the thinnest outline has this many pixels in a window that it crosses.
        counts = cv2.boxFilter(dark, -1, (width, width), normalize=False)
        dark &= _at_least(counts, width)
    return dark | cv2.erode(dark, _BESIDE)


def _at_least(image: Image, level: int) -> Image:
    return cv2.threshold(image, level - 1, 1, cv2.THRESH_BINARY)[1]


def fit_quads(hulls: Sequence[Array]) -> tuple[Array, Array]:
    """The (N, 4, 2) corners of those hulls that are nearly quadrilaterals, and which they are."""
    areas = np.array([cv2.contourArea(hull) for hull in hulls])
    lengths = np.array([cv2.arcLength(hull, True) for hull in hulls])
    (rows,) = np.nonzero((areas >= _LEAST_AREA) & (lengths**2 <= 45 * areas))
    if not len(rows):
        return np.zeros((0, 4, 2), np.float32), rows
    # Each is padded with its last point, so that all are fitted at once.
    counts = np.array([len(hull) for hull in hulls])
    padded = (counts.cumsum() - counts)[rows, None] + np.minimum(
        np.arange(counts[rows].max()), counts[rows, None] - 1
    )
    corners = _vertices(np.concatenate(hulls).astype(np.float32).view(np.complex64).take(padded))
    inside = ((corners[:, 2] - corners[:, 0]).conj() * (corners[:, 3] - corners[:, 1])).imag / 2
    areas = areas[rows]
    fits = inside > (1 - _SLACK) * areas - 0.5 * areas**0.5
    # Blur rounds the corners off, and a contour runs half a pixel inside its shape.
    middles, growth = corners.sum(axis=1, keepdims=True) / 4, (areas**0.5 + 1) / np.maximum(inside, 1) ** 0.5
    grown = middles + (corners - middles) * growth.astype(np.float32)[:, None]
    return grown[fits].view(np.float32).reshape(-1, 4, 2), rows[fits]


def vertices(points: Array) -> Array:
    """The four corners of a convex contour, clockwise."""
    corners = _vertices(points[None, :, 0] + 1j * points[None, :, 1])[0]
    return np.column_stack([corners.real, corners.imag]).astype(points.dtype)


def _vertices(points: Array) -> Array:
    """Of many contours, a row each, with the points as complex numbers.

    As in Takahashi's method, one diagonal joins two extreme points, and the other corners are the points
    farthest from it. A second round from that other diagonal mends a first guess that was a side.
    """
    rows = np.arange(len(points))
    first = points[rows, np.abs(points - points[:, :1]).argmax(axis=1)]
    third = points[rows, np.abs(points - first[:, None]).argmax(axis=1)]
    for _ in range(3):
        beside = (points * (first - third).conj()[:, None]).imag
        corners = first, points[rows, beside.argmax(axis=1)], third, points[rows, beside.argmin(axis=1)]
        first, third = corners[1::2]
    return np.stack(corners, axis=1)
