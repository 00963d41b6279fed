"""Rows of vectors, and 4x4 poses. A pose's name holds both frames, as in `rig_from_camera`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

_SUM_OF_THREE = np.ones((3, 1))
_IDENTITY = np.eye(4)


def dot(a: Array, b: Array) -> Array:
    """Dot products of 3-vectors along the last axis, which is kept so that the result scales vectors."""
    return (a * b) @ _SUM_OF_THREE


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt(dot(vectors, vectors))


def cross_matrices(vectors: Array) -> Array:
    """For each vector a, the matrix that takes a column b to the cross product of a and b."""
    return vectors[..., [[0, 2, 1], [2, 0, 0], [1, 0, 0]]] * ((0, -1, 1), (1, 0, -1), (-1, 1, 0))


def perpendiculars(directions: Array) -> tuple[Array, Array]:
    """Two unit vectors at right angles to each other and to each unit direction."""
    # Mirroring z onto the direction carries x and y along; the sign keeps the mirror well defined.
    normal = directions.copy()
    normal[..., 2] += np.copysign(1.0, directions[..., 2])
    scaled = normal / np.abs(normal[..., 2:])
    return (1.0, 0.0, 0.0) - scaled * normal[..., :1], (0.0, 1.0, 0.0) - scaled * normal[..., 1:2]


def make_pose(rotation: ArrayLike | None = None, translation: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
    pose = _IDENTITY.copy()
    if rotation is not None:
        pose[:3, :3] = rotation
    pose[:3, 3] = translation
    return pose


def invert_pose(pose: Array) -> Array:
    return make_pose(pose[:3, :3].T, -pose[:3, :3].T @ pose[:3, 3])


def quaternion_of(pose: Array) -> list[float]:
    """x, y, z and w, with w not negative. `transforms3d` solves an eigenproblem, at ten times the cost."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = pose[:3, :3].tolist()
    # Each row is the quaternion times four times one of its parts. The largest part is the best to divide by.
    products = [
        [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
        [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
        [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
        [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
    ]
    row = products[max(range(4), key=lambda index: products[index][index])]
    length = math.copysign(math.hypot(*row), row[3])
    return [part / length for part in row]


def transform(pose: Array, points: Array) -> Array:
    return points @ pose[:3, :3].T + pose[:3, 3]


def as_rows(values: ArrayLike, width: int, name: str) -> Array:
    """`values` as floats of shape (N, width). A single row and OpenCV's (N, 1, width) are taken too."""
    rows = np.asarray(values, dtype=float)
    if rows.size and (rows.ndim == 0 or rows.shape[-1] != width):
        raise InputError(f"{name}: expected shape (N, {width}), got {rows.shape}")
    return rows.reshape(-1, width)


def as_constant(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """A finite, read-only copy of `values`, for a field of a frozen class."""
    try:
        array = np.array(values, dtype=float)
        is_valid = array.shape == shape and np.isfinite(array).all()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError(f"{name}: expected {'x'.join(map(str, shape))} finite numbers")
    array.flags.writeable = False
    return array
