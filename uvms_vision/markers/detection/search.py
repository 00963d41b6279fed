"""Where in a frame there may be markers: several passes, and when to run which."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.quads import dark_pixels, fit_quads, hulls_in
from uvms_vision.markers.picture import Picture

_SMALLEST_LEVEL = 40  # px
_MOST_POINTS = 300
"""Of a fine pass's contour: about those of a marker that is 100 of its pixels across."""
_THUMBNAIL = 40  # px
_NOTICED = 7  # grey levels
_ABRUPT = 3.0
"""A change this many times the last one is a cut, or something new."""


class Pass(NamedTuple):
    """One threshold at one scale. Called, it gives the corners of shapes that may be markers."""

    halvings: int
    window: int
    offset: int
    flake: int
    least_area: float = 25
    """Of a contour, in pixels of its scale. Smaller ones are left to a finer pass."""
    most_points: float = math.inf
    """A contour with more is ragged, or else large enough for a coarser pass."""

    def __call__(self, picture: Picture) -> list[Array]:
        return list(find_quads(picture, [self]))


def passes(size: tuple[int, int]) -> list[Pass]:
    """Coarse ones see through noise and snow, and fine ones see small markers."""
    coarsest = int(math.log2(max(min(size) / _SMALLEST_LEVEL, 1)))
    ways = []
    for level in range(coarsest, 1, -1):
        ways += [Pass(level, 21, 1, 3, least_area=100), Pass(level, 11, 3, 0, least_area=50)]
    fine = [Pass(1, 21, 1, 3), Pass(1, 11, 3, 0)] if coarsest else []
    fine += [Pass(1, 31, 2, 5, least_area=150), Pass(0, 21, 7, 0), Pass(0, 7, 7, 0)]
    return ways + [way._replace(most_points=_MOST_POINTS) for way in fine] if ways else fine


def find_quads(picture: Picture, ways: Sequence[Pass]) -> Array:
    """(N, 4, 2): the corners that these passes give, in their order."""
    hulls = [_hulls(picture, way) for way in ways]
    scales = np.array([2.0**way.halvings for way in ways]).repeat([len(found) for found in hulls])
    quads, rows = fit_quads([hull for found in hulls for hull in found])
    return quads * scales[rows, None, None]


def _hulls(picture: Picture, way: Pass) -> list[Array]:
    halved = None if way.halvings or way.flake else picture.level(1)
    dark = dark_pixels(picture.level(way.halvings), way.window, way.offset, way.flake, halved)
    return hulls_in(dark, way.least_area, way.most_points)


class ChangeWatch:
    """Notices when the scene around the followed markers changes abruptly."""

    def __init__(self) -> None:
        self._thumbnail: Array | None = None
        self._change = 0

    @property
    def is_same_view(self) -> bool:
        """Whether most of the last frame looked as the one before it did."""
        return self._thumbnail is not None and self._change < self._thumbnail.size / 2

    def is_abrupt(self, picture: Picture, followed: Iterable[Array]) -> bool:
        """Call it on every frame, with the corners of the markers that are accounted for."""
        # Thinning first is quicker than averaging every pixel, and the means still hide the noise.
        shape = _THUMBNAIL, max(_THUMBNAIL * picture.size[1] // picture.size[0], 1)
        thumbnail = cv2.resize(picture.level(0), (2 * shape[0], 2 * shape[1]))
        thumbnail = cv2.resize(thumbnail, shape)
        last, self._thumbnail = self._thumbnail, thumbnail
        if last is None or last.shape != thumbnail.shape:
            return True
        changed = cv2.threshold(cv2.absdiff(thumbnail, last), _NOTICED, 1, cv2.THRESH_BINARY)[1]
        for corners in followed:
            # Grown by half, which covers the white around the marker.
            grown = (1.5 * corners - corners.sum(axis=0) / 8) * (_THUMBNAIL / picture.size[0])
            cv2.fillConvexPoly(changed, grown.astype(np.int32), (0,))
        usual, self._change = self._change, cv2.countNonZero(changed)
        return self._change > _ABRUPT * usual + 3
