"""Finds each particle again in the other cameras, by chi-square over place, size and brightness."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtri

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, triangulate
from uvms_vision.optics.geometry import dot
from uvms_vision.ptv.detection import Particles
from uvms_vision.ptv.linking.cloud import squared
from uvms_vision.ptv.rays import Rays
from uvms_vision.settings import Settings, setting

_CLEAR = 3.0
"""The chi-square by which a match in only two cameras must beat its rivals."""

_Groups = dict[tuple[int, ...], tuple[Array, Array]]
"""For each team of cameras: the (N, team) particles that may be one, and their chi-squares."""


@dataclass(frozen=True)
class MatchSettings(Settings):
    pixel_sigma: float = setting(
        0.5, "A particle's error in an image, the calibration's included", unit="px", bounds=(0.01, 20.0)
    )
    look_sigma: float = setting(
        0.5, "How much the logarithm of size or brightness differs between cameras", bounds=(0.01, 100.0)
    )
    significance: float = setting(0.01, "The share of true matches that may be refused", bounds=(1e-12, 0.5))
    min_cameras: int = setting(3, "That must see a particle, if there are so many", bounds=(2, 16))
    min_range: float = setting(0.0, "Of a particle, beyond the wall", unit="m", bounds=(0.0, 1000.0))
    max_range: float = setting(10.0, "Likewise", unit="m", bounds=(0.001, 1000.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_range >= self.max_range:
            raise InputError(f"min_range: {self.min_range:g} is not below max_range, {self.max_range:g}")


@dataclass(frozen=True, eq=False)
class Matches:
    particles: Particles
    """In metres, in the rig frame. Size and brightness are means over the cameras."""
    covariances: Array
    """(N, 3, 3)."""
    pixels: Array
    """(cameras, N, 2); NaN where a camera does not see the particle."""


def match_particles(
    cameras: Sequence[Camera],
    views: Sequence[Particles],
    settings: MatchSettings | None = None,
    volume: Array | None = None,
) -> Matches:
    """`volume` is the lowest and the highest corner of a box that holds the particles."""
    settings = settings or MatchSettings()
    if len(cameras) < 2 or len(views) != len(cameras):
        raise InputError("matching needs two or more cameras, and the particles of each")
    ranges = settings.min_range, settings.max_range
    with_looks = all(view.sizes is not None and view.brightness is not None for view in views)
    seen = views if with_looks else [Particles(view.points) for view in views]
    chosen = _choose([Rays(*pair, ranges, volume) for pair in zip(cameras, seen, strict=True)], settings)
    pixels = np.array([_rows_or_nan(view.points, rows) for view, rows in zip(views, chosen.T, strict=True)])
    found = triangulate(cameras, list(pixels), pixel_sigma=settings.pixel_sigma)
    sizes, brightness = (
        _mean_look([getattr(view, look) for view in views], chosen) for look in ("sizes", "brightness")
    )
    met = np.isfinite(found.points[:, 0])
    return Matches(Particles(found.points, sizes, brightness)[met], found.covariances[met], pixels[:, met])


def _rows_or_nan(values: Array, rows: Array) -> Array:
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[rows]


def _mean_look(looks: list[Array], chosen: Array) -> Array | None:
    if any(look is None for look in looks):
        return None
    return np.nanmean([_rows_or_nan(look, rows) for look, rows in zip(looks, chosen.T, strict=True)], axis=0)


def _choose(rays: Sequence[Rays], settings: MatchSettings) -> Array:
    """(N, cameras): each match's particle in each camera, or -1. More cameras win, then less chi-square."""
    count = len(rays)
    groups: _Groups = {}
    reach = settings.pixel_sigma * np.sqrt(chdtri(1, settings.significance / 10))
    for size in range(2, count + 1):
        for team in combinations(range(count), size):
            members = rays[team[0]].meeting(rays[team[1]], reach) if size == 2 else _extended(team, groups)
            groups[team] = _tested([rays[camera] for camera in team], members, settings)

    # Each camera has a spare last slot, which -1 lands on.
    taken, cameras = np.zeros((count, max(len(r.origins) for r in rays) + 1), bool), np.arange(count)
    chosen = []
    for size in range(count, min(settings.min_cameras, count) - 1, -1):
        teams = [team for team in groups if len(team) == size]
        rows = np.concatenate([_spread_out(team, groups[team][0], count) for team in teams])
        chi2 = np.concatenate([groups[team][1] for team in teams])
        order = np.argsort(chi2)
        order = order[~taken[cameras, rows[order]].any(axis=1)]
        for row in rows[order[_unrivalled(rows[order], chi2[order])] if size == 2 else order]:
            if not taken[cameras, row].any():
                chosen.append(row)
                taken[cameras, row] = row >= 0
    return np.array(chosen, int).reshape(-1, count)


def _tested(team: Sequence[Rays], members: Array, settings: MatchSettings) -> tuple[Array, Array]:
    """Those groups of rays that meet and look alike, with their chi-squares."""
    picked = list(zip(team, members.T, strict=True))
    origins = np.array([rays.origins[rows] for rays, rows in picked])
    directions = np.array([rays.directions[rows] for rays, rows in picked])
    normal = (len(team) + 1e-12) * np.eye(3) - np.einsum("cni,cnj->nij", directions, directions)
    across = origins - directions * dot(origins, directions)
    offsets = np.linalg.solve(normal, across.sum(axis=0)[..., None])[..., 0] - origins
    ranges = dot(offsets, directions)
    widths = [rays.pixel_widths(rows, far) for (rays, rows), far in zip(picked, ranges[..., 0], strict=True)]
    chi2 = (squared(offsets - ranges * directions) / np.square(widths)).sum(axis=0) / settings.pixel_sigma**2
    looks = np.array([rays.looks[rows] for rays, rows in picked])
    chi2 += squared(looks - looks.mean(axis=0)).sum(axis=0) / settings.look_sigma**2
    kept = chi2 < chdtri(2 * len(team) - 3 + looks.shape[2] * (len(team) - 1), settings.significance)
    return members[kept], chi2[kept]


def _extended(team: tuple[int, ...], groups: _Groups) -> Array:
    """Join the groups of all but the last camera with those of its rays that meet their first two."""
    base, pairs = groups[team[:-1]][0], groups[team[0], team[-1]][0]
    starts, ends = (np.searchsorted(pairs[:, 0], base[:, 0], side) for side in ("left", "right"))
    rows = np.repeat(np.arange(len(base)), ends - starts)
    added = pairs[np.arange(len(rows)) + (ends - np.cumsum(ends - starts))[rows], 1]
    members = np.column_stack([base[rows], added])
    key = np.array([2**31, 1])
    return members[np.isin(members[:, [1, -1]] @ key, groups[team[1], team[-1]][0] @ key)]


def _spread_out(team: tuple[int, ...], members: Array, count: int) -> Array:
    rows = np.full((len(members), count), -1)
    rows[:, team] = members
    return rows


def _unrivalled(rows: Array, chi2: Array) -> Array:
    """Which matches, sorted by chi-square, are clearly the best for each of their particles."""
    clear = np.ones(len(rows), bool)
    for column in rows.T:
        order = np.argsort(column, kind="stable")
        rivals = (np.diff(column[order]) == 0) & (column[order][1:] >= 0)
        clear[order[1:][rivals]] = False
        clear[order[:-1][rivals & (np.diff(chi2[order]) < _CLEAR)]] = False
    return clear
