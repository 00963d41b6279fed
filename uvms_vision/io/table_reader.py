"""Reads a table by the names of its columns, as a person or a spreadsheet saved it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from uvms_vision.errors import InputError
from uvms_vision.io.documents import parse_number
from uvms_vision.io.text import UNDECODABLE, PathLike, printable, read_text

METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
RADIANS = {"": 1.0, "rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
PIXELS = {"": 1.0, "px": 1.0}

_DELIMITERS = ",;\t| "
_HEADING = re.compile(r"(.*?)(?:[ _](mm|cm|m|px|rad|deg)|\s*[(\[](.*)[)\]])?", re.DOTALL)
_LINES_ABOVE_HEADER = 30


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]
    units: Mapping[str, str]
    """As the headings give them: `x (mm)` or `x_mm`."""
    decimal_commas: bool

    def text(self, column: str) -> str:
        if UNDECODABLE in (text := self.cells.get(column, "")):
            raise self.refusal(column, "is not UTF-8 or UTF-16 text; save the file as UTF-8")
        return text

    def number(self, column: str, units: Mapping[str, float]) -> float:
        """`units` are those allowed, each with its factor."""
        text, unit = self.text(column), self.units.get(column, "")
        if unit not in units:
            raise InputError(
                f"{column}: expected a unit of {', '.join(filter(None, units))}; got '{printable(unit)}'"
            )
        try:
            number = parse_number(text.replace(",", ".") if self.decimal_commas else text)
        except InputError as error:
            raise self.refusal(column, str(error)) from None
        if number is None or not math.isfinite(number):
            raise self.refusal(column, f"expected a number, got '{printable(text, 60)}'")
        return number * units[unit]

    def refusal(self, column: str, cause: str) -> InputError:
        return InputError(f"line {self.line}: {column}: {cause}")


def read_rows(path: PathLike, required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names every required column. Names are in lower case.

    Empty rows, comments and repeated headers are skipped.
    """
    text = read_text(path)
    for delimiter in _DELIMITERS:
        lines = _split(text, delimiter)
        for start, (_, header) in enumerate(lines[:_LINES_ABOVE_HEADER]):
            # NumPy starts a header with "# ", which spaces would make a cell of.
            headings = [_heading(cell) for cell in header[header[0] == "#" and delimiter == " " :]]
            if set(required) <= {name for name, _ in headings}:
                rows = [(line, cells) for line, cells in lines[start + 1 :] if cells != header]
                return _rows(path, headings, rows, delimiter)
    raise InputError(f"{path}: expected a header that names the columns {', '.join(required)}")


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in lines if any(cells)]


def _heading(cell: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(cell.lstrip("# ").lower())
    assert found
    return found[1].replace(" ", "_"), (found[2] or found[3] or "").strip()


def _rows(
    path: PathLike,
    headings: Sequence[tuple[str, str]],
    lines: Sequence[tuple[int, list[str]]],
    delimiter: str,
) -> list[Row]:
    names, units, rows = [name for name, _ in headings], dict(headings), []
    if twice := [name for name in units if name and names.count(name) > 1]:
        raise InputError(f"{path}: has two columns named '{printable(twice[0])}'")
    width = max(place for place, name in enumerate(names) if name) + 1
    for line, cells in lines:
        if cells[0].startswith("#") and len(cells) < width:
            continue
        if any(cells[width:]):
            hint = "; write decimals with a point" if delimiter == "," else ""
            raise InputError(f"{path}: line {line}: has more cells than the header's {width}{hint}")
        rows.append(Row(line, dict(zip(names, cells, strict=False)), units, delimiter != ","))
    if not rows:
        raise InputError(f"{path}: has no rows under its header")
    return rows
