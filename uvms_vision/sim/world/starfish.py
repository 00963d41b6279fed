"""A crown-of-thorns starfish, painted from above."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.sim.world.noise import band_noise, mip_levels, smoothstep, sunlight

SPRITE = 512
_REACH = 0.44 * SPRITE
"""From the centre to the tip of the longest arm, in the sprite's pixels."""
_THORNS = 900
_HEIGHT_PER_RADIUS = 0.22


@dataclass(frozen=True, eq=False)
class Starfish:
    centre: Array
    """World x and y."""
    radius: float
    sprites: list[Array]
    """BGRA with the colour multiplied by alpha, each level half the size of the last."""
    outline: Array
    """(N, 2): world x and y around the arms."""

    @property
    def half_width(self) -> float:
        """Of the square that the sprite covers."""
        return self.radius * SPRITE / 2 / _REACH

    def height(self, distance: Array) -> Array:
        """How far the body rises at a distance from its centre."""
        return _HEIGHT_PER_RADIUS * self.radius * np.exp(-((distance / (0.62 * self.radius)) ** 2))


def grow_starfish(rng: np.random.Generator, centre: Array, radius: float) -> Starfish:
    """Each is an individual of the one species: its arms, thorns and shade are its own."""
    body, ridge, reach = _body(rng)
    relief = cv2.GaussianBlur(ridge, (0, 0), 2.0) * 14 + 0.5 * band_noise(rng, SPRITE, 9)
    skin = np.array([150.0, 92.0, 128.0]) + rng.uniform(-14, 14, 3)
    rust = np.array([52.0, 48.0, 168.0]) + rng.uniform(-12, 12, 3)
    rings = np.cos(reach * rng.uniform(11, 15)) * (reach < 0.6) + 0.7 * band_noise(rng, SPRITE, 45)
    blend = smoothstep(rings, -0.2, 1.3)[..., None]
    colour = (skin + blend * (rust - skin)) * (sunlight(relief, 1.0) * (0.55 + 0.5 * ridge))[..., None]
    sprite = np.dstack([colour * body[..., None], 255 * body]).clip(0, 255).astype(np.uint8)
    _add_thorns(rng, sprite, ridge)
    shadow = cv2.GaussianBlur(np.roll(body, (-5, 7), (0, 1)), (0, 0), 6.0) * 0.62
    sprite[..., 3] += ((255 - sprite[..., 3]) * shadow).astype(np.uint8)

    contours, _ = cv2.findContours((body > 0.5).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    hull = cv2.convexHull(np.concatenate(contours))[:, 0]
    return Starfish(centre, radius, mip_levels(sprite, 6), centre + (hull - SPRITE / 2) * radius / _REACH)


def _body(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Coverage, the height of the arms' ridges from 0 to 1, and the distance from the centre in radii."""
    mask = np.zeros((SPRITE, SPRITE), np.uint8)
    cv2.circle(mask, (SPRITE // 2, SPRITE // 2), round(0.5 * _REACH), 255, -1, cv2.LINE_AA)
    arms = int(rng.integers(12, 18))
    along = np.linspace(0.3, 1.0, 40)
    for heading in 2 * np.pi * (np.arange(arms) + rng.uniform(-0.15, 0.15, arms)) / arms:
        angles = heading + rng.normal(0, 0.3) * (along - 0.3) ** 2
        spine = SPRITE / 2 + _REACH * rng.uniform(0.84, 0.98) * along * (np.cos(angles), np.sin(angles))
        for (x, y), width in zip(spine.T, _REACH * 1.55 / arms * np.sqrt(1.04 - along**2), strict=True):
            cv2.circle(mask, (round(x), round(y)), round(width), 255, -1, cv2.LINE_AA)
    inside = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
    reach = np.hypot(*(np.indices(mask.shape, np.float32) - SPRITE / 2)) / _REACH
    return mask.astype(np.float32) / 255, np.sqrt(np.minimum(inside / 24, 1)), reach


def _add_thorns(rng: np.random.Generator, sprite: Array, ridge: Array) -> None:
    places = np.argwhere(ridge > 0.3)[:, ::-1]
    roots = places[rng.integers(len(places), size=_THORNS)]
    downhill = -np.dstack(np.gradient(cv2.GaussianBlur(ridge, (0, 0), 4.0))[::-1])[roots[:, 1], roots[:, 0]]
    leans = 170 * downhill + (roots - SPRITE / 2) / 45 + rng.normal(0, 3.5, roots.shape)
    tint = np.array([120.0, 150.0, 238.0]) + rng.uniform(-20, 15, 3)
    for root, lean, shade in zip(roots, leans, rng.uniform(0.6, 1.1, _THORNS), strict=True):
        foot, middle, tip = (
            tuple((root + share * lean).round().astype(int).tolist()) for share in (0, 0.6, 1.3)
        )
        cv2.circle(sprite, foot, 3, (45, 25, 50, 255), -1, cv2.LINE_AA)
        cv2.line(sprite, foot, middle, (*(0.8 * shade * tint).tolist(), 255), 2, cv2.LINE_AA)
        cv2.line(sprite, middle, tip, (*(shade * tint).tolist(), 255), 1, cv2.LINE_AA)
