"""Scripted shots of the reef through one camera, with true boxes, for trying trackers and finders."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import Box, visible_part
from uvms_vision.optics import Camera, Cylinder, Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import BODY_FROM_OPTICAL
from uvms_vision.sim.world.noise import smoothstep
from uvms_vision.sim.world.reef import grow_reef
from uvms_vision.sim.world.renderer import Renderer
from uvms_vision.sim.world.water import Water, WaterSettings

Scene = Iterator[tuple[Image, Box | None]]
"""BGR frames, 30 to the second, each with the visible part of the target's box, if any."""

_RATE = 30.0
_PITCH = 0.8
TRANSECT_SECONDS = 15.0
_CAMERA = Camera(
    Lens(np.array([[520, 0, 319.5], [0, 520, 239.5], [0, 0, 1]]), (640, 480)),
    Cylinder(radius=0.15, thickness=0.01, n_wall=1.49, n_water=1.339),
)


def retreat(seed: int = 0, frames: int = 250, water: WaterSettings | None = None) -> Scene:
    """Nishida's experiment: the starfish shrinks to a quarter of its width while look-alikes enter."""
    return _film(seed, np.geomspace(0.75, 3.2, frames), np.zeros(frames), water)


def approach(seed: int = 0, frames: int = 250, water: WaterSettings | None = None) -> Scene:
    """From 3 m to 0.55 m."""
    return _film(seed, np.geomspace(3.0, 0.55, frames), np.zeros(frames), water)


def look_away(seed: int = 0, frames: int = 150, water: WaterSettings | None = None) -> Scene:
    """The camera turns to a look-alike until the target is out of view, and then turns back."""
    progress = np.linspace(0, 1, frames)
    turns = 0.85 * (smoothstep(progress, 0.15, 0.35) - smoothstep(progress, 0.6, 0.8))
    return _film(seed, np.full(frames, 1.4), turns, water)


def transect(seed: int = 0, frames: int = 150) -> Iterator[tuple[Image, list[Box | None]]]:
    """Over all the starfish, with each one's box. The camera swings, so some leave the view and return."""
    rng = np.random.default_rng(seed)
    reef = grow_reef(seed)
    renderer = Renderer(reef, Water(WaterSettings(), rng), _CAMERA.lens, 2.0, rng)
    phase = rng.uniform(0, 2 * np.pi)
    for progress in np.linspace(0, 1, frames):
        position = reef.target + np.array([4 * progress - 3, 0.0, 1.3])
        turn = euler2mat(0.0, _PITCH, 0.4 * np.sin(4 * np.pi * progress + phase))
        world_from_rig = make_pose(turn, position) @ BODY_FROM_OPTICAL
        boxes = [renderer.box_of(one, _CAMERA, world_from_rig) for one in reef.starfish]
        image = renderer.render(_CAMERA, world_from_rig, progress * TRANSECT_SECONDS)
        yield image, [visible_part(box, _CAMERA.lens.size) for box in boxes]


def _film(seed: int, ranges: Array, turns: Array, settings: WaterSettings | None) -> Scene:
    rng = np.random.default_rng(seed)
    reef = grow_reef(seed)
    renderer = Renderer(reef, Water(settings or WaterSettings(), rng), _CAMERA.lens, 2.0, rng)
    times = np.arange(len(ranges)) / _RATE
    phases = rng.uniform(0, 2 * np.pi, (2, 3))
    for time, distance, turn in zip(times, ranges, turns, strict=True):
        roll, pitch, yaw = (0.06, 0.008) @ np.sin(np.outer((1.0, 7.0), (0.9, 1.3, 1.1)) * time + phases)
        position = reef.target + distance * np.array([-np.cos(_PITCH), 0.0, np.sin(_PITCH)])
        world_from_rig = make_pose(euler2mat(roll, _PITCH + pitch, turn + yaw), position) @ BODY_FROM_OPTICAL
        box = renderer.box_of(reef.starfish[0], _CAMERA, world_from_rig)
        yield renderer.render(_CAMERA, world_from_rig, time), visible_part(box, _CAMERA.lens.size)
