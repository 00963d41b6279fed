"""Tables of known points with their pixels, and of the head's joints for each picture."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.views import Observation, View
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.rig_file import JOINT_ROLES
from uvms_vision.io.table_reader import METRES, PIXELS, RADIANS, Row, read_rows
from uvms_vision.io.tables import TableWriter
from uvms_vision.io.text import PathLike, naming, printable
from uvms_vision.rig import EYES

COLUMNS = ("view", "camera", "x", "y", "z", "u", "v")

_WIDEST_TARGET = 15.0  # m
_SAME_PIXEL = 10.0
_JOINT_REACH = (np.pi, 1.5, np.pi, np.pi)


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv", ".txt")


def read_corners(path: PathLike, eye: str = "left") -> list[View]:
    """With no `view` column the table is one view, and with no `camera` column it is of `eye`."""
    pictures: dict[str, dict[str, list[Row]]] = {}
    rows = read_rows(path, COLUMNS[2:])
    with naming(path):
        for row in rows:
            camera = row.text("camera").lower() if "camera" in row.units else eye
            if camera not in EYES:
                raise row.refusal("camera", f"expected left or right, got '{printable(camera, 60)}'")
            if not (name := row.text("view") if "view" in row.units else "table"):
                raise row.refusal("view", "is empty")
            pictures.setdefault(name, {}).setdefault(camera, []).append(row)
        return [
            View(printable(name), {camera: _observation(own) for camera, own in sorted(eyes.items())})
            for name, eyes in pictures.items()
        ]


def write_corners(path: PathLike, views: Sequence[View]) -> None:
    pictures = [(view.name, eye, seen) for view in views for eye, seen in view.eyes.items()]
    moves = any(seen.joints is not None for _, _, seen in pictures)
    with closing(TableWriter(path, (*COLUMNS, *JOINT_ROLES * moves))) as table:
        for name, eye, seen in pictures:
            joints = [None] * (4 * moves) if seen.joints is None else seen.joints.round(6).tolist()
            for point, pixel in zip(seen.points.round(7), seen.pixels.round(3), strict=True):
                table.write([name, eye, *point, *pixel, *joints])


def read_joints(path: PathLike) -> dict[str, Array]:
    """The four joints for each name in the `view` column."""
    rows, joints = read_rows(path, ("view", *JOINT_ROLES)), {}
    with naming(path):
        for row in rows:
            if row.text("view") in joints:
                raise row.refusal("view", f"'{printable(row.text('view'), 60)}' is given twice")
            joints[row.text("view")] = _joints(row)
    return joints


def _observation(rows: Sequence[Row]) -> Observation:
    points = np.array([[row.number(axis, METRES) for axis in "xyz"] for row in rows])
    pixels = np.array([[row.number(axis, PIXELS) for axis in "uv"] for row in rows])
    if (extent := np.ptp(points, axis=0).max()) > _WIDEST_TARGET:
        raise InputError(
            f"the points span {extent:g} m; if they are in millimetres, head them x_mm, y_mm, z_mm"
        )
    if not any(rows[0].text(role) for role in JOINT_ROLES):
        _refuse_mixed_views(rows, points, pixels)
        return Observation(points, pixels)
    joints = _joints(rows[0])
    for row in rows:
        if (_joints(row) != joints).any():
            raise row.refusal("view", "the joints change within it; give each place of the head its own name")
    return Observation(points, pixels, joints)


def _refuse_mixed_views(rows: Sequence[Row], points: Array, pixels: Array) -> None:
    """As when two tables are joined that both count their views from 0."""
    _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    apart = np.hypot(*(pixels - pixels[first[which.ravel()]]).T) > _SAME_PIXEL
    if apart.mean() > 0.25:
        cause = "has its points twice, at different pixels; give each place of the board its own name"
        raise rows[int(apart.argmax())].refusal("view", cause)


def _joints(row: Row) -> Array:
    joints = [row.number(role, METRES if role == "slide" else RADIANS) for role in JOINT_ROLES]
    for role, value, reach in zip(JOINT_ROLES, joints, _JOINT_REACH, strict=True):
        if abs(value) > reach:
            unit = "mm" if role == "slide" else "deg"
            raise row.refusal(
                role, f"{value:g} is too large; if that is in {unit}, head the column {role}_{unit}"
            )
    return np.array(joints)
