"""Where to look for a lost target: the whole frame, a bounded share of it at a time."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from uvms_vision.tracking.features import MODEL_CELLS, Grid
from uvms_vision.tracking.pose import Pose

TILE_CELLS = 96
TILES_A_FRAME = 4
LOOKS = ((1.0, False), (1.0, True), (1.3, False), (0.77, False), (1.0, False), (1.7, True), (0.6, True))
"""For each pass over the frame in turn: the zoom, and whether to look for the first view."""


@dataclass(frozen=True)
class Tile:
    pose: Pose
    """The target as it would be at the tile's centre."""
    side: int
    """Cells."""
    first_view: bool


class Sweep:
    def __init__(self, grid: Grid, first: Pose, frame: tuple[int, int]) -> None:
        self._target, self._first, self._frame = grid.target, first, np.array(frame)
        self.restart()

    def restart(self) -> None:
        self._looks = itertools.cycle(LOOKS)
        self._waiting: list[Tile] = []

    def tiles(self, pose: Pose) -> list[Tile]:
        """This frame's share. Each pass starts nearest to `pose`, the prediction."""
        if not self._waiting:
            self._waiting = self._plan(pose, *next(self._looks))
            self._waiting.sort(key=lambda tile: math.dist(tile.pose.centre, pose.centre))
        share, self._waiting = self._waiting[:TILES_A_FRAME], self._waiting[TILES_A_FRAME:]
        return share

    def _plan(self, pose: Pose, zoom: float, first_view: bool) -> list[Tile]:
        # Whatever hid the target may have twisted the last pose; the first view's shape is sound.
        shape = self._first if first_view else pose
        pose = Pose(pose.centre, shape.size * (zoom * pose.span / shape.span), shape.angle)
        step = pose.axes / self._target
        # The tiles turn with the target, so cover the frame's bounds along the target's axes.
        extent = np.abs(np.linalg.inv(step)) @ self._frame
        margin = self._target.max()
        counts = np.ceil(extent / (TILE_CELLS - margin))
        side = fft.next_fast_len(max(math.ceil((extent / counts).max() + margin), MODEL_CELLS), real=True)
        places = (np.argwhere(np.ones(counts.astype(int))) + 0.5) / counts - 0.5
        return [
            Tile(pose.at(self._frame / 2 + step @ (place * extent)), side, first_view) for place in places
        ]
