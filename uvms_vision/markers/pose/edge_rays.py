"""From edge points in images to rays in the water, and how far each misses its edge on a posed body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.pose.initial_guess import rough_poses
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import cross_matrices, dot, unit

_FEWEST_POINTS = 12
_CROSS = cross_matrices(np.eye(3)).transpose(0, 2, 1).reshape(9, 3)


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A camera, and how little is known of it."""

    camera: Camera
    motions: Array = field(default_factory=lambda: np.zeros((0, 6)))
    """(K, 6), as `Rig.pose_errors`. Row k of every viewpoint in a fit belongs to the same error."""
    index_sigma: float = 0.0

    def rays(self, pixels: Array) -> tuple[Array, Array]:
        """Origins and directions: as measured, then with each motion, and with the index's error."""
        housing, motions = self.camera.housing, self.motions
        starts, air = self.camera.position[None, None], self.camera.air_directions(pixels)[None]
        if len(motions):
            air = np.concatenate([air, unit(air + air @ cross_matrices(-motions[:, 3:]))])
            starts = np.concatenate([starts, starts + motions[:, None, :3]])
        origins, directions = housing.trace(starts, air) if housing else (starts + 0 * air, air)
        if not self.index_sigma:
            return origins, directions
        denser = housing and replace(housing, n_water=housing.n_water + self.index_sigma)
        bent = denser.trace(starts[:1], air[:1])[1] if denser else directions[:1]
        return np.concatenate([origins, origins[:1]]), np.concatenate([directions, bent])


@dataclass(frozen=True, eq=False)
class Face:
    """A marker on a body, as one camera sees it."""

    viewpoint: Viewpoint
    outline: Outline
    size: tuple[float, float]
    body_from_marker: Array


class EdgeRays:
    """Rays and edges are lines, and two lines meet when their Plücker product is zero."""

    def __init__(self, seen: Sequence[_Sighted]) -> None:
        largest = max(seen, key=lambda one: one.face.outline.area)
        on_body = largest.face.body_from_marker
        turned = [rotation.dot(on_body[:3, :3].T) for rotation in largest.rotations]
        self.starts = [(rotation, largest.position - rotation.dot(on_body[:3, 3])) for rotation in turned]
        """Two rough rotations and positions of the body."""
        self.sight = unit(np.add.reduce([one.sight for one in seen]))
        """The way that the body is seen, in the rig frame."""
        self.middle = np.add.reduce([one.face.body_from_marker[:3, 3] for one in seen]) / len(seen)
        self.normal = on_body[:3, 2]
        """These two are on the body."""
        self.sigma = max(one.face.outline.sigma for one in seen)
        self.weights = np.concatenate([one.face.outline.weights[one.kept] for one in seen])
        self.trust = np.concatenate([one.face.outline.trust[one.kept] for one in seen])
        self.firsts = [0, *accumulate(len(one.kept) for one in seen[:-1])]
        """Where each face's points begin."""

        origins, directions = np.concatenate([one.rays for one in seen], axis=2)
        self._places, self._along = np.concatenate([one.edges() for one in seen], axis=1)
        moments = _cross(origins, directions)
        self._changes = directions[1:] - directions[0], moments[1:] - moments[0]
        by_rotation = _outer(directions[0], _cross(self._places, self._along)) + _outer(
            moments[0], self._along
        )
        # Each face has faults of imaging of its own.
        biases = [one.face.outline.biases.take(one.kept, 0) for one in seen]
        apart = np.zeros((len(self.weights), len(seen), biases[0].shape[1]))
        for index, (first, block) in enumerate(zip(self.firsts, biases, strict=True)):
            apart[first : first + len(block), index] = block
        self._terms = np.concatenate(
            [by_rotation, _outer(directions[0], self._along), apart.reshape(len(apart), -1)], axis=1
        )

    def terms(self, rotation: Array, position: Array) -> Array:
        """(N, 18 + K). Times R over t x R, and then K errors in deviations, it gives each miss in pixels.

        Only what the rig's errors do depends on the pose that is given, and that only slightly.
        """
        if not len(self._changes[0]):
            return self._terms
        along = self._along.dot(rotation.T)
        moments = _cross(self._places.dot(rotation.T) + position, along)
        return np.hstack(
            [self._terms, (dot(self._changes[0], moments) + dot(self._changes[1], along))[..., 0].T]
        )


def edge_rays(faces: Sequence[Face]) -> EdgeRays | None:
    """None if too few rays leave the housing."""
    seen = [one for one in map(_Sighted, faces) if len(one.kept) >= _FEWEST_POINTS]
    return EdgeRays(seen) if seen else None


class _Sighted:
    """A face's rays, and where they put it on their own."""

    def __init__(self, face: Face) -> None:
        self.face = face
        rays = np.array(face.viewpoint.rays(np.concatenate([face.outline.corners, face.outline.pixels])))
        # A corner that is blocked takes all the points with it.
        probe = rays[1, :, :, 0].sum(axis=0)
        self.kept = np.flatnonzero(np.isfinite(probe[4:] + probe[:4].sum()))
        self.rays = rays.take(self.kept + 4, axis=2)
        if len(self.kept):
            self.rotations, self.position, self.sight = rough_poses(rays[0, 0, :4], rays[1, 0, :4], face.size)

    def edges(self) -> Array:
        """On the body: a point of each edge, and its direction at the length that gives misses in pixels."""
        outline, pose = self.face.outline, self.face.body_from_marker
        width, height = self.face.size
        slant = max(abs(self.sight.dot(self.rotations[0][:, 2])), 0.05)
        x, y = pose[:3, 0], pose[:3, 1]
        places = (outline.places - 0.5).dot([width * x, -height * y]) + pose[:3, 3]
        along = (outline.across * outline.gains[:, None]).dot([y / (width * slant), x / (height * slant)])
        return np.array([places, along]).take(self.kept, axis=1)


def _outer(first: Array, second: Array) -> Array:
    return first.repeat(3, axis=-1) * np.concatenate([second] * 3, axis=-1)


def _cross(first: Array, second: Array) -> Array:
    """On a few hundred rows this is several times quicker than `np.cross`."""
    return _outer(first, second) @ _CROSS
