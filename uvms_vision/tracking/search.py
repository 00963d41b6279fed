"""Where to look for a lost target: the whole frame, a bounded share of it at a time."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from uvms_vision.tracking.features import Grid
from uvms_vision.tracking.pose import Pose

TILE_CELLS = 96
TILES_A_FRAME = 3
LOOKS = ((1.0, False), (1.0, True), (1.3, False), (1.0, False), (0.77, False), (1.7, False), (0.6, False))
"""For each pass over the frame in turn: the zoom, and whether to look for the first view."""


class Sweep:
    def __init__(self, grid: Grid, frame: tuple[int, int]) -> None:
        self._target, self._frame = grid.target, np.array(frame)
        self.restart()

    def restart(self) -> None:
        self._looks = itertools.cycle(LOOKS)
        self._waiting: list[tuple[Pose, int, bool]] = []

    def tiles(self, pose: Pose) -> Iterator[tuple[Pose, int, bool]]:
        """This frame's windows: the pose at the centre, the side in cells, and which view to look for."""
        if not self._waiting:
            self._plan(pose)
        for _ in range(min(TILES_A_FRAME, len(self._waiting))):
            yield self._waiting.pop()

    def _plan(self, pose: Pose) -> None:
        zoom, first_view = next(self._looks)
        pose = Pose(pose.centre, pose.size * zoom, pose.angle)
        step = pose.axes / self._target
        # The tiles turn with the target, so cover the frame's bounds along the target's axes.
        extent = np.abs(np.linalg.inv(step)) @ self._frame
        margin = self._target.max()
        counts = np.ceil(extent / (TILE_CELLS - margin))
        side = max(fft.next_fast_len(math.ceil((extent / counts).max() + margin), real=True), 32)
        for index in np.ndindex(*counts.astype(int)):
            centre = self._frame / 2 + step @ (((np.array(index) + 0.5) / counts - 0.5) * extent)
            self._waiting.append((pose.at(centre), side, first_view))
