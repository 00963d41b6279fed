"""From edge points in images to rays in the water, and how far each misses its edge on a posed body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.rough import rough_poses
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
        bent = denser.trace(starts[:1], air[:1])[1] if denser else air[:1]
        return np.concatenate([origins, origins[:1]]), np.concatenate([directions, bent])


@dataclass(frozen=True, eq=False)
class Face:
    """A marker on a body, as one camera sees it."""

    viewpoint: Viewpoint
    outline: Outline
    size: tuple[float, float]
    body_from_marker: Array


@dataclass(frozen=True, eq=False)
class EdgeRays:
    terms: Array
    """(N, 18 + K). Times R over t x R, and then K errors in deviations, it gives each miss in pixels."""
    weights: Array
    trust: Array
    sigma: float
    sight: Array
    """The way that the body is seen, in the rig frame."""
    middle: Array
    normal: Array
    """These two are on the body."""


def edge_rays(faces: Sequence[Face]) -> tuple[EdgeRays, list[tuple[Array, Array]]] | None:
    """The rays, and rough rotations and positions of the body. None if too few rays leave the housing."""
    seen = [one for one in map(_Sighted, faces) if one.kept.sum() >= _FEWEST_POINTS]
    if not seen:
        return None
    outlines = [one.face.outline for one in seen]
    largest = max(seen, key=lambda one: one.face.outline.area)
    on_body = largest.face.body_from_marker
    turned = [rotation @ on_body[:3, :3].T for rotation in largest.rotations]
    starts = [(rotation, largest.position - rotation @ on_body[:3, 3]) for rotation in turned]

    # The rig's errors are common to all faces, but each has faults of imaging of its own.
    blocks = [one.terms() for one in seen]
    kept = np.concatenate([one.kept for one in seen])
    terms = np.zeros((len(kept), blocks[0].shape[1] + sum(one.biases.shape[1] for one in outlines)))
    row, column = 0, blocks[0].shape[1]
    for block, outline in zip(blocks, outlines, strict=True):
        rows, width = slice(row, row + len(block)), outline.biases.shape[1]
        terms[rows, : block.shape[1]], terms[rows, column : column + width] = block, outline.biases
        row, column = rows.stop, column + width
    rays = EdgeRays(
        terms=terms[kept],
        weights=np.concatenate([one.weights for one in outlines])[kept],
        trust=np.concatenate([one.trust for one in outlines])[kept],
        sigma=max(one.sigma for one in outlines),
        sight=unit(np.add.reduce([one.sight for one in seen])),
        middle=np.add.reduce([one.face.body_from_marker[:3, 3] for one in seen]) / len(seen),
        normal=on_body[:3, 2],
    )
    return rays, starts


class _Sighted:
    """A face's rays, and where they put it on their own."""

    def __init__(self, face: Face) -> None:
        self.face = face
        origins, directions = face.viewpoint.rays(np.concatenate([face.outline.corners, face.outline.pixels]))
        arrived = np.isfinite(directions[..., 0].sum(axis=0))
        self.kept = arrived[4:] & arrived[:4].all()
        self._origins, self._directions = origins[:, 4:], directions[:, 4:]
        if self.kept.any():
            self.rotations, self.position, self.sight = rough_poses(
                origins[0, :4], directions[0, :4], face.size
            )

    def terms(self) -> Array:
        """A ray meets an edge when the two lines' Plücker product is zero, and that is linear in the pose."""
        outline, pose = self.face.outline, self.face.body_from_marker
        origins, directions = self._origins[0], self._directions[0]
        extent = np.array([self.face.size[0], -self.face.size[1]])
        places = ((outline.places - 0.5) * extent).dot(pose[:3, :2].T) + pose[:3, 3]
        # The edge's direction, at the length that brings the product to pixels.
        slant = max(abs(self.sight.dot(self.rotations[0][:, 2])), 0.05)
        turned = (outline.across * (outline.gains / slant)[:, None] / extent)[:, ::-1] * (-1, 1)
        along = turned.dot(pose[:3, :2].T)
        by_rotation = _outer(directions, _cross(places, along)) + _outer(_cross(origins, directions), along)
        parts = [by_rotation, _outer(directions, along)]
        if len(self._origins) > 1:
            reached = self._origins + self._directions * dot(self.position - origins, directions)
            pull = _cross(directions, along @ pose[:3, :3] @ self.rotations[0].T)
            parts.append(dot(reached[1:] - reached[0], pull)[..., 0].T)
        return np.concatenate(parts, axis=1)


def _outer(first: Array, second: Array) -> Array:
    return first.repeat(3, axis=1) * np.concatenate([second] * 3, axis=1)


def _cross(first: Array, second: Array) -> Array:
    """On a few hundred rows this is several times quicker than `np.cross`."""
    return _outer(first, second).dot(_CROSS)
