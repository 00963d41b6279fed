"""From edge points in images to rays in the water, with what the rig's own errors would do to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from uvms_vision.arrays import Array
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import cross_matrices, dot, make_pose, perpendiculars, transform, unit

_FEWEST_POINTS = 12


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A camera, and how little is known of it."""

    camera: Camera
    motions: Array = field(default_factory=lambda: np.zeros((0, 6)))
    """(K, 6), as `Rig.pose_errors`. Row k of every viewpoint in a fit belongs to the same error."""
    index_sigma: float = 0.0


@dataclass(frozen=True, eq=False)
class Face:
    """A marker on a body, as one camera sees it."""

    viewpoint: Viewpoint
    outline: Outline
    size: tuple[float, float]
    body_from_marker: Array

    def on_marker(self, places: Array) -> Array:
        """From (N, 2) places on the face to metres along the marker's x and y."""
        return (places - 0.5) * (self.size[0], -self.size[1])


@dataclass(frozen=True, eq=False)
class EdgeRays:
    origins: Array
    directions: Array
    frames: Array
    """(3, N, 3), on the body: a point of each edge, the way across it in pixels a metre, its face's normal."""
    shifts: Array
    """(K, N, 3): how far one deviation of each of the rig's errors moves each ray where it meets the body."""
    biases: Array
    weights: Array
    trust: Array
    sigma: float
    middle: Array
    """Of the edges, on the body."""
    sight: Array
    """The way that the first face is seen."""


def edge_rays(faces: Sequence[Face]) -> tuple[EdgeRays, list[Array]] | None:
    """The rays, and two rough poses of the body. None if too few rays leave the housing."""
    faces = sorted(faces, key=lambda face: -face.outline.area)
    traced = [(face, *_traced(face)) for face in faces]
    traced = [one for one in traced if np.isfinite(one[2][:, :4]).all()]
    if not traced:
        return None
    faces = [face for face, _, _ in traced]
    starts, sight = _rough_poses(faces[0], traced[0][1][0, :4], traced[0][2][0, :4])
    origins, directions = (np.concatenate([one[part][:, 4:] for one in traced], axis=1) for part in (1, 2))
    frames = np.concatenate([_frames(face) for face in faces], axis=1)
    reached = origins + directions * dot(transform(starts[0], frames[0]) - origins[0], directions[0])
    kept = np.isfinite(reached).all(axis=(0, 2))
    if np.count_nonzero(kept) < _FEWEST_POINTS:
        return None
    outlines = [face.outline for face in faces]
    biases = block_diag(*(one.biases for one in outlines)) if len(faces) > 1 else outlines[0].biases
    rays = EdgeRays(
        origins=origins[0, kept],
        directions=directions[0, kept],
        frames=frames[:, kept],
        shifts=(reached[1:] - reached[0])[:, kept],
        biases=biases[kept],
        weights=np.concatenate([one.weights for one in outlines])[kept],
        trust=np.concatenate([one.trust for one in outlines])[kept],
        sigma=max(one.sigma for one in outlines),
        middle=sum(face.body_from_marker[:3, 3] for face in faces) / np.array(len(faces)),
        sight=sight if len(faces) == 1 else unit(directions[0, kept].sum(axis=0)),
    )
    return rays, starts


def _traced(face: Face) -> tuple[Array, Array]:
    """The corners' rays and then the edges': as measured, with each motion, and with the index's error."""
    camera, motions, index_sigma = face.viewpoint.camera, face.viewpoint.motions, face.viewpoint.index_sigma
    air = camera.air_directions(np.vstack([face.outline.corners, face.outline.pixels]))[None]
    starts = camera.position[None, None]
    if len(motions):
        air = np.concatenate([air, unit(air + air @ cross_matrices(-motions[:, 3:]))])
        starts = np.concatenate([starts, starts + motions[:, None, :3]])
    housing = camera.housing
    origins, directions = housing.trace(starts, air) if housing else (starts + 0 * air, air)
    if not index_sigma:
        return origins, directions
    denser = (
        replace(housing, n_water=housing.n_water + index_sigma).trace(starts[:1], air[:1])
        if housing
        else (origins[:1], air[:1])
    )
    return np.concatenate([origins, denser[0]]), np.concatenate([directions, denser[1]])


def _frames(face: Face) -> Array:
    outline, pose = face.outline, face.body_from_marker
    across = outline.across * outline.gains[:, None] / (face.size[0], -face.size[1])
    frames = np.empty((3, len(across), 3))
    frames[0] = face.on_marker(outline.places) @ pose[:3, :2].T + pose[:3, 3]
    frames[1], frames[2] = across @ pose[:3, :2].T, pose[:3, 2]
    return frames


def _rough_poses(face: Face, origins: Array, directions: Array) -> tuple[list[Array], Array]:
    """Both poses of the body by weak perspective, from one marker's corner rays; and the line of sight.

    The rays cut a figure from a plane across the line of sight. At the marker's distance, that figure is
    the marker shortened along one direction only. Face on, the two poses merely coincide.
    """
    sight = unit(directions.sum(axis=0))
    plane = np.column_stack(perpendiculars(sight))
    slants = directions / dot(directions, sight)
    level = origins - slants * dot(origins - origins[0], sight)
    corners = face.on_marker(SQUARE)
    to_affine = corners / (corners**2).sum(axis=0)
    near, growth = (level @ plane).T @ to_affine, (slants @ plane).T @ to_affine
    distance = 1 / np.sqrt((growth**2).sum() / 2)
    for _ in range(2):
        left, (longest, shortest), right = np.linalg.svd(near + distance * growth)
        distance += (1 - longest) / (left[:, 0] @ growth @ right[0])
    cosine = shortest / longest
    flat, depth = plane @ (left * (1, cosine)) @ right, np.outer(sight, right[1]) * np.sqrt(1 - cosine**2)
    position = (level + distance * slants).sum(axis=0) / 4
    marker_from_body = np.linalg.inv(face.body_from_marker)
    poses = [
        make_pose(np.column_stack([axes, cross_matrices(axes[:, 0]) @ axes[:, 1]]), position)
        @ marker_from_body
        for axes in (flat + depth, flat - depth)
    ]
    return poses, sight
