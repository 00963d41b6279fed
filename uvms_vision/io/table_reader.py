"""Reads a table by the names of its columns, as a person or a spreadsheet saved it."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from uvms_vision.errors import InputError
from uvms_vision.io.documents import parse_number
from uvms_vision.io.text import UNDECODABLE, PathLike, naming, printable, read_text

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


@dataclass(frozen=True)
class Table:
    header: list[str]
    """In lower case."""
    delimiter: str
    lines: Iterator[tuple[int, list[str]]]
    """The number and the cells of each line under the header, but for empty ones and repeated headers."""


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Try each delimiter on the first lines."""
    for delimiter in _DELIMITERS:
        lines = _split(text, delimiter)
        with suppress(InputError):
            for _, cells in islice(lines, _LINES_ABOVE_HEADER):
                # NumPy starts a header with "# ", which spaces would make a cell of.
                header = [cell.lstrip("# ").lower() for cell in cells[cells[0] == "#" and delimiter == " " :]]
                if is_header(header):
                    return Table(header, delimiter, (line for line in lines if line[1] != cells))
    return None


def read_rows(path: PathLike, required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names every required column. Names are in lower case.

    Empty rows, comments and repeated headers are skipped.
    """
    table = find_table(read_text(path), lambda header: set(required) <= dict(map(_heading, header)).keys())
    with naming(path):
        if table is None:
            raise InputError(f"expected a header that names the columns {', '.join(required)}")
        return _rows(table)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = (found[0] for found in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: is not a table: {error}") from None


def _heading(cell: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(cell)
    assert found
    return found[1].replace(" ", "_"), (found[2] or found[3] or "").strip()


def _rows(table: Table) -> list[Row]:
    headings, delimiter = [_heading(cell) for cell in table.header], table.delimiter
    names, units, rows = [name for name, _ in headings], dict(headings), []
    if twice := [name for name in units if name and names.count(name) > 1]:
        raise InputError(f"has two columns named '{printable(twice[0])}'")
    width = max(place for place, name in enumerate(names) if name) + 1
    for line, cells in table.lines:
        if cells[0].startswith("#") and len(cells) < width:
            continue
        if any(cells[width:]):
            hint = "; write decimals with a point" if delimiter == "," else ""
            raise InputError(f"line {line}: has more cells than the header's {width}{hint}")
        rows.append(Row(line, dict(zip(names, cells, strict=False)), units, delimiter != ","))
    if not rows:
        raise InputError("has no rows under its header")
    return rows
