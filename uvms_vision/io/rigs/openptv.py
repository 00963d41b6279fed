"""The cameras of an OpenPTV folder: `parameters/ptv.par`, and the `.ori` and `.addpar` files it names."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.documents import parse_number
from uvms_vision.io.text import PathLike, naming, printable, read_text
from uvms_vision.optics import Camera, FlatPort, Lens
from uvms_vision.optics.geometry import make_pose

_MILLIMETRE = 1e-3
_UPRIGHT = np.diag([1.0, -1.0, -1.0])
"""OpenPTV's cameras have y up, and look along minus z."""
_WORST_FIT = 0.2  # px


@dataclass(frozen=True, eq=False)
class Tank:
    """In OpenPTV's world frame, but in metres."""

    cameras: list[Camera]
    volume: Array | None
    """The lowest and highest corner of the lit slab. It is open along x and y, as in OpenPTV."""


def read_openptv(folder: PathLike) -> Tank:
    folder = Path(folder)
    control = folder / "parameters" / "ptv.par"
    lines = [line.strip() for line in read_text(control).splitlines() if line.strip()]
    with naming(control):
        count = int(_numbers(lines[:1], 1)[0])
        if count < 2:
            raise InputError(f"matching needs two or more cameras, and this names {count}")
        # Some versions list four cameras' files, however many there are.
        values = _numbers(lines[max(1 + 2 * count, len(lines) - 12) :], 12)
        if values[7]:
            raise InputError("interlaced fields are not read; only whole frames")
        if min(values[3:7]) <= 0:
            raise InputError("the size of the image and of its pixels must be positive")
    names = [name.replace("\\", "/") for name in lines[2 : 2 * count + 1 : 2]]
    return Tank([_camera(folder / name, values) for name in names], _volume(folder))


def _camera(stem: Path, control: Array) -> Camera:
    orientation, extras = Path(f"{stem}.ori"), Path(f"{stem}.addpar")
    values = _read_numbers(orientation, 21)
    added = _read_numbers(extras, 7) if extras.exists() else np.array([0, 0, 0, 0, 0, 1.0, 0])
    n_air, n_wall, n_water, thickness = control[8:].tolist()
    glass = values[18:] * _MILLIMETRE
    with naming(orientation):
        if values[17] <= 0:
            raise InputError("the principal distance must be positive")
        # The glass vector runs from the origin to the wall's wet face.
        wall = FlatPort(
            normal=-glass,
            distance=-float(np.linalg.norm(glass)) - thickness * _MILLIMETRE,
            thickness=thickness * _MILLIMETRE,
            n_air=n_air,
            n_wall=n_wall,
            n_water=n_water,
        )
        # OpenPTV too goes by the angles, and ignores the matrix that follows them.
        pose = make_pose(euler2mat(*values[3:6], "rxyz") @ _UPRIGHT, values[:3] * _MILLIMETRE)
        return Camera(_lens(control[3:5], control[5:7], values[15:17], values[17], added), wall, pose)


@np.errstate(all="ignore")
def _lens(size: Array, pitch: Array, principal: Array, focal: float, added: Array) -> Lens:
    """OpenPTV distorts about the sensor's middle, not the principal point, so ours is fitted to it."""
    k1, k2, k3, p1, p2, scale, shear = added
    x, y = (np.mgrid[-0.5:0.5:15j, -0.5:0.5:15j].reshape(2, -1).T * size * pitch).T
    directions = np.column_stack([x - principal[0], principal[1] - y, np.full_like(x, focal)])
    r2 = x**2 + y**2
    gain = 1 + k1 * r2 + k2 * r2**2 + k3 * r2**3 + 2 * (p1 * x + p2 * y)
    x, y = x * gain + p1 * r2, y * gain + p2 * r2
    middle = (size - 1) / 2
    pixels = np.column_stack([scale * x - np.sin(shear) * y, -np.cos(shear) * y]) / pitch + middle

    def lens(v: Array) -> Lens:
        return Lens([[v[0], v[1], v[2]], [0, v[3], v[4]], [0, 0, 1]], size.tolist(), v[5:])

    (fx, fy), (cx, cy) = focal / pitch, middle + principal * (1, -1) / pitch
    fit = least_squares(
        lambda v: np.nan_to_num(lens(v).project(directions) - pixels, nan=1e3).ravel(),
        [fx * scale, 0, cx, fy, cy, 0, 0, 0, 0, 0],
        x_scale="jac",
    )
    if (worst := np.abs(fit.fun).max()) > _WORST_FIT:
        raise InputError(f"its .addpar distortion differs by {worst:.1f} px from any plumb_bob lens")
    return lens(fit.x)


def _volume(folder: Path) -> Array | None:
    criteria = folder / "parameters" / "criteria.par"
    if not criteria.exists():
        return None
    depths = _read_numbers(criteria, 6)[[1, 2, 4, 5]] * _MILLIMETRE
    return np.array([[-np.inf, -np.inf, depths.min()], [np.inf, np.inf, depths.max()]])


def _read_numbers(path: Path, count: int) -> Array:
    words = read_text(path).split()
    with naming(path):
        return _numbers(words, count)


def _numbers(words: list[str], count: int) -> Array:
    if len(words) < count:
        raise InputError(f"is cut short: expected {count} numbers, found {len(words)}")
    values = [parse_number(word) for word in words[:count]]
    for word, value in zip(words, values, strict=False):
        if value is None or not math.isfinite(value):
            raise InputError(f"expected a number, got '{printable(word, 60)}'")
    return np.array(values, float)
