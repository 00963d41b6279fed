"""Where to look for a lost target: the whole frame, a bounded share of it at a time."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from uvms_vision.flow import Motion
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.likelihood.features import MODEL_CELLS, SEARCH_CELLS
from uvms_vision.tracking.likelihood.target_model import Match, TargetModel
from uvms_vision.tracking.peaks import REACH, highest
from uvms_vision.tracking.pose import Pose

CANDIDATES = 3
PROMISING = 0.25
"""The likeness from which a match is fitted further, and looked at again in the next frame."""
TILE_CELLS = 96
TILES_A_FRAME = 4
HURRY = 5
"""Frames after a cut in which so many tiles are swept. Otherwise it is one, the nearest first."""
LOOKS = ((1.0, False), (1.0, True), (1.3, False), (0.77, False), (1.0, False), (1.7, True), (0.6, True))
"""For each pass over the frame in turn: the zoom, and whether to look for the first view."""


@dataclass(frozen=True)
class Tile:
    pose: Pose
    """The target as it would be at the tile's centre."""
    side: int
    """Cells."""
    first_view: bool


class Search:
    def __init__(self, model: TargetModel, first: Pose, frame: tuple[int, int]) -> None:
        self._model, self._first, self._frame = model, first, np.array(frame)
        self._target = model.grid.target
        self._sighted = True
        self.restart()

    def restart(self) -> None:
        self._looks = itertools.cycle(LOOKS)
        self._age, self._is_cut = 0, False
        self._waiting: list[Tile] = []
        self._suspect: Pose | None = None

    def candidates(self, view: FrameWindows, predicted: Pose, camera: Motion | None) -> list[Match]:
        """The best matches in this frame's share of the sweep, and around the last frame's best."""
        model, peaks = self._model, []
        if camera is None and self._sighted:
            # The picture has changed altogether, so what was swept may hold the target now.
            self.restart()
            self._is_cut = True
        self._sighted = camera is not None
        tiles = self._tiles(predicted)
        if self._suspect:
            tiles.append(Tile(self._suspect.moved(camera or Motion()), SEARCH_CELLS, False))
        for tile in tiles:
            window = model.window(view, tile.pose, tile.side)
            score = model.appearance.response(window, tile.first_view)
            peaks += [(height, window, score, cell) for height, cell in highest(score, CANDIDATES, REACH)]
        peaks.sort(key=lambda peak: -peak[0])
        matches = [model.match(view, *peak[1:], followed=False) for peak in peaks[:CANDIDATES]]
        best, *others = sorted(matches, key=lambda match: -match.likeness)
        self._suspect = None
        if best.likeness > PROMISING:
            best = model.refitted(view, best, followed=False)
            self._suspect = best.pose
        return [best, *others]

    def _tiles(self, pose: Pose) -> list[Tile]:
        """This frame's share. Each pass starts nearest to `pose`, the prediction."""
        if not self._waiting:
            self._waiting = self._plan(pose, *next(self._looks))
            self._waiting.sort(key=lambda tile: math.dist(tile.pose.centre, pose.centre))
        count = TILES_A_FRAME if self._is_cut and self._age < HURRY else 1
        self._age += 1
        share, self._waiting = self._waiting[:count], self._waiting[count:]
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
        places = ((np.argwhere(np.ones(counts.astype(int))) + 0.5) / counts - 0.5) * extent
        return [Tile(pose.at(self._frame / 2 + step @ place), side, first_view) for place in places]
