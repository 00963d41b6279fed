"""The seabed: sand, rock and coral on a tile that repeats, with the starfish on top.

The world has z up. The target lies at x = y = 0, and dives come towards it along +x.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array
from uvms_vision.sim.world.noise import band_noise, enlarge, mip_levels, smoothstep, sunlight
from uvms_vision.sim.world.panel import PLACE, Panel, PanelSettings
from uvms_vision.sim.world.starfish import Starfish, grow_starfish

TILE = 8.0
"""The side of the tile, in metres."""
GRAIN_TILE = 0.5
"""The side of the finer pattern that shows from close by."""

_CELLS = 2048
_CELL = TILE / _CELLS
_COLONIES = 800
_LOOK_ALIKE_PLACES = ((0.3, 0.72), (0.05, -0.85), (1.1, -0.2))
_SAND, _ROCK, _ALGAE = np.array([(168, 196, 214), (92, 112, 138), (78, 122, 104)], np.float32)
_CORALS = np.array(
    [
        (88, 160, 205),
        (96, 170, 160),
        (150, 128, 222),
        (168, 104, 146),
        (84, 122, 182),
        (150, 190, 222),
        (66, 130, 236),
        (176, 160, 120),
    ],
    np.float32,
)


@dataclass(frozen=True, eq=False)
class Reef:
    heights: Array
    colours: list[Array]
    """Sunlit BGR, each level half the size of the last."""
    grain: list[Array]
    """A brightness around 128, in levels likewise."""
    starfish: list[Starfish]
    """The target first, then its look-alikes."""
    panel: Panel | None = None

    def with_panel(self, settings: PanelSettings) -> Reef:
        return replace(
            self, panel=Panel(settings, self.on_seabed(np.array([PLACE]))[0]) if settings.shown else None
        )

    def with_first(self, index: int) -> Reef:
        """With that starfish as the target."""
        first = self.starfish[index]
        return replace(self, starfish=[first, *(one for one in self.starfish if one is not first)])

    def with_target_at(self, centre: Array) -> Reef:
        first, *others = self.starfish
        moved = replace(first, centre=centre, outline=first.outline + centre - first.centre)
        heights = self.heights - _mound(first) + _mound(moved)
        return replace(self, heights=heights, starfish=[moved, *others])

    def height_at(self, places: Array) -> Array:
        """The seabed's z at (rows, columns, 2) world x and y."""
        return sample_tile(self.heights, places, TILE)

    def on_seabed(self, places: Array) -> Array:
        """(N, 2) world x and y to (N, 3) points."""
        return np.column_stack([places, self.height_at(places[None].astype(np.float32))[0]])

    @property
    def target(self) -> Array:
        return self.on_seabed(self.starfish[0].centre[None])[0]


