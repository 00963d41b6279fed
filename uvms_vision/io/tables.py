"""CSV tables that are whole after every row, and safe to open in a spreadsheet."""

import csv
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from numbers import Integral, Real
from pathlib import Path
from types import SimpleNamespace

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.text import PathLike, naming

_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Seconds:
    """A stamp for a table, exact to the nanosecond, which a float of seconds since 1970 is not."""

    stamp_ns: int

    def __str__(self) -> str:
        whole, fraction = divmod(abs(self.stamp_ns), NANOSECONDS)
        return f"{'-' if self.stamp_ns < 0 else ''}{whole}.{fraction:09d}"


class TableWriter:
    """Writes the header at once. None and NaN become empty cells. Use it with `contextlib.closing`."""

    def __init__(self, path: PathLike, columns: Sequence[str]) -> None:
        self.path = Path(path)
        self._width = len(columns)
        with naming(path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("wb", buffering=0)
        self._writer = csv.writer(SimpleNamespace(write=self._append), lineterminator="\n")
        self.write(columns)

    def write(self, row: Sequence[object]) -> None:
        if len(row) != self._width:
            raise ValueError(f"expected {self._width} cells, got {len(row)}")
        with naming(self.path):
            self._writer.writerow(map(_cell, row))

    def close(self) -> None:
        with naming(self.path):
            self._file.close()

    def _append(self, line: str) -> None:
        data, written = line.encode(errors="replace"), 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError:
            # A full disk takes part of a row, whose last number would read as another.
            if written:
                self._file.truncate(self._file.seek(-written, os.SEEK_CUR))
            raise


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Enum):
        value = value.value
    # Most cells are floats, and the abstract types are slow to check.
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, Seconds | Integral):
        return str(value)
    text = "".join(c if c.isprintable() else " " for c in str(value))
    # A spreadsheet would run such text as a formula; where commas are decimal, so too after a semicolon.
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";")
    )
