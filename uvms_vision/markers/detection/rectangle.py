"""Takahashi's marker, a plain dark rectangle in a light border, followed in a window from frame to frame."""

from __future__ import annotations

import math

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.quads import vertices
from uvms_vision.markers.detection.search import Pass, find_quads, passes
from uvms_vision.markers.detection.subpixel_edges import slope_kernel, steepest
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, side_lengths
from uvms_vision.markers.pose.vanishing_points import Sides
from uvms_vision.markers.robust_weights import biweights, median
from uvms_vision.markers.settings import MarkerSettings

_SHORTEST_SIDE = 16  # px
_SMOOTHING = 1.5  # px
_SCATTER = 0.8  # px
_LOCKING = 0.03
"""In pixels. The pixel grid pulls at a whole side that runs along it."""
_GLARE = 0.1
"""In pixels. Glare shrinks the rectangle, and with no inner edges that looks just like distance."""
_CELLS = 12
"""The marker is judged on a grid this fine, so its border must be about one such cell wide."""


class RectangleDetector:
    """It starts on the largest such rectangle in the frame, and keeps to that one while it can."""

    def __init__(self, settings: MarkerSettings) -> None:
        self._settings = settings
        self._last: Array | None = None

    def detect(self, picture: Picture) -> list[Outline]:
        corners = (
            self._in_window(picture, self._last) if self._last is not None and self._settings.follow else None
        )
        outline = None if corners is None else _outline(picture, corners)
        if outline is None:
            # With no code to mend a rough start, each pass is asked for shapes of every size.
            ways = [Pass(way.halvings, way.window, way.offset, way.flake) for way in passes(picture.size)]
            quads = list(find_quads(picture, ways))
            quads.sort(key=lambda quad: -cv2.contourArea(quad.astype(np.float32)))
            outline = next(filter(None, (_outline(picture, self._upright(quad)) for quad in quads)), None)
        self._last = outline.corners if outline else None
        return [outline] if outline else []

    def _in_window(self, picture: Picture, last: Array) -> Array | None:
        """The vertices of the dark region that overlaps the last one most, found at half the resolution."""
        plain, halved = self._settings.plain, last / 2
        reach = max(plain.window / 4, np.ptp(halved, axis=0).max())
        (left, top), (right, bottom) = (
            (halved.mean(axis=0) + np.array([[-reach], [reach]])).clip(0).astype(int)
        )
        window = picture.level(1)[top:bottom, left:right]
        if not window.size:
            return None
        way = cv2.THRESH_BINARY_INV | (0 if plain.threshold else cv2.THRESH_OTSU)
        labels = cv2.connectedComponents(cv2.threshold(window, plain.threshold, 1, way)[1], connectivity=4)[1]
        before = cv2.fillConvexPoly(np.zeros_like(window), (halved - (left, top)).astype(np.int32), (1,))
        overlaps = np.bincount(labels[before > 0], minlength=2)[1:]
        if not overlaps.any():
            return None
        region = (labels == overlaps.argmax() + 1).astype(np.uint8)
        contour = cv2.findContours(region, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
        corners = 2.0 * (vertices(contour[:, 0].astype(np.float32)) + np.array([left, top]))
        return min(_turns(corners), key=lambda turned: ((turned - last) ** 2).sum())

    def _upright(self, corners: Array) -> Array:
        """With no code to go by, the top is the side of the right length that runs most nearly rightwards."""
        width, height = self._settings.size, self._settings.plain.height or self._settings.size

        def misfit(turned: Array) -> tuple[bool, float]:
            top, right, bottom, left = side_lengths(turned)
            return (top + bottom - right - left) * (width - height) < 0, (turned[0, 0] - turned[1, 0]) / top

        return min(_turns(corners), key=misfit)


def _turns(corners: Array) -> list[Array]:
    return [np.roll(corners, turns, axis=0) for turns in range(4)]


def _outline(picture: Picture, corners: Array) -> Outline | None:
    if min(side_lengths(corners)) < _SHORTEST_SIDE or not _is_bordered(picture, corners):
        return None
    scans = [_scan(picture, corners[side], corners[(side + 1) % 4]) for side in range(4)]
    if any(scan is None for scan in scans):
        return None
    points, trusts, sigmas = zip(*filter(None, scans), strict=True)
    corners = Sides.through([side[trust > 0.5] for side, trust in zip(points, trusts, strict=True)]).vertices[
        :, :2
    ]
    pixels, sides = np.vstack(points), np.repeat(range(4), [len(side) for side in points])
    across = np.eye(2)[1 - sides % 2]
    to_face = cv2.getPerspectiveTransform(corners.astype(np.float32), SQUARE)
    places = cv2.perspectiveTransform(pixels[None], to_face)[0] * (1 - across) + SQUARE[sides] * across
    lengths = np.array(side_lengths(corners))
    locks, along = _LOCKING * np.eye(4)[sides], 2 * (places * (1 - across)).sum(axis=1, keepdims=True) - 1
    return Outline(
        id=0,
        corners=corners,
        pixels=pixels,
        places=places,
        across=across,
        gains=cv2.contourArea(corners.astype(np.float32)) / lengths[sides],
        weights=np.ones(len(pixels)),
        trust=np.concatenate(trusts),
        sigma=max(sigmas),
        biases=np.hstack([_GLARE * np.array([[-1], [1], [1], [-1]])[sides], locks, locks * along]),
    )


def _is_bordered(picture: Picture, corners: Array) -> bool:
    """Whether the inside is evenly dark, and light all the way round."""
    face = picture.face(corners, _CELLS, 3).astype(np.float32)
    cells = cv2.resize(face, (_CELLS + 2,) * 2, interpolation=cv2.INTER_AREA)
    inside = cells[2:-2, 2:-2].ravel()
    around = np.concatenate([cells[[0, -1], 1:-1].ravel(), cells[1:-1, [0, -1]].ravel()])
    (dark, darkish), (lightish, light) = np.percentile(inside, (50, 85)), np.percentile(around, (10, 50))
    return bool(lightish - darkish > 0.6 * (light - dark) > 5)


def _scan(picture: Picture, start: Array, end: Array) -> tuple[Array, Array, float] | None:
    """Edge points between two vertices, how well each keeps in line, and their deviation.

    A side that is nearer level is scanned down each column, and any other along each row.
    """
    along = int(abs(end[1] - start[1]) > abs(end[0] - start[0]))
    grey = picture.level(0).T if along else picture.level(0)
    (first, first_height), (last, last_height) = start[:: 1 - 2 * along], end[:: 1 - 2 * along]
    length = abs(last - first)
    margin, reach = 2 + 0.05 * length, round(4 + 0.04 * length)
    columns = np.arange(math.ceil(min(first, last) + margin), max(first, last) - margin).astype(int)
    heights = np.rint(
        first_height + (columns - first) * (last_height - first_height) / (last - first)
    ).astype(int)
    shown = (columns >= 0) & (columns < grey.shape[1]) & (heights >= 2) & (heights < len(grey) - 2)
    if not shown.all() or len(columns) < 6:
        return None
    kernel = slope_kernel(_SMOOTHING)
    spare = kernel.size // 2
    rows = (heights[:, None] + np.arange(-reach - spare, reach + spare + 1)).clip(0, len(grey) - 1)
    slopes = cv2.filter2D(grey[rows, columns[:, None]].astype(np.float32), -1, kernel)[:, spare:-spare]
    # The vertices run clockwise, so the dark side is to the right of the way.
    offsets, strengths = steepest(slopes * np.sign(first - last) * (1 - 2 * along))
    found = heights + offsets - 0.5

    powers = np.vander(np.linspace(-1, 1, len(columns)), 3)
    sharp = (strengths > 0.4 * median(strengths)).astype(float)
    trust = sharp
    for _ in range(4):
        curve = np.linalg.lstsq(powers * trust[:, None], found * trust, rcond=None)[0]
        trust, sigma = biweights(found - powers @ curve, 0.05)
        trust *= sharp
    if sigma > _SCATTER + 0.01 * length or np.mean(trust > 0.5) < 0.6:
        return None
    return np.column_stack([columns, found])[:, :: 1 - 2 * along], trust, sigma
