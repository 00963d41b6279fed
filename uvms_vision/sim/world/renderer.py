"""Pictures of the reef through a camera and its housing.

Rays are traced on a coarse grid of pixels. Where they land is interpolated to every pixel, and only the
textures are looked up at full size.
"""

from __future__ import annotations

from itertools import pairwise

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.optics import Camera, Lens
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.sim.world.panel import Panel
from uvms_vision.sim.world.reef import GRAIN_TILE, TILE, Reef, sample_tile
from uvms_vision.sim.world.starfish import SPRITE, Starfish
from uvms_vision.sim.world.water import Water

_GRID = 4
"""Pixels between traced rays."""
_MARCH_STEPS = 14
_REFINEMENTS = 3
_HORIZON = 40.0
_BANDS = 10
"""Strips of the image, each textured at the level of detail that suits its distance."""
_NOISE_MARGIN = 64


class Renderer:
    """For one lens, whose rays are worked out once."""

    def __init__(self, reef: Reef, water: Water, lens: Lens, noise: float, rng: np.random.Generator) -> None:
        self.reef, self._water = reef, water
        self._width, self._height = lens.size
        # One ray beyond each border keeps the interpolation exact up to the edge.
        columns, rows = ((np.arange(-1, side / _GRID + 1) + 0.5) * _GRID - 0.5 for side in lens.size)
        self._directions = lens.unproject(np.dstack(np.meshgrid(columns, rows))).reshape(len(rows), -1, 3)
        self._floor, self._ceiling = float(reef.heights.min()) - 0.001, float(reef.heights.max()) + 0.001
        shape = (self._height + _NOISE_MARGIN, self._width + _NOISE_MARGIN, 3)
        self._noise = (noise * rng.standard_normal(shape, np.float32)).round().astype(np.int8)

    def render(self, camera: Camera, world_from_rig: Array, time: float) -> Image:
        origins, directions = camera.trace(self._directions @ camera.pose[:3, :3].T)
        blocked = np.isnan(directions[..., 0])
        origins[blocked], directions[blocked] = camera.position, camera.pose[:3, 2]
        origins = transform(world_from_rig, origins).astype(np.float32)
        directions = (directions @ world_from_rig[:3, :3].T).astype(np.float32)
        distances = self._march(origins, directions)
        coarse = origins[..., :2] + distances[..., None] * directions[..., :2]
        image = self._paint(coarse)
        if self.reef.panel:
            distances = self._paint_panel(image, self.reef.panel, origins, directions, distances)
            coarse = origins[..., :2] + distances[..., None] * directions[..., :2]
        gain, haze = self._water.light(coarse, distances, directions[..., 2], time)
        gain[blocked], haze[blocked] = 0.0, 12.0

        image = cv2.multiply(image, self._to_pixels(cv2.convertScaleAbs(gain, alpha=128)), scale=1 / 128)
        image = cv2.add(image, self._to_pixels(cv2.convertScaleAbs(haze)))
        self._water.draw_snow(image, camera, world_from_rig, self._ceiling, time)
        top, left = np.random.default_rng(round(time * 1e6)).integers(_NOISE_MARGIN, size=2)
        noise = self._noise[top : top + self._height, left : left + self._width]
        return cv2.add(cv2.GaussianBlur(image, (3, 3), 0.55), noise, dtype=cv2.CV_8U)

    def point_at(self, camera: Camera, world_from_rig: Array, pixel: Array) -> Array:
        """The world point on the seabed or the panel that a pixel shows."""
        origins, directions = camera.unproject(pixel)
        origins, directions = transform(world_from_rig, origins), directions @ world_from_rig[:3, :3].T
        distance = self._march(origins[None].astype(np.float32), directions[None].astype(np.float32))
        if self.reef.panel:
            distance = self.reef.panel.nearer(distance, *self.reef.panel.meet(origins, directions))
        return (origins + distance * directions)[0]

    def box_of(self, starfish: Starfish, camera: Camera, world_from_rig: Array) -> Array:
        """The (x, y, w, h) around a starfish, on the image or off it; NaN if it is behind the camera."""
        outline = camera.project(
            transform(invert_pose(world_from_rig), self.reef.on_seabed(starfish.outline))
        )
        return np.append(outline.min(axis=0) + 0.5, np.ptp(outline, axis=0))

    def _march(self, origins: Array, directions: Array) -> Array:
        """How far each ray runs before it first meets the seabed."""
        places, headings = np.ascontiguousarray(origins[..., :2]), np.ascontiguousarray(directions[..., :2])
        heights, descent = origins[..., 2].copy(), np.maximum(-directions[..., 2], 1e-3)

        def clearance(distances: Array) -> Array:
            ground = self.reef.height_at(places + cv2.merge([distances, distances]) * headings)
            return heights - distances * descent - ground

        # Keep a bracket around the first crossing: above the seabed at `near`, below it at `far`.
        near = ((heights - self._ceiling) / descent).clip(0)
        step = ((heights - self._floor) / descent - near) / _MARCH_STEPS
        flying = np.ones(near.shape, bool)
        for _ in range(_MARCH_STEPS - 1):
            flying &= clearance(near + step) > 0
            if not flying.any():
                break
            near += step * flying
        far = near + step
        above, below = clearance(near), clearance(far)
        for _ in range(_REFINEMENTS):
            guess = near + (far - near) * (above / np.maximum(above - below, 1e-9)).clip(0, 1)
            gap = clearance(guess)
            near, above = np.where(gap > 0, guess, near), np.where(gap > 0, gap, above)
            far, below = np.where(gap > 0, far, guess), np.where(gap > 0, below, gap)
        return np.minimum(
            near + (far - near) * (above / np.maximum(above - below, 1e-9)).clip(0, 1), _HORIZON
        )

    def _paint(self, coarse: Array) -> Image:
        places = self._to_pixels(coarse)
        steps = (cv2.absdiff(coarse[1:, 1:], other) for other in (coarse[:-1, 1:], coarse[1:, :-1]))
        footprints = (
            np.sqrt(np.prod([np.hypot(step[..., 0], step[..., 1]) for step in steps], axis=0)) / _GRID
        )
        image = np.empty((self._height, self._width, 3), np.uint8)
        for top, bottom in pairwise(np.linspace(0, self._height, _BANDS + 1).astype(int)):
            footprint = float(np.median(footprints[top // _GRID : bottom // _GRID + 1, ::4]))
            band = places[top:bottom]
            image[top:bottom] = sample_tile(_level(self.reef.colours, TILE, footprint), band, TILE)
            if footprint < 0.004:
                grain = sample_tile(_level(self.reef.grain, GRAIN_TILE, footprint), band, GRAIN_TILE)
                image[top:bottom] = cv2.multiply(image[top:bottom], cv2.merge([grain] * 3), scale=1 / 128)
        for starfish in self.reef.starfish:
            _paint_starfish(image, starfish, coarse, places, footprints)
        return image

    def _paint_panel(
        self, image: Image, panel: Panel, origins: Array, directions: Array, seabed: Array
    ) -> Array:
        """Paint it where it is nearer than the seabed, and return the distances to whichever shows."""
        distances, places = panel.meet(origins, directions)
        nearer = panel.nearer(seabed, distances, places)
        if not (shown := nearer < seabed).any():
            return seabed
        steps = [
            np.linalg.norm(np.gradient(places * panel.extent, axis=axis)[shown], axis=1) for axis in (0, 1)
        ]
        # A level finer than the pixels keeps the edges where they are to a fraction of one.
        sprite = _level(panel.sprites, panel.extent[1], float(np.median(np.nan_to_num(steps))) / _GRID / 1.5)
        # Where the panel is hidden, the places are sent far off the sprite.
        texels = np.where((distances < seabed)[..., None], places * sprite.shape[1::-1] - 0.5, -1e4).clip(
            -1e4, 1e4
        )
        _lay_over(
            image, cv2.remap(sprite, self._to_pixels(texels.astype(np.float32)), NO_MAP, cv2.INTER_LINEAR)
        )
        return nearer

    def _to_pixels(self, coarse: Array) -> Array:
        full = cv2.resize(coarse, None, fx=_GRID, fy=_GRID, interpolation=cv2.INTER_LINEAR)
        return full[_GRID : _GRID + self._height, _GRID : _GRID + self._width]


def _paint_starfish(
    image: Image, starfish: Starfish, coarse: Array, places: Array, footprints: Array
) -> None:
    low, high = starfish.centre - starfish.half_width, starfish.centre + starfish.half_width
    covered = cv2.inRange(coarse[1:-1, 1:-1], low, high)
    left, top, width, height = cv2.boundingRect(covered)
    if not width:
        return
    footprint = float(np.median(footprints[:-1, :-1][covered > 0]))
    sprite = _level(starfish.sprites, 2 * starfish.half_width, footprint)
    window = np.s_[_GRID * top : _GRID * (top + height), _GRID * left : _GRID * (left + width)]
    scale = len(sprite) / (2 * starfish.half_width)
    to_sprite = np.column_stack([scale * np.eye(2), -scale * low - 0.5 + len(sprite) / SPRITE / 2])
    _lay_over(
        image[window], cv2.remap(sprite, cv2.transform(places[window], to_sprite), NO_MAP, cv2.INTER_LINEAR)
    )


def _lay_over(image: Image, paint: Image) -> None:
    behind = cv2.multiply(image, cv2.merge([255 - paint[..., 3]] * 3), scale=1 / 255)
    image[:] = cv2.add(behind, cv2.cvtColor(paint, cv2.COLOR_BGRA2BGR))


def _level(levels: list[Array], side: float, footprint: float) -> Array:
    """The level of a texture, `side` metres wide, whose cells are nearest to a pixel's footprint."""
    cells_in_a_pixel = max(footprint * len(levels[0]) / side, 1.0)
    return levels[min(round(np.log2(cells_in_a_pixel)), len(levels) - 1)]
