"""Tables of particles, with trackpy's column names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.table_reader import find_table
from uvms_vision.io.text import PathLike, naming, printable, read_text
from uvms_vision.ptv import Particles

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
MAX_TABLE_BYTES = 2**28

_NEEDED = ("frame", "x", "y")
_OPTIONAL = ("z", "size", "signal", "mass")
_LAST_FRAME = 10**9


def is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def read_points(path: PathLike) -> dict[int, Particles]:
    """The particles of each frame, in order. The rows may be in any order, and other columns are ignored."""
    text = read_text(path, MAX_TABLE_BYTES)
    with naming(path):
        columns = _columns(text)
    points = np.column_stack([columns[axis] for axis in "xyz" if axis in columns])
    # trackpy's signal can be negative, and then says nothing that a ratio could use.
    looks = [columns.get(name) for name in ("size", "signal", "mass")]
    size, signal, mass = (look if look is not None and (look > 0).all() else None for look in looks)
    if signal is None and mass is not None:
        signal = mass if size is None else mass / (np.pi * size**2)
    particles = Particles(points, size, signal)
    order = np.argsort(columns["frame"], kind="stable")
    frames, starts = np.unique(columns["frame"][order], return_index=True)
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


def _columns(text: str) -> dict[str, Array]:
    table = find_table(text, set(_NEEDED).issubset)
    if table is None:
        raise InputError("has no header line that names the columns frame, x and y")
    names = table.header
    wanted = {name: names.index(name) for name in (*_NEEDED, *_OPTIONAL) if name in names}
    if twice := [name for name in wanted if names.count(name) > 1]:
        raise InputError(f"has two columns named {twice[0]}")
    # Where semicolons part the cells, a comma is the decimal mark, and a point then groups thousands.
    lines: Iterable[tuple[int, list[str]]] = (line for line in table.lines if not line[1][0].startswith("#"))
    commas = False
    if table.delimiter == ";":
        lines = list(lines)
        commas = any(re.search(r"[0-9],[0-9]", ";".join(cells)) for _, cells in lines)
    rows = []
    for number, cells in lines:
        if [cell.lower() for cell in cells] == names:
            continue
        if len(cells) <= max(wanted.values()) or any(cells[len(names) :]):
            raise InputError(f"line {number}: has {len(cells)} cells, but the header has {len(names)}")
        rows.append(list(_values(cells, wanted, commas, number)))
    if not rows:
        raise InputError("has a header but no points")
    return dict(zip(wanted, np.transpose(rows), strict=True))


def _values(cells: list[str], wanted: dict[str, int], commas: bool, line: int) -> Iterator[float]:
    for name, index in wanted.items():
        cell = cells[index]
        try:
            value = float(cell.translate({ord(","): ".", ord("."): ","}) if commas else cell)
        except ValueError:
            value = math.nan
        if name == "frame" and not (0 <= value <= _LAST_FRAME and value.is_integer()):
            raise InputError(
                f"line {line}: frame: expected a whole number from 0, got '{printable(cell, 60)}'"
            )
        if name in (*_NEEDED, "z") and not math.isfinite(value):
            mark = "comma" if commas else "point"
            raise InputError(
                f"line {line}: {name}: expected a number with a decimal {mark}, got '{printable(cell, 60)}'"
            )
        yield value if math.isfinite(value) else math.nan
