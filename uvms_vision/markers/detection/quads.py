"""Dark four-sided shapes, which may be markers."""

from __future__ import annotations

import math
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
_BUSY = 0.05
"""With a smaller share of dark pixels, specks lie far apart and pinholes are rare."""
_FEWEST_POINTS = 10
"""A contour has two for each row that it spans."""
_LINK_RUNS = 5
"""The method that OpenCV had, with no name in Python, before 4.10 made it a function."""
_NEARBY = np.ones((9, 9), np.uint8)
_BESIDE = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8)


def dark_pixels(grey: Image, window: int, offset: int, flake: int, halved: Image | None = None) -> Image:
    """The threshold follows the local mean, so haze and uneven light do not matter.

    Bright specks narrower than `flake` pixels are removed first.
    The mean is smooth, so it is quicker to take from the `halved` image, if that is at hand.
    """
    if flake:
        grey = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((flake, flake), np.uint8))
    if halved is None:
        mean = cv2.blur(grey, (window, window), borderType=cv2.BORDER_REPLICATE)
    else:
        mean = cv2.blur(halved, ((window // 2 - 1) | 1,) * 2, borderType=cv2.BORDER_REPLICATE)
        mean = cv2.pyrUp(mean, dstsize=grey.shape[::-1])
    # From here on images are overwritten where they can be, which keeps them in the processor's cache.
    depth: Image = cv2.subtract(mean, grey, mean)
    if offset < _FAINTEST:
        depth &= cv2.dilate(cv2.threshold(depth, _FAINTEST - 1, 255, cv2.THRESH_BINARY)[1], _NEARBY)
    return _without_specks(_at_least(depth, offset))


def _without_specks(dark: Image) -> Image:
    """Noise makes thousands of specks and pinholes, and each would cost a contour."""
    counts = np.empty_like(dark)
    is_busy = cv2.countNonZero(dark) > _BUSY * dark.size
    for width in (3, 5) if is_busy else (5,):
        # Even the thinnest outline has this many pixels in a window that it crosses.
        dark &= _at_least(cv2.boxFilter(dark, -1, (width, width), counts, normalize=False), width)
    if is_busy:
        dark |= cv2.erode(dark, _BESIDE, counts)
    return dark


def _at_least(image: Image, level: int) -> Image:
    """In place."""
    return cv2.threshold(image, level - 1, 1, cv2.THRESH_BINARY, image)[1]


def hulls_in(dark: Image, least_area: float = _LEAST_AREA / 2, most_points: float = math.inf) -> list[Array]:
    """A hull closes the bites that flakes take out of a border. The limits are those of the contours."""
    # Outer contours have a positive area, and holes a negative one.
    return [
        cv2.convexHull(contour)
        for contour in _contours(dark)
        if _FEWEST_POINTS <= len(contour) <= most_points and cv2.contourArea(contour, True) >= least_area
    ]


def _contours(dark: Image) -> Sequence[Array]:
    """The ends of the rows' runs, linked up, which is quicker than following each border."""
    if hasattr(cv2, "findContoursLinkRuns"):
        return cv2.findContoursLinkRuns(dark)[0]
    return cv2.findContours(dark, cv2.RETR_LIST, _LINK_RUNS)[0]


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
