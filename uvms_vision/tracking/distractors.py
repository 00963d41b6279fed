"""Look-alikes near the target. Each is followed too, so that it is not taken for the target as they cross."""

from dataclasses import dataclass, field

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion
from uvms_vision.tracking.likelihood.features import Window
from uvms_vision.tracking.peaks import climb, summit
from uvms_vision.tracking.pose import Pose

STRONG = 0.5
"""The share of the target's score from which another peak is watched."""
ALIKE = 0.6
"""The share that makes it a look-alike, once it has been seen a few times."""
APART = 0.8
"""Boxes. Nearer than this the two peaks pull at each other, and the distractor keeps to its course."""
SAME = 0.3
"""Boxes: a match this near a distractor is the distractor."""
SIGHTINGS = 3
MISSES = 3
MOST = 4
REACH = 2
"""Cells from its prediction within which a distractor is looked for."""
GAIN = 0.2
CREEP = 0.005
"""Boxes a frame. Enough to undo the drift of the flow, and too little for the target to carry one off."""
PERSISTENCE = 0.97
FORGOTTEN = 4.0
"""Boxes from the target."""


@dataclass(eq=False)
class _Distractor:
    centre: Array
    velocity: Array = field(default_factory=lambda: np.zeros(2))
    """Over the seabed, in pixels a frame."""
    sightings: int = 1
    misses: int = 0
    is_alike: bool = False


class Distractors:
    def __init__(self) -> None:
        self._all: list[_Distractor] = []
        self._height = 1.0

    def predict(self, camera: Motion | None) -> None:
        if camera is None:
            self._all = []
            return
        for each in self._all:
            each.velocity *= PERSISTENCE
            each.centre = camera.apply(each.centre) + each.velocity

    def distance(self, pose: Pose) -> float:
        """To the nearest look-alike, in boxes."""
        return min((pose.distance(each.centre) for each in self._all if each.is_alike), default=np.inf)

    def suppress(self, window: Window, score: Array) -> Array:
        """The score map, less the peaks that look-alikes account for."""
        for each in self._all:
            if each.is_alike:
                along = np.arange(len(score)) - window.cells(each.centre)[:, None]
                x, y = np.exp(-((along * np.hypot(*window.step)[:, None] / (SAME * window.pose.span)) ** 4))
                score = score * (1 - np.outer(y, x))
        return score

    def follow(self, window: Window, score: Array, target: Pose) -> None:
        """Move each to its peak in a score map, and drop those that have none."""
        for each in self._all:
            cell = window.cells(each.centre)
            if not (cell.min() >= REACH and cell.max() < len(score) - REACH - 1):
                each.misses += not each.is_alike
                continue
            (peak,) = climb(score, cell[None], REACH)
            share = float(score[peak[1], peak[0]]) / self._height
            is_there = share > STRONG
            miss = window.pixels(summit(score, peak)) - each.centre
            if target.distance(each.centre) < APART:
                each.centre += is_there * miss * min(1.0, CREEP * target.span / (np.hypot(*miss) + 1e-9))
                each.misses += not each.is_alike
            elif is_there:
                each.centre += miss
                each.velocity += GAIN * miss
                each.sightings, each.misses = each.sightings + 1, 0
                each.is_alike |= each.sightings >= SIGHTINGS and share > ALIKE
            else:
                each.misses += 1
        self._all = [
            each for each in self._all if each.misses < MISSES and target.distance(each.centre) < FORGOTTEN
        ]

    def discover(self, window: Window, score: Array, target: Pose, height: float, peaks: Array) -> None:
        """Begin to watch the strong ones of the `peaks` that particles reached. The target's has `height`."""
        self._height += 0.3 * (max(height, 0.01) - self._height)
        places = window.pixels(peaks[score[peaks[:, 1], peaks[:, 0]] > STRONG * self._height])
        for place in places[np.hypot(*(places - target.centre).T) > APART * target.span]:
            pose = target.at(place)
            if len(self._all) < MOST and all(pose.distance(each.centre) > APART for each in self._all):
                self._all.append(_Distractor(pose.centre))
