"""A printed chessboard, plain or with ArUco markers in its white squares (ChArUco)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

_SIDES = (3, 60)
_SQUARES = (0.001, 0.5)


@dataclass(frozen=True)
class Board:
    """Its frame has x along a row and y down a column, from the first inner corner."""

    columns: int
    rows: int
    """Both count inner corners, which are one fewer than the squares."""
    square: float
    marker: float | None = None
    """The side of a marker's black border, on a ChArUco board."""
    dictionary: str = "DICT_4X4_50"

    def __post_init__(self) -> None:
        if not _SIDES[0] <= min(self.columns, self.rows) <= max(self.columns, self.rows) <= _SIDES[1]:
            raise InputError("a board needs {} to {} inner corners each way".format(*_SIDES))
        if not _SQUARES[0] <= self.square <= _SQUARES[1]:
            hint = f"; if that is millimetres, write {self.square / 1000:g}" if self.square >= 1 else ""
            raise InputError(f"square: {self.square:g} is outside {_SQUARES[0]:g} to {_SQUARES[1]:g} m{hint}")
        if self.marker is not None and not 0.2 * self.square <= self.marker <= 0.9 * self.square:
            raise InputError(
                f"marker: expected 20 to 90 % of the square's {self.square:g} m, got {self.marker:g}"
            )

    @property
    def points(self) -> Array:
        """The inner corners, row by row."""
        x, y = np.meshgrid(np.arange(self.columns), np.arange(self.rows))
        return self.square * np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])

    def marker_centres(self, starts_white: bool = False) -> Array:
        """(markers, 2), by id. OpenCV before 4.6 starts white if the rows of squares are even in number."""
        x, y = np.meshgrid(np.arange(self.columns + 1), np.arange(self.rows + 1))
        white = (x + y) % 2 != starts_white
        return self.square * (np.column_stack([x[white], y[white]]) - 0.5)
