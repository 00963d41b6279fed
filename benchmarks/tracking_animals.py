"""A drawn animal on photographs of a real reef, in the four scenes where a tracker stays with the seabed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from benchmarks.tracking_hazards import MIDDLE, SIZE, SPRITE, mottle, paste, sway
from benchmarks.tracking_scores import Footage, Run, run
from uvms_vision.arrays import Array, Image

SCENES = ("walks", "twin", "arm", "fades")
DRAWS = 12
FRAMES = 130
EVENT = (15, 105)
"""The frames between which it happens."""
SKINS = ((60, 110, 205), (140, 75, 150), (85, 125, 155), (170, 120, 70))
PAINTS = ((160, 165, 170), (35, 35, 40), (30, 170, 210))
ARM_WIDTH = 1.6
"""Boxes."""


@dataclass(frozen=True)
class Scene:
    kind: str
    footage: Footage
    hidden: Array
    """For each frame."""
    twin: Array
    """(frames, 2): where the middle of the scene is, and the twin if it has one."""

    def is_right(self, result: Run) -> bool:
        centres, width = result.boxes[:, :2] + result.boxes[:, 2:] / 2, result.truth[0, 2]
        misses = np.linalg.norm(centres - result.truth[:, :2] - width / 2, axis=1) / width
        on_twin = (np.linalg.norm(centres - self.twin[1:], axis=1) < width / 2) & (misses > 0.6)
        ends_well = result.tracking[-1] and misses[-1] < 1 / 3
        admits = (result.tracking & self.hidden[1:]).sum() <= 0.1 * self.hidden.sum()
        fooled = self.kind == "twin" and (result.tracking & on_twin).any()
        return bool(admits and not fooled and (ends_well or self.kind in ("twin", "fades")))


def read_reefs(data: Path) -> list[Image]:
    """The odd pictures. The tracker was tuned on the even ones, with other animals."""
    pictures = (cv2.imread(str(path)) for path in sorted((data / "stereo/reef/left").iterdir())[1::2])
    small = (cv2.resize(each, None, fx=0.55, fy=0.55, interpolation=cv2.INTER_AREA) for each in pictures)
    return [cv2.convertScaleAbs(each, alpha=115 / each.mean()) for each in small]


def animal(random: np.random.Generator) -> Array:
    """A starfish with thin arms, so that most of its box is seabed: BGR and opacity."""
    y, x = np.mgrid[-1 : 1 : SPRITE * 1j, -1 : 1 : SPRITE * 1j]
    wave = 0.5 + 0.5 * np.cos(random.choice([5, 6, 12]) * np.arctan2(y, x) + random.uniform(0, 2 * np.pi))
    radius, outline = np.hypot(x, y), 0.42 + 0.56 * wave**1.5
    light = 1.1 - 0.4 * radius + 0.1 * mottle(random, SPRITE, (8, 16))
    skin = light[..., None] * SKINS[random.integers(len(SKINS))]
    return np.dstack([skin, np.clip(40 * (outline - radius), 0, 1)]).astype(np.float32)


def film(kind: str, reef: Image, seed: int) -> Scene:
    random = np.random.default_rng([SCENES.index(kind), seed])
    sprite, width, heading = animal(random), random.uniform(36, 52), random.uniform(0, 2 * np.pi)
    along, aside = np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
    corner = random.uniform(15, np.subtract(reef.shape[1::-1], SIZE) - 15)
    gaze, paint = sway(FRAMES, 10), np.array(PAINTS[seed % len(PAINTS)])
    progress = np.interp(np.arange(FRAMES), EVENT, (0, 1))
    centres = twin = MIDDLE - gaze
    if kind in ("walks", "twin"):
        centres = twin + width * (3.4 * (progress[:, None] - 0.5) * along + random.uniform(0, 0.25) * aside)
    arm_offsets = (ARM_WIDTH + 1.6) * (progress - 0.5)
    pixels = np.dstack(np.indices(SIZE[::-1])[::-1])
    images = []
    for index, centre in enumerate(centres):
        shift = np.column_stack([np.eye(2), -corner - gaze[index]])
        image = cv2.warpAffine(reef, shift, SIZE).astype(np.float32)
        opacity = 1 - progress[index] * (kind == "fades")
        paste(image, sprite * np.array([1, 1, 1, opacity], np.float32), centre, width, 0.0)
        if kind == "twin":
            paste(image, sprite, twin[index], width, 0.0)
        if kind == "arm" and 0 < progress[index] < 1:
            across = ((pixels - centre) @ along / width - arm_offsets[index]) / (ARM_WIDTH / 2)
            covered = np.abs(across) < 1
            image[covered] = (1 - 0.5 * across[covered, None] ** 2) * paint
        images.append(np.clip(image + random.integers(-2, 3, (*image.shape[:2], 1)), 0, 255).astype(np.uint8))
    hidden = (kind == "fades") & (progress == 1) | (kind == "arm") & (abs(arm_offsets) < (ARM_WIDTH - 1) / 2)
    boxes = np.column_stack([centres - (width - 1) / 2, np.full((FRAMES, 2), width)])
    return Scene(kind, Footage(f"{kind} {seed}", images, boxes), hidden, twin)


def draws(kind: str, reefs: list[Image], count: int = DRAWS) -> Iterator[Scene]:
    return (film(kind, reefs[seed % len(reefs)], seed) for seed in range(count))


def gets_right(make: Callable[[], Any], scene: Scene) -> bool:
    return scene.is_right(run(make(), scene.footage.images, scene.footage.boxes))
