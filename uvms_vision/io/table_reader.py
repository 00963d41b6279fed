"""Reads a table by the names of its columns, as a person or a spreadsheet saved it."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.table_numbers import cell_number, has_decimal_commas
from uvms_vision.io.text import UNDECODABLE, PathLike, naming, printable, read_text

METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
RADIANS = {"": 1.0, "rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
PIXELS = {"": 1.0, "px": 1.0}

_DELIMITERS = ",;\t| "
_UNIT = re.compile(r"[ _](mm|cm|m|px|rad|deg)$|[(\[]([^()\[\]]*)[)\]]$")
_SPELLINGS = {
    **dict.fromkeys(["pixel", "pixels", "pix"], "px"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    "-": "",
}
_LINES_ABOVE_HEADER = 30
_LINES_UNDER_HEADER = 4
_SAMPLED_CELLS = 20_000

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]
    units: Mapping[str, str]
    """As the headings give them, `x (mm)` or `x_mm`, or a row of units under them."""
    decimal_commas: bool
    grouped: frozenset[str] = frozenset()
    """The columns that mark thousands."""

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
        with naming(f"line {self.line}: {column}"):
            number = cell_number(text, self.decimal_commas, may_group=column in self.grouped)
        if math.isnan(number):
            raise self.refusal(column, f"expected a number, got '{printable(text, 60)}'")
        return number * units[unit]

    def refusal(self, column: str, cause: str) -> InputError:
        return InputError(f"line {self.line}: {column}: {cause}")


@dataclass(frozen=True)
class Table:
    header: list[str]
    """In lower case."""
    delimiter: str
    lines: Iterator[Line]
    """The number and the cells of each line under the header, but for empty ones and repeated headers."""


class Columns:
    """A table's cells by their columns' names, which are in lower case and without their units.

    `measures` are the columns of numbers that tell the decimal mark. `aliases` gives other tools' names ours.
    """

    def __init__(
        self,
        text: str,
        required: Sequence[str],
        measures: Sequence[str],
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        def headings(header: list[str]) -> list[tuple[str, str]]:
            found = [_heading(cell) for cell in header]
            free = {old: new for old, new in (aliases or {}).items() if new not in dict(found)}
            return [(free.get(name, name), unit) for name, unit in found]

        table = find_table(text, lambda header: set(required) <= dict(headings(header)).keys())
        if table is None:
            raise InputError(f"has no header line that names the columns {', '.join(required)}")
        self._names = [name for name, _ in headings(table.header)]
        self.units = dict(headings(table.header))
        self._width = max(place for place, name in enumerate(self._names) if name) + 1
        self._places = [self._place(name) for name in measures if name in self.units]
        self._lines = self._body(table, max(map(self._place, required)) + 1)
        self.line_numbers = [number for number, _ in self._lines]
        step = len(self._lines) * len(self._places) // _SAMPLED_CELLS + 1
        sample = [cells[place] for _, cells in self._lines[::step] for place in self._places]
        if not re.search("[.,]", "".join(sample)):
            sample = [cell for _, cells in self._lines[::step] for cell in cells]
        self.decimal_commas = has_decimal_commas(sample, table.delimiter)

    def cells(self, name: str) -> list[str]:
        place = self._place(name)
        return [cells[place] for _, cells in self._lines]

    def is_grouped(self, name: str) -> bool:
        """Whether some cell of the column has both marks, which shows that it marks thousands."""
        return any("," in cell and "." in cell for cell in self.cells(name))

    def numbers(self, name: str, *, may_group: bool = False) -> Array:
        """NaN where a cell holds none."""
        cells = self.cells(name)
        if not (self.decimal_commas or "_" in "".join(cells)):
            with suppress(ValueError):
                values = np.array(list(map(float, cells)))
                return np.where(np.isfinite(values), values, np.nan)
        may_group, numbers = may_group or self.is_grouped(name), []
        try:
            for cell in cells:
                numbers.append(cell_number(cell, self.decimal_commas, may_group=may_group))
        except InputError as error:
            raise InputError(f"line {self.line_numbers[len(numbers)]}: {name}: {error}") from None
        return np.array(numbers)

    def rows(self) -> list[Row]:
        grouped = frozenset(name for name in self.units if name and self.is_grouped(name))
        return [
            Row(
                n,
                dict(zip(self._names, cells, strict=False)),
                self.units,
                self.decimal_commas,
                grouped=grouped,
            )
            for n, cells in self._lines
        ]

    def _place(self, name: str) -> int:
        if self._names.count(name) > 1:
            raise InputError(f"has two columns named {printable(name)}")
        return self._names.index(name)

    def _body(self, table: Table, needed: int) -> list[Line]:
        lines = (line for line in table.lines if not self._is_comment(line[1]))
        first = list(islice(lines, _LINES_UNDER_HEADER + 1))
        notes = []
        while len(first) > 1 and self._take_units(first[0][1]):
            notes.append(first.pop(0)[1])
        body = []
        for number, cells in chain(first, lines):
            if cells in notes:
                continue
            if len(cells) < needed or any(cells[self._width :]):
                hint = "; write decimals with a point" * (table.delimiter == "," and len(cells) > needed)
                raise InputError(
                    f"line {number}: has {len(cells)} cells, but the header has {self._width}{hint}"
                )
            body.append((number, cells + [""] * (self._width - len(cells))))
        if not body:
            raise InputError("has no rows under its header")
        return body

    def _is_comment(self, cells: list[str]) -> bool:
        """A view may be called #3."""
        return cells[0].startswith("#") and (
            len(cells) < self._width or not self._has_number(cells) or 0 in self._places
        )

    def _has_number(self, cells: list[str]) -> bool:
        return any(re.match(r"[-+]?[.,]?[0-9]|nan$", cells[p], re.I) for p in self._places if p < len(cells))

    def _take_units(self, cells: list[str]) -> bool:
        """Whether the line still belongs to the header, as TrackMate's longer names and its units do."""
        if self._has_number(cells):
            return False
        for name, cell in zip(self._names, cells, strict=False):
            word = _SPELLINGS.get(cell.lower(), cell.lower())
            unit = _heading(cell.lower())[1] or (word if word in {*METRES, *RADIANS, *PIXELS} else "")
            is_other_unit = not unit and re.fullmatch(
                "[µμun]m|microns?|in(ch)?(es)?|ft|(milli|centi)met.*", word
            )
            self.units[name] = self.units[name] or (word if is_other_unit else unit)
        return True


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Try each delimiter on the first lines."""
    for delimiter in _DELIMITERS:
        lines = _split(text, delimiter)
        with suppress(InputError):
            for _, cells in islice(lines, _LINES_ABOVE_HEADER):
                # NumPy starts a header with "# ", which spaces would make a cell of.
                header = _lowered(cells[cells[0] == "#" and delimiter == " " :])
                if is_header(header):
                    return Table(header, delimiter, _without_repeats(lines, _lowered(cells)))
    return None


def read_rows(path: PathLike, required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names every required column. All but `view` hold numbers.

    Empty rows, comments and repeated headers are skipped.
    """
    text = read_text(path)
    with naming(path):
        return Columns(text, required, [name for name in required if name != "view"]).rows()


def _without_repeats(lines: Iterator[Line], header: list[str]) -> Iterator[Line]:
    # The last cell alone settles nearly every line, which is quicker.
    return (line for line in lines if line[1][-1].lower() != header[-1] or _lowered(line[1]) != header)


def _lowered(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ").lower() for cell in cells]


def _split(text: str, delimiter: str) -> Iterator[Line]:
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
    found = _UNIT.search(cell)
    name, unit = (cell[: found.start()], (found[1] or found[2]).strip()) if found else (cell, "")
    return name.strip().replace(" ", "_"), _SPELLINGS.get(unit, unit)
