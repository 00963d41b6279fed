"""Simulated dives under moving light, with the true motion of the seabed across the picture."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion
from uvms_vision.optics import Camera, Lens
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.rig import BODY_FROM_OPTICAL
from uvms_vision.sim.world.reef import grow_reef
from uvms_vision.sim.world.renderer import Renderer
from uvms_vision.sim.world.water import Water, WaterSettings

CAMERA = Camera(Lens(np.array([[690, 0, 319.5], [0, 690, 239.5], [0, 0, 1]]), (640, 480)), None)
GRID = np.dstack(np.meshgrid(np.arange(40.0, 640, 80), np.arange(40.0, 480, 80))).reshape(-1, 2)
RATE = 15.0


@dataclass(frozen=True, eq=False)
class Dive:
    images: list[Image]
    moved: list[Array]
    """Where the seabed at each pixel of `GRID` went, for each image after the first."""

    def error(self, step: int, motion: Motion) -> float:
        """The mean distance in pixels from the similarity that fits the true flow best."""
        before, after = GRID @ (1, 1j), self.moved[step] @ (1, 1j)
        gain, offset = np.polyfit(before, after, 1)
        return float(np.abs((motion.gain - gain) * before + motion.offset - offset).mean())


def film(seed: int, distance: float, pitch: float, speed: float, caustics: float, frames: int) -> Dive:
    """A swaying camera that looks down by `pitch` at the seabed `distance` away, and moves ahead."""
    rng = np.random.default_rng(seed)
    reef = grow_reef(seed)
    renderer = Renderer(reef, Water(WaterSettings(caustics=caustics), rng), CAMERA.lens, 2.0, rng)
    start = reef.target + distance * np.array([-np.cos(pitch), 0.0, np.sin(pitch)])
    rates, phases = rng.uniform(0.7, 1.6, 6), rng.uniform(0, 2 * np.pi, 6)
    images, poses = [], []
    for time in np.arange(frames) / RATE:
        sway = 0.02 * np.sin(rates * time + phases)
        rotation = euler2mat(sway[3], pitch + sway[4], sway[5])
        poses.append(make_pose(rotation, start + sway[:3] + (speed * time, 0, 0)) @ BODY_FROM_OPTICAL)
        images.append(renderer.render(CAMERA, poses[-1], time))
    moved = []
    for before, after in pairwise(poses):
        seabed = np.array([renderer.point_at(CAMERA, before, pixel[None]) for pixel in GRID])
        moved.append(CAMERA.project(transform(invert_pose(after), seabed)))
    return Dive(images, moved)
