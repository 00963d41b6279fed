"""Short synthetic shots, each with one of the things that go wrong on a dive."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np

from benchmarks.tracking_scores import Footage
from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import visible_part

SIZE = (320, 240)
MIDDLE = (np.array(SIZE) - 1) / 2
SEABED = 1024
SPRITE = 256
RUST = (70, 85, 150)
SAND = (125, 135, 120)


def mottle(random: np.random.Generator, side: int, grains: tuple[int, ...]) -> Array:
    """Noise of unit deviation, with blotches of each size in `grains`."""
    layers = (random.standard_normal((side // grain, side // grain), np.float32) for grain in grains)
    noise = sum(cv2.resize(layer, (side, side), interpolation=cv2.INTER_CUBIC) for layer in layers)
    return noise / np.std(noise)


def starfish(random: np.random.Generator, colour: tuple[int, int, int], contrast: float) -> Array:
    """A mottled star that fills its square: BGR and opacity."""
    y, x = np.mgrid[-1 : 1 : SPRITE * 1j, -1 : 1 : SPRITE * 1j]
    outline = 0.8 + 0.2 * np.cos(9 * np.arctan2(y, x) + random.uniform(0, 2 * np.pi))
    skin = colour + contrast * mottle(random, SPRITE, (16, 32))[..., None]
    return np.dstack([skin, np.clip(40 * (outline - np.hypot(x, y)), 0, 1)]).astype(np.float32)


def paste(image: Array, sprite: Array, centre: Array, width: float, angle: float) -> None:
    small = cv2.GaussianBlur(sprite, (0, 0), 0.3 * SPRITE / width)
    matrix = cv2.getRotationMatrix2D(((SPRITE - 1) / 2,) * 2, -np.degrees(angle), width / SPRITE)
    matrix[:, 2] += centre - (SPRITE - 1) / 2
    layer = cv2.warpAffine(small, matrix, SIZE)
    image += layer[..., 3:] * (layer[..., :3] - image)


@dataclass
class Shot:
    """A camera over a flat seabed. The target lies at the origin, and lengths are pixels at zoom 1."""

    gaze: Array
    """(frames, 2): the point at the middle of each picture."""
    zoom: Array | float = 1.0
    roll: Array | float = 0.0
    swim: Array | float = 0.0
    """(frames, 2): the target's own place."""
    spin: Array | float = 0.0
    width: float = 44.0
    colour: tuple[int, int, int] = RUST
    contrast: float = 22.0
    relief: float = 14.0
    twins: list[tuple[float, float]] = field(default_factory=list)
    """Where exact copies of the target lie."""
    spoil: Callable[[Array, float], Array] | None = None
    """Changes a picture, given how far through the shot it is, from 0 to 1."""

    def film(self, name: str, seed: int) -> Footage:
        random = np.random.default_rng(seed)
        seabed = np.float32(SAND) + self.relief * mottle(random, SEABED, (4, 8, 16, 64))[..., None]
        sprite = starfish(random, self.colour, self.contrast)
        frames = len(self.gaze)
        zooms, rolls, spins = (np.broadcast_to(each, frames) for each in (self.zoom, self.roll, self.spin))
        images, boxes = [], []
        for index, place in enumerate(np.broadcast_to(self.swim, (frames, 2))):
            turn = cv2.getRotationMatrix2D((0, 0), -np.degrees(rolls[index]), zooms[index])[:, :2]
            origin = MIDDLE - turn @ self.gaze[index]
            matrix = np.column_stack([turn, origin - turn @ (SEABED / 2, SEABED / 2)])
            image = cv2.warpAffine(seabed, matrix, SIZE, borderMode=cv2.BORDER_REFLECT)
            width, centre = self.width * zooms[index], origin + turn @ place
            for twin in self.twins:
                paste(image, sprite, origin + turn @ twin, width, rolls[index])
            paste(image, sprite, centre, width, rolls[index] + spins[index])
            if self.spoil:
                image = self.spoil(image, index / (frames - 1))
            image = image + 1.5 * random.standard_normal((*image.shape[:2], 1), np.float32)
            images.append(np.clip(image, 0, 255).astype(np.uint8))
            boxes.append(visible_part((*(centre - (width - 1) / 2), width, width), SIZE) or (np.nan,) * 4)
        return Footage(name, images, np.array(boxes))


def sway(frames: int, reach: float = 40.0, turns: float = 1.0) -> Array:
    phase = np.linspace(0, 2 * np.pi * turns, frames)
    return reach * np.column_stack([np.sin(phase), 0.5 * np.sin(1.7 * phase)])


def path(frames: int, *corners: tuple[float, float]) -> Array:
    at = np.linspace(0, len(corners) - 1, frames)
    return np.column_stack([np.interp(at, range(len(corners)), axis) for axis in zip(*corners, strict=True)])


