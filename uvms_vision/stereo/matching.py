"""Finds the leading eye's point in the other eye, along the refracted epipolar curve."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box, box_around, centre_of
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.optics import Camera
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.disparity import Surface, along_rows, find_surface
from uvms_vision.stereo.epipolar import epipolar_curve, epipolar_tangent
from uvms_vision.stereo.rectification import RectifiedPair, shear
from uvms_vision.stereo.subpixel import Patch, SurfaceFit, follow, refine
from uvms_vision.tracking.track import TargetMask

_SPOT = 0.0065
"""Radians: the radius of the spot that the range belongs to."""
_DEEPEST_SPOT = 0.07
"""Of the range: the deviation of the depths in a spot that still has one range."""
_LEAST_SUPPORT = 0.25
_LEAST_COVERAGE = 0.35
"""Two unrelated textures agree by chance on less of a box than this."""
_SLANTS = np.array(list(product((0.0, -0.2, 0.2), (0.0, -0.25, 0.25, -0.5, 0.5))))
"""Guesses of how a sloping surface stretches and shears along the curve, for a search from nothing."""
_DOUBTS = (0.75, 0.4)
"""Merits below which another slant is tried, and then a place beside the curve."""
_CLEAR_LEAD = 0.8
"""The best place may fall short of a perfect correlation by at most this share of what its rival does."""
_RIVAL = 0.7
"""A place that correlates less with the whole box is no rival."""
_SAME_PEAK = 4  # cells
_MEMORY_NS = 3 * NANOSECONDS // 4
"""After a search, for which its match is a prior."""
_NEARBY, _SLACK = 0.25, 5.0
"""The share of the last range, and the pixels besides, within which a match is looked for first."""
_OUT_OF_VIEW = "the target is outside the other camera's view"


@dataclass(frozen=True)
class MatchSettings(Settings):
    min_correlation: float = setting(0.6, "A weaker match between the eyes gives no range", bounds=(0.0, 1.0))
    nearest: float = setting(0.15, "How near the wall the search goes", unit="m", bounds=(0.01, 10.0))
    max_offset: float = setting(
        3.0, "How far from the epipolar curve a match may lie", unit="px", bounds=(0.5, 50.0)
    )
    search_period: float = setting(
        0.25,
        "A clear match is followed from pair to pair, and searched for this often; with 0, in every pair",
        unit="s",
        bounds=(0.0, 0.5),
    )


@dataclass(frozen=True, eq=False)
class Match:
    pixel: Array
    warp: Array
    """2x2: how a step in the leading image moves the match."""
    sigma: float
    """In pixels."""
    correlation: float
    inverse_depth: float
    slant: Array
    offset: float
    """Where the surface lies against the epipolar curve; the offset is in pixels."""
    patch: Patch | None
    searched_ns: int
    """The stamp of the last search."""


class NoMatchError(Exception):
    """Says why, in words for the pilot."""


def find_match(
    cameras: list[Camera],
    images: list[GreyPyramid],
    pixel: Array,
    box: Box,
    stamp_ns: int = 0,
    settings: MatchSettings | None = None,
    mask: TargetMask | None = None,
    prior: Match | None = None,
) -> Match:
    """The leading camera and image come first; `pixel`, `box` and `mask` are in that image.

    `prior` is the same point's latest match, which says where to look first. Raises NoMatchError.
    """
    settings = settings or MatchSettings()
    age_ns = stamp_ns - prior.searched_ns if prior else math.inf
    is_recent = prior and 0 < age_ns < settings.search_period * NANOSECONDS
    if prior and is_recent and (match := _followed(cameras, images, pixel, prior, settings)):
        return match
    search = _Search(cameras, images, pixel, box, stamp_ns, settings, mask)
    if prior and age_ns < _MEMORY_NS:
        with suppress(NoMatchError):
            return search.near(prior)
    return search.anywhere()


def with_match(sighting: Sighting, match: Match, slip: Array) -> Sighting:
    """`slip` is the covariance of the leading pixel. It moves both pixels along the surface."""
    view, other = sighting.views
    assert view.box
    centre = match.pixel + match.warp @ (centre_of(view.box) - view.pixel)
    box = box_around(centre, view.box[2:] * np.abs(np.diag(match.warp)))
    other = replace(other, box=box, pixel=match.pixel, confidence=match.correlation)
    shared = np.vstack([np.eye(2), match.warp])
    covariance = shared @ slip @ shared.T + np.diag([0, 0, 1, 1]) * match.sigma**2
    return replace(sighting, views=(view, other), pixel_covariance=covariance)


def _followed(
    cameras: list[Camera], images: list[GreyPyramid], pixel: Array, last: Match, settings: MatchSettings
) -> Match | None:
    """Between two pairs little changes, and aligning the last patch costs a quarter of a search."""
    tangent = last.patch and epipolar_tangent(cameras[0], cameras[1], pixel, last.inverse_depth, last.pixel)
    if not (last.patch and tangent and cameras[1].lens.covers(tangent.pixel)):
        return None
    fit = follow(tangent, images, pixel, last.patch)
    if fit is None or fit.correlation < settings.min_correlation:
        return None
    inverse_depth = last.inverse_depth + tangent.slope * float(fit.shift[0])
    if not 0 < inverse_depth <= 1 / settings.nearest:
        return None
    return _match_of(
        fit, tangent.pixel, tangent.warp, tangent.axes, inverse_depth, last.offset, last.searched_ns
    )


class _Search:
    """In one pair of images."""

    def __init__(
        self,
        cameras: list[Camera],
        images: list[GreyPyramid],
        pixel: Array,
        box: Box,
        stamp_ns: int,
        settings: MatchSettings,
        mask: TargetMask | None,
    ) -> None:
        curve = epipolar_curve(cameras[0], cameras[1], pixel, settings.nearest)
        if curve is None:
            raise NoMatchError(_OUT_OF_VIEW)
        self._curve, self._settings, self._stamp_ns = curve, settings, stamp_ns
        self._surface = partial(find_surface, spot=_SPOT * cameras[0].lens.matrix[0, 0], target=mask)
        self._rectify = partial(RectifiedPair, curve, images, cameras[1].lens, pixel, box)
        self._refine = partial(refine, curve, images, pixel, box)

    def near(self, last: Match) -> Match:
        sides = np.array([-1, 1])
        ends = np.interp(
            last.inverse_depth * (1 + _NEARBY * sides), self._curve.inverse_depths, self._curve.steps
        )
        pair = self._pair(tuple(ends + _SLACK * sides))
        return self._accepted(pair, self._surface(pair, last.slant, last.offset))

    def anywhere(self) -> Match:
        """Each guess costs a search, so a bolder one is tried only while the best so far is in doubt."""
        pair, tried = self._pair(), [np.zeros(3)]
        surface = self._surface(pair, np.zeros(2), 0.0)
        for doubt, max_offset in zip(_DOUBTS, (0.0, self._settings.max_offset), strict=True):
            if _merit(surface) >= doubt:
                break
            tried.append(self._likeliest(max_offset))
            if not any((tried[-1] == earlier).all() for earlier in tried[:-1]):
                other = self._surface(pair, tried[-1][:2], tried[-1][2])
                surface = other if _merit(other) > 1.2 * _merit(surface) else surface
        _check_unique(pair, surface)
        return self._accepted(pair, surface)

    def _pair(self, span: tuple[float, float] = (-np.inf, np.inf), coarser: int = 0) -> RectifiedPair:
        pair = self._rectify(span, coarser)
        if not pair.steps.size:
            raise NoMatchError(_OUT_OF_VIEW)
        return pair

    def _likeliest(self, max_offset: float) -> Array:
        """The slant, and the offset from the curve, at which the whole box correlates best."""
        pair = self._pair(coarser=1)
        margin = int(max_offset / pair.cell + 0.5)
        strip = pair.strip(margin=margin)
        scores = np.array([cv2.matchTemplate(strip, pair.box(s), cv2.TM_CCOEFF_NORMED) for s in _SLANTS])
        which, row, _ = np.unravel_index(scores.argmax(), scores.shape)
        return np.append(_SLANTS[which], pair.cell * (row - margin))

    def _accepted(self, pair: RectifiedPair, surface: Surface | None) -> Match:
        if surface is None or surface.coverage < _LEAST_COVERAGE:
            raise NoMatchError("the eyes agree on too little of the box; it is bland, or hidden from one")
        if surface.support < _LEAST_SUPPORT:
            raise NoMatchError("the middle of the box is bland, or hidden from one eye")
        step = pair.step_at(surface.disparity)
        if surface.step[1] > max(_DEEPEST_SPOT * step / pair.cell, 1.0):
            raise NoMatchError("the middle of the box lies on an edge between near and far")
        fit = self._refine(pair, surface)
        if fit.correlation < self._settings.min_correlation:
            raise NoMatchError(f"the eyes do not see the same thing (correlation {fit.correlation:.2f})")
        (centre,), (warp,) = self._curve.at(np.array([step]))
        inverse_depth = float(np.interp(step, self._curve.steps, self._curve.inverse_depths))
        return _match_of(fit, centre, warp, self._curve.axes, inverse_depth, surface.offset, self._stamp_ns)


def _match_of(
    fit: SurfaceFit,
    centre: Array,
    warp: Array,
    axes: Array,
    inverse_depth: float,
    offset: float,
    searched_ns: int,
) -> Match:
    pixel, sigma = centre + warp.dot(fit.shift), math.hypot(*warp[:, 0]) * fit.sigma
    warp = warp.dot(shear(fit.slant)).dot(axes.T)
    return Match(
        pixel, warp, sigma, fit.correlation, inverse_depth, fit.slant, offset, fit.patch, searched_ns
    )


def _merit(surface: Surface | None) -> float:
    return float(np.sqrt(surface.support * surface.coverage)) if surface else 0.0


def _check_unique(pair: RectifiedPair, surface: Surface | None) -> None:
    """Refuse a box that fits as well elsewhere."""
    slant, offset = (surface.slant, surface.offset) if surface else (np.zeros(2), 0.0)
    strip, box = along_rows(pair.strip(offset)), along_rows(pair.box(slant))
    (scores,) = cv2.matchTemplate(strip, box, cv2.TM_CCOEFF_NORMED)
    is_near = (
        np.abs(np.arange(len(scores)) - (surface.disparity if surface else scores.argmax())) <= _SAME_PEAK
    )
    rival = scores[~is_near].max(initial=0.0)
    if rival > _RIVAL and 1.01 - scores[is_near].max() > _CLEAR_LEAD * (1.01 - rival):
        raise NoMatchError("no one place in the other image is clearly the target; its pattern repeats")
