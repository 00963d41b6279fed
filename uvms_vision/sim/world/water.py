"""What the water does to the picture: absorption, haze, moving light and marine snow."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.settings import Settings, setting
from uvms_vision.sim.world.noise import band_noise
from uvms_vision.sim.world.reef import sample_tile

_ATTENUATION = np.array([0.9, 1.0, 1.9], np.float32)
"""Of blue, green and red, relative to green."""
_DAYLIGHT = np.array([1.3, 1.32, 1.28], np.float32)
_VEIL = np.array([150.0, 122.0, 30.0], np.float32)
_CAUSTIC_TILE = 3.0
_SNOW_CUBE = 3.0
_FLAKE_RADIUS = 0.0011
_SUBPIXEL_BITS = 4
_VIEW_MARGIN = 0.03
"""Of the image, on each side: a lens that is off its housing's centre may see a little more."""


@dataclass(frozen=True)
class WaterSettings(Settings):
    visibility: float = setting(14.0, "Where contrast has fallen to 5 %", unit="m", bounds=(1.0, 100.0))
    caustics: float = setting(0.3, "How much the moving light varies", bounds=(0.0, 1.0))
    snow: float = setting(60.0, "Flakes of marine snow in a cubic metre", bounds=(0.0, 2000.0))
    current: float = setting(
        0.04, "The current's speed; the seed sets its heading", unit="m/s", bounds=(0, 1)
    )


class Water:
    def __init__(self, settings: WaterSettings, rng: np.random.Generator) -> None:
        self.settings = settings
        heading = rng.uniform(0, 2 * np.pi)
        self.current = settings.current * np.array([np.cos(heading), np.sin(heading), 0.0])
        self._waves = band_noise(rng, 256, 40, 0.3)
        self._flakes = rng.uniform(0, _SNOW_CUBE, (round(settings.snow * _SNOW_CUBE**3), 3))
        self._flake_radii = _FLAKE_RADIUS * rng.uniform(0.5, 1.5, len(self._flakes))

    def light(self, places: Array, distances: Array, upward: Array, time: float) -> tuple[Array, Array]:
        """The BGR factor on the seabed's colour, and the BGR haze added to it, along each ray."""
        # Bright lines run where two passing wave trains cancel.
        waves = sample_tile(self._waves, places + np.float32(0.11 * time), _CAUSTIC_TILE)
        waves += sample_tile(self._waves, np.float32(0.07 * time) - places[..., ::-1], 0.8 * _CAUSTIC_TILE)
        flicker = 1 + self.settings.caustics * (np.exp(-2 * np.abs(waves)) - 0.25)
        depths = distances * np.float32(-3 / self.settings.visibility)
        passed = [np.exp(depths * attenuation) for attenuation in _ATTENUATION]
        glow = 1 + 0.55 * upward
        gain = [share * flicker * light for share, light in zip(passed, _DAYLIGHT, strict=True)]
        haze = [(1 - share) * glow * veil for share, veil in zip(passed, _VEIL, strict=True)]
        return cv2.merge(gain), cv2.merge(haze)

    def draw_snow(
        self, image: Image, camera: Camera, world_from_rig: Array, floor: float, time: float
    ) -> None:
        """The flakes drift with the current, in a cube that wraps around the rig."""
        corner = world_from_rig[:3, 3] - _SNOW_CUBE / 2
        flakes = (self._flakes + self.current * time - corner) % _SNOW_CUBE + corner
        points = transform(invert_pose(world_from_rig), flakes)
        offsets = points - camera.position
        distances = np.linalg.norm(offsets, axis=1)
        ahead = offsets @ camera.pose[:3, 2] > 0.7 * distances
        shown = ahead & (distances > 0.2) & (distances < _SNOW_CUBE / 2) & (flakes[:, 2] > floor)
        # The water narrows the view. Aiming at a flake behind an end cap takes long to fail.
        in_air = camera.lens.project(offsets[shown] @ camera.pose[:3, :3])
        shown[shown] = (np.abs(in_air / camera.lens.size - 0.5) < 0.5 + _VIEW_MARGIN).all(axis=1)
        pixels = camera.project(points[shown])
        radii = self._flake_radii[shown] * camera.lens.matrix[0, 0] / distances[shown]
        circles = np.column_stack([pixels, radii])[camera.lens.covers(pixels)] * 2**_SUBPIXEL_BITS
        for x, y, radius in circles.round().astype(int).tolist():
            cv2.circle(image, (x, y), radius, (205, 208, 186), -1, cv2.LINE_AA, _SUBPIXEL_BITS)