def deepening(image: Array, progress: float) -> Array:
    """Red goes, haze comes, and the lamps dim."""
    return image * (0.6, 0.5, 0.3 * (1 - progress)) * (1 - 0.5 * progress) + np.array([90, 60, 5]) * progress


def grey(image: Array, _progress: float) -> Array:
    return image.mean(axis=2, keepdims=True).repeat(3, axis=2)


def caption(image: Array, _progress: float) -> Array:
    ink = np.zeros(image.shape[:2], np.uint8)
    for row, line in enumerate(("02/03/25 15:20:10", "HDG 047 DEPTH 1557")):
        cv2.putText(ink, line, (70, 112 + 44 * row), cv2.FONT_HERSHEY_PLAIN, 1.2, 255)
    return image + ink[..., None] / np.float32(255) * (255 - image)


def snow(image: Array, progress: float) -> Array:
    random = np.random.default_rng(1)
    flakes = random.uniform(0, SIZE, (250, 2)) + progress * random.normal((60, 200), 80, (250, 2))
    for (x, y), radius in zip(flakes % SIZE, random.choice([1, 1, 1, 2, 3], 250), strict=True):
        cv2.circle(image, (int(x), int(y)), int(radius), (235, 235, 235), -1)
    return image


def arm(image: Array, progress: float) -> Array:
    """A bolted beam, wider than the target, that crosses the middle of the picture."""
    x = round(40 + 240 * progress)
    cv2.rectangle(image, (x - 35, 0), (x + 35, SIZE[1]), (45, 45, 50), -1)
    for y in range(5, SIZE[1], 24):
        for side in (-20, 20):
            cv2.circle(image, (x + side, y), 5, (200, 200, 200), -1)
    return image


def silt(image: Array, progress: float) -> Array:
    """A drifting cloud that thickens until nothing shows, and clears."""
    cloud = np.roll(mottle(np.random.default_rng(2), SIZE[0], (16, 64)), round(200 * progress), axis=1)
    cloud = cloud[: SIZE[1], :, None]
    opacity = np.clip(1.8 - 5 * abs(progress - 0.5) + 0.15 * cloud, 0, 1)
    return image + opacity * (140 + 8 * cloud - image)


def sunlight(image: Array, progress: float) -> Array:
    y, x = np.indices(image.shape[:2], np.float32)
    phase = 150 * progress
    ripples = np.sin(x / 9 + 1.3 * phase + 2 * np.sin(y / 13 + 0.9 * phase)) * np.sin(y / 8 - phase)
    return image * (1 + 0.2 * ripples[..., None])


HAZARDS = {
    "colour cast": Shot(sway(50), spoil=deepening),
    "grey camera": Shot(sway(50), spoil=grey),
    "burnt-in text": Shot(
        path(70, (0, 0), (60, 0), (20, 50), (0, -45), (50, -45), (-50, 0)),
        width=60,
        colour=(110, 118, 115),
        contrast=8,
        relief=6,
        spoil=caption,
    ),
    "marine snow": Shot(sway(50), colour=(100, 110, 120), contrast=12, relief=8, spoil=snow),
    "zoom": Shot(sway(70, 6), zoom=np.geomspace(0.8, 4.8, 70)),
    "roll": Shot(sway(50), roll=np.linspace(0, 2, 50)),
    "1 frame a second": Shot(
        sway(16, 80, 1.6), zoom=np.geomspace(0.7, 1.2, 16), twins=[(75, 10), (-70, -15)]
    ),
    "60 frames a second": Shot(sway(150, 20, 0.5)),
    "border": Shot(path(60, (0, 0), (160, 0), (160, 60), (0, 0))),
    "arm": Shot(sway(100, 8), spoil=arm),
    "silt": Shot(sway(70, 25), spoil=silt),
    "look-alikes": Shot(sway(50, 60, 2), twins=[(50, 0), (-35, 35), (0, -52)]),
    "out of view": Shot(path(80, (0, 0), (260, 0), (280, 30), (260, 0), (0, 0)), twins=[(215, 0), (320, 40)]),
    "long watch": Shot(
        sway(400, 40, 8),
        zoom=1.3 + 0.6 * np.sin(np.linspace(0, 25, 400)),
        roll=0.5 * np.sin(np.linspace(0, 17, 400)),
        spin=np.sin(np.linspace(0, 30, 400)),
        spoil=sunlight,
    ),
    "swimming": Shot(
        sway(40, 10),
        swim=sway(40, 100, 1.5) * np.linspace(0, 1, 40)[:, None],
        spin=np.sin(np.linspace(0, 9, 40)),
        width=26,
    ),
}
