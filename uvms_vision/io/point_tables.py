"""Tables of particles, with trackpy's column names."""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.table_reader import Columns
from uvms_vision.io.text import PathLike, naming, printable, read_text
from uvms_vision.ptv import Particles

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
MAX_TABLE_BYTES = 2**28

_NEEDED = ("frame", "x", "y")
_LOOKS = ("size", "signal", "mass")
_ALIASES = {f"position_{axis}": axis for axis in "xyz"}
"""TrackMate's."""
_LAST_FRAME = 10**9
_log = logging.getLogger(__name__)


def is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def read_points(path: PathLike) -> dict[int, Particles]:
    """The particles of each frame, in order. The rows may be in any order, and other columns are ignored."""
    text = read_text(path, MAX_TABLE_BYTES)
    with naming(path):
        table = Columns(text, _NEEDED, "xyz", _ALIASES)
        numbers, points = _frame_numbers(table), _points(table)
        size, signal, mass = (_look(table, name, path) for name in _LOOKS)
    if signal is None and mass is not None:
        signal = mass if size is None else mass / (np.pi * size**2)
    particles = Particles(points, size, signal)
    order = np.argsort(numbers, kind="stable")
    frames, starts = np.unique(numbers[order], return_index=True)
    return {
        int(frame): particles[rows] for frame, rows in zip(frames, np.split(order, starts[1:]), strict=True)
    }


def point_columns(particles: Particles) -> dict[str, Array]:
    """The columns for writing, by name."""
    columns = dict(zip("xyz", particles.points.T, strict=False))
    sizes, brightness = particles.sizes, particles.brightness
    mass = None if sizes is None or brightness is None else np.pi * sizes**2 * brightness
    looks = {"mass": mass, "size": sizes, "signal": brightness}
    return columns | {name: look for name, look in looks.items() if look is not None}


def _frame_numbers(table: Columns) -> Array:
    numbers = table.numbers("frame", may_group=True)
    is_whole = (numbers >= 0) & (numbers <= _LAST_FRAME) & (numbers == np.floor(numbers))
    _require(table, "frame", is_whole, "a whole number from 0")
    return numbers


def _points(table: Columns) -> Array:
    axes = {axis: table.numbers(axis) for axis in "xyz" if axis in table.units}
    for axis, values in axes.items():
        _require(table, axis, np.isfinite(values), "a number")
    # TrackMate gives a flat image a z of zero.
    if "z" in axes and not axes["z"].any():
        del axes["z"]
    if len({table.units[axis] for axis in axes} - {""}) > 1:
        units = ", ".join(
            f"{axis} in {printable(table.units[axis], 20)}" for axis in axes if table.units[axis]
        )
        raise InputError(f"the axes have different units ({units}); convert them to one")
    return np.column_stack(list(axes.values()))


def _look(table: Columns, name: str, path: PathLike) -> Array | None:
    """Links are judged by ratios, so a column serves only if it is positive throughout."""
    if name not in table.units or not any(cells := table.cells(name)):
        return None
    values = table.numbers(name, may_group=True)
    if (values > 0).all():
        return values
    # trackpy's signal is often negative somewhere, and its mass then serves.
    if not (name == "signal" and "mass" in table.units and np.isfinite(values).all()):
        row = int((values > 0).argmin())
        cause = f"line {table.line_numbers[row]} has '{printable(cells[row], 60)}', not a positive number"
        _log.warning("%s: ignoring the column %s, because %s", path, name, cause)
    return None


def _require(table: Columns, name: str, is_good: Array, expected: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        got = printable(table.cells(name)[row], 60)
        raise InputError(f"line {table.line_numbers[row]}: {name}: expected {expected}, got '{got}'")