def sample_tile(tile: Array, places: Array, side: float) -> Array:
    """Look up float32 world x and y in a repeating square that is centred on the origin."""
    turns = places * np.float32(1 / side) + np.float32(0.5)
    turns -= np.floor(turns)
    turns *= len(tile)
    turns -= 0.5
    return cv2.remap(tile, turns, NO_MAP, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


@lru_cache(maxsize=2)
def grow_reef(seed: int) -> Reef:
    rng = np.random.default_rng(seed)
    starfish = [grow_starfish(rng, np.zeros(2), rng.uniform(0.13, 0.16))]
    for place in _LOOK_ALIKE_PLACES:
        starfish.append(grow_starfish(rng, place + rng.uniform(-0.08, 0.08, 2), rng.uniform(0.12, 0.16)))

    ground, relief, colour, rocky = _seabed(rng)
    corals = _plant_corals(rng, relief, colour, rocky, starfish)
    hollows = cv2.resize(corals + relief, (512, 512), interpolation=cv2.INTER_AREA)
    hollows = enlarge(cv2.GaussianBlur(hollows, (0, 0), 2.5) - hollows, _CELLS // 512)
    colour *= (sunlight(ground + corals + relief, _CELL) * np.exp(-26 * hollows.clip(0)))[..., None]

    # Only the broad shapes stand out of the ground; the rest is painted on.
    heights = cv2.GaussianBlur(
        cv2.resize(ground + corals, (1024, 1024), interpolation=cv2.INTER_AREA), (0, 0), 2
    )
    for one in starfish:
        heights += _mound(one)
    grain = 128 + 7 * band_noise(rng, 512, 4) + 6 * band_noise(rng, 512, 12)
    colours = mip_levels(colour.clip(0, 255).astype(np.uint8), 6)
    return Reef(heights, colours, mip_levels(grain.astype(np.uint8), 8), starfish)


def _mound(starfish: Starfish) -> Array:
    """What its body adds to the tile's heights."""
    axis = ((np.arange(1024) + 0.5) * TILE / 1024 - TILE / 2).astype(np.float32)
    across, along = axis - starfish.centre[0], axis - starfish.centre[1]
    columns, rows = (np.abs(offsets) < 4 * starfish.radius for offsets in (across, along))
    mound = np.zeros((1024, 1024), np.float32)
    mound[np.ix_(rows, columns)] = starfish.height(np.hypot(across[columns], along[rows, None]))
    return mound


def _seabed(rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
    """The ground's height, its fine relief, its colour, and how rocky it is from 0 to 1."""

    def noise(wavelength: float) -> Array:
        cells = int(np.clip(2 ** np.ceil(np.log2(5 * TILE / wavelength)), 64, 1024))
        return enlarge(band_noise(rng, cells, wavelength * cells / TILE), _CELLS // cells)

    swell, lumps, stones, grit = noise(2.6), noise(0.5), noise(0.11), noise(0.035)
    rocky = smoothstep(swell + 0.35 * lumps + 0.12 * stones, -0.55, -0.2)
    ground = 0.028 * swell + rocky * (0.03 + 0.008 * lumps)
    across = np.linspace(0, 2 * np.pi, _CELLS, endpoint=False, dtype=np.float32)
    ripples = np.sin(62 * across + 27 * across[:, None] + 1.1 * lumps + 3 * swell)
    rubble = smoothstep(grit + 0.8 * stones + 0.5 * lumps, 2.0, 2.7)
    relief = rocky * (0.006 * stones + 0.0016 * grit) + (1 - rocky) * (0.005 * ripples + 0.008 * rubble)

    weed = smoothstep(noise(0.22) + 0.5 * grit, 0.0, 1.2)[..., None]
    cover = np.maximum(rocky, 0.6 * rubble)[..., None]
    colour = _SAND + cover * (_ROCK - _SAND + weed * (_ALGAE - _ROCK))
    colour *= (1 + 0.03 * grit + 0.08 * rocky * stones)[..., None]
    return ground, relief, colour, rocky


def _plant_corals(
    rng: np.random.Generator, relief: Array, colour: Array, rocky: Array, starfish: list[Starfish]
) -> Array:
    """Paint colonies into `relief` and `colour`, and return their heights."""
    size = 512
    knobs = [smoothstep(band_noise(rng, size, wavelength, 0.25), -0.3, 1.6) for wavelength in (7, 12)]
    brain = smoothstep(np.abs(band_noise(rng, size, 13, 0.08)), 0.0, 0.8)
    patterns = [*knobs, brain, smoothstep(-band_noise(rng, size, 5, 0.2), -1.5, 0.2)]
    lobes = band_noise(rng, size, 36)
    heights = np.zeros_like(relief)
    for radius in np.sort(0.05 + 0.27 * rng.random(_COLONIES) ** 2.5)[::-1]:
        half = int(1.3 * radius / _CELL)
        column, row = rng.integers(half, _CELLS - half, 2)
        place = np.array([column, row]) * _CELL - TILE / 2
        # Nothing may grow over a starfish, or stand tall in front of it.
        crowding = any(np.linalg.norm(place - one.centre) < one.radius + 1.4 * radius for one in starfish)
        if crowding or rocky[row, column] < 0.5:
            continue
        here = np.s_[row - half : row + half, column - half : column + half]
        top, left = rng.integers(size - 2 * half, size=2)
        patch = np.s_[top : top + 2 * half, left : left + 2 * half]
        pattern = patterns[rng.integers(len(patterns))][patch]
        reach = np.hypot(*(np.indices(pattern.shape, np.float32) - half)) * _CELL / radius
        reach *= 1 + 0.06 * lobes[patch] - 0.06 * pattern
        dome = np.sqrt((1 - reach**2).clip(0)) * radius * rng.uniform(0.35, 0.6) * (1 + 0.05 * lobes[patch])
        cover = smoothstep(dome - heights[here], 0.0, 0.008)
        tint = _CORALS[rng.integers(len(_CORALS))] * rng.uniform(0.85, 1.1, 3).astype(np.float32)
        colour[here] += cover[..., None] * (tint * (0.62 + 0.5 * pattern[..., None]) - colour[here])
        relief[here] += cover * (0.005 * pattern - relief[here])
        heights[here] = np.maximum(heights[here], dome)
    return heights
