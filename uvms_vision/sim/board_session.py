"""A diver who shows a board to a rig, and a rig that was not built quite as it was drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from uvms_vision.arrays import Array, Image
from uvms_vision.calibration.board import Board
from uvms_vision.calibration.model import housing_users, with_eyes
from uvms_vision.calibration.views import Observation, View
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Cylinder, DomePort, FlatPort
from uvms_vision.optics.geometry import make_pose, perpendiculars, transform, unit
from uvms_vision.rig import Eye, Rig
from uvms_vision.rig.kinematics import PAN, SIDE, SLIDE, Head, tilt_and_pan
from uvms_vision.sim.board import outline, render_board

_TRIES = 200
"""For each shot."""
_STEEPEST = math.radians(45)


@dataclass(frozen=True, eq=False)
class Shot:
    """The board in one place, whole in the image of every camera."""

    board: Board
    rig_from_board: Array
    cameras: dict[str, Camera]
    joints: Array | None
    """As the encoders read them."""

    def images(self, rng: np.random.Generator) -> dict[str, Image]:
        return {
            eye: render_board(self.board, one, self.rig_from_board, rng) for eye, one in self.cameras.items()
        }

    def pixels(self, eye: str) -> Array:
        return self.cameras[eye].project(transform(self.rig_from_board, self.board.points))


def shoot(
    rig: Rig, board: Board, count: int, rng: np.random.Generator, distances: tuple[float, float] = (0.5, 1.5)
) -> list[Shot]:
    """Boards all over the image, near and far, tilted every way; a head roams over its travel."""
    shots = []
    for _ in range(_TRIES * count):
        distance = math.exp(rng.uniform(*np.log(distances)))
        joints = _roaming(rig.head, distance, rng) if rig.head else None
        true = rng.normal(joints, rig.head.vector("sigma")) if rig.head and joints is not None else None
        cameras = {eye: rig.camera(eye, true) for eye in rig.eyes}
        pose = _held_before(list(cameras.values())[rng.integers(len(cameras))], board, distance, rng)
        paper = transform(pose, outline(board))
        if all(camera.lens.covers(camera.project(paper)).all() for camera in cameras.values()):
            shots.append(Shot(board, pose, cameras, joints))
            if len(shots) == count:
                return shots
    raise InputError(f"the board does not fit in the images at {distances[0]:g} to {distances[1]:g} m")


def noisy_views(shots: Sequence[Shot], sigma: float, rng: np.random.Generator) -> list[View]:
    """The corners without the pictures: exact pixels, plus noise."""

    def seen(shot: Shot, eye: str) -> Observation:
        return Observation(shot.board.points, rng.normal(shot.pixels(eye), sigma), shot.joints)

    return [View(f"shot {n}", {eye: seen(shot, eye) for eye in shot.cameras}) for n, shot in enumerate(shots)]


def in_air(rig: Rig, eye: str) -> Rig:
    """One camera, taken out of its housing."""
    return Rig({"left": Eye(rig.lens(eye))})


def as_built(rig: Rig, rng: np.random.Generator, shift: float = 0.01, turn: float = math.radians(2)) -> Rig:
    """Each housing is off by just this shift and turn; so is the right camera, or the slide and pans."""

    def turned(direction: Array) -> Array:
        across = unit(rng.normal(size=2) @ np.array(perpendiculars(direction)))
        return math.cos(turn) * direction + math.sin(turn) * across

    if rig.head:
        offsets = [0.0, *rng.choice([-1, 1], 3) * (shift, turn, turn)]
        joints = (replace(joint, offset=one) for joint, one in zip(rig.head.joints, offsets, strict=True))
        rig = replace(rig, head=Head(*joints))
    elif rig.is_stereo:
        rotation = Rotation.from_rotvec(turn * unit(rng.normal(size=3))).as_matrix()
        pose = rig.eyes["right"].pose @ make_pose(rotation, shift * unit(rng.normal(size=3)))
        rig = with_eyes(rig, ["right"], pose=pose)
    for eyes in housing_users(rig).values():
        housing = rig.eyes[eyes[0]].housing
        if isinstance(housing, FlatPort):
            normal, position = turned(np.asarray(housing.normal)), rig.eyes[eyes[0]].pose[:3, 3]
            gap = housing.distance + shift
            housing = replace(housing, normal=normal, distance=gap + float(position @ normal))
        elif isinstance(housing, Cylinder):
            away = unit(rng.normal(size=2) @ np.array(perpendiculars(np.asarray(housing.axis))))
            housing = replace(
                housing, centre=housing.centre + shift * away, axis=turned(np.asarray(housing.axis))
            )
        elif isinstance(housing, DomePort):
            housing = replace(housing, centre=housing.centre + shift * unit(rng.normal(size=3)))
        rig = with_eyes(rig, eyes, housing=housing)
    return rig


def _roaming(head: Head, distance: float, rng: np.random.Generator) -> Array:
    joints = rng.uniform(head.vector("lower"), head.vector("upper"))
    target = distance * unit(np.array([rng.uniform(-0.4, 0.4), 0.0, 1.0]))
    for eye, side in SIDE.items():
        joints[PAN[eye]] = tilt_and_pan(target - (side * joints[SLIDE], 0, 0))[1] + rng.uniform(-0.1, 0.1)
    return head.clip(joints)


def _held_before(camera: Camera, board: Board, distance: float, rng: np.random.Generator) -> Array:
    origins, directions = camera.unproject(rng.uniform((0, 0), camera.lens.size))
    middle = camera.position + unit(origins[0] + distance * directions[0] - camera.position) * distance
    bearing = rng.uniform(0, 2 * math.pi)
    tilt = _STEEPEST * math.sqrt(rng.uniform()) * np.array([math.cos(bearing), math.sin(bearing), 0.0])
    turn = Rotation.from_rotvec(tilt) * Rotation.from_rotvec([0.0, 0.0, rng.uniform(-0.5, 0.5)])
    rotation = camera.pose[:3, :3] @ turn.as_matrix()
    return make_pose(rotation, middle - rotation @ board.points.mean(axis=0))
