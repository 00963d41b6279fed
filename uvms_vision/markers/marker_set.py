"""Which markers to expect: their sizes and names, and the boards that they are part of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from uvms_vision.arrays import Array
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.optics.geometry import make_pose


@dataclass(frozen=True, eq=False)
class MarkerSet:
    dictionary: Dictionary | None = None
    """None leaves it to the settings."""
    size: float = 0.0
    """Of the ids that have none of their own. Zero leaves it to the settings."""
    sizes: Mapping[int, float] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)
    boards: Mapping[str, Mapping[int, Array]] = field(default_factory=dict)
    """By name, the 4x4 board_from_marker of each of a board's ids."""

    def name_of(self, number: int) -> str:
        return self.names.get(number, f"marker_{number}")

    def board_of(self, number: int) -> str:
        return next((name for name, members in self.boards.items() if number in members), "")


def grid_layout(columns: int, rows: int, pitch: float, first: int = 0) -> dict[int, Array]:
    """A board whose ids run in reading order, with its origin in its middle."""
    return {
        first + row * columns + column: make_pose(
            translation=(pitch * (column - (columns - 1) / 2), pitch * ((rows - 1) / 2 - row), 0.0)
        )
        for row in range(rows)
        for column in range(columns)
    }
