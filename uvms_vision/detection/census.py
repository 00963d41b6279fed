"""Tells a detector's candidates apart over time, so that each animal is offered, or counted, once."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from uvms_vision.arrays import Array
from uvms_vision.detection.candidates import Candidate
from uvms_vision.detection.picture_motion import PictureMotion, Step
from uvms_vision.detection.settings import CensusSettings
from uvms_vision.imaging.boxes import Box, visible_part, visible_share
from uvms_vision.imaging.frames import JUMP_BACK_NS, NANOSECONDS, Frame, has_jumped_back

_STEPS = 300
"""How many pictures late a detection may be."""
_GATE = 0.7
"""The same animal is found within this many of its sizes."""
_GATE_GROWTH = 0.3
"""Sizes a second, while it is out of the picture and its place is only guessed."""
_IN_VIEW = 0.5
"""Of a box."""
_FADES = 2
"""Looks that miss an individual before it is no longer offered."""
_PIECES = 4
"""The most into which a detector splits one animal."""
_MOST = 200


@dataclass(eq=False)
class Individual:
    number: int
    box: Box
    """In the newest picture, or beyond its edge."""
    seen_ns: int
    score: float = 0.0
    sightings: int = 0
    """By the detector."""
    misses: int = 0
    """Since it was last seen, while it should have been."""
    away: float = 0.0
    """Seconds out of the picture since it was last seen."""
    is_settled: bool = False
    """The pilot is done with it. It is kept for as long as it is in view, found or not."""
    is_cut: bool = False
    """When it was last seen, its box met the picture's edge."""
    part_of: Individual | None = None
    """Set when it turns out to have been a piece of another."""


class Census:
    """Give it every picture, and the candidates of some, however late."""

    def __init__(self, settings: CensusSettings | None = None) -> None:
        self.settings = settings or CensusSettings()
        self.individuals: list[Individual] = []
        self._motion, self._numbers = PictureMotion(), itertools.count(1)
        self._steps: deque[tuple[int, Step | None]] = deque(maxlen=_STEPS)
        """Each with the stamp of the picture that it leads to."""
        self._size = 1, 1

    @property
    def in_view(self) -> list[Individual]:
        """Those worth showing, the best first."""
        shown = [one for one in self.individuals if one.is_settled or one.misses < _FADES]
        return sorted(filter(self._is_in_view, shown), key=lambda one: -one.score)

    def add_frame(self, frame: Frame) -> None:
        stamp_ns, last_ns = frame.stamp_ns, self._steps[-1][0] if self._steps else frame.stamp_ns
        step, self._size = self._motion.step_to(frame.image), frame.size
        if has_jumped_back(stamp_ns, last_ns):
            step = None
        if step is None:
            self._steps.clear()
        self._steps.append((stamp_ns, step))
        kept = []
        carried = _boxes(step.carry(_array(one.box for one in self.individuals))) if step else []
        for one, box in zip(self.individuals, carried, strict=False):
            if box:
                one.box = box
                if not self._is_in_view(one):
                    one.away += max(stamp_ns - last_ns, 0) / NANOSECONDS
                elif one.is_settled:
                    one.seen_ns = stamp_ns
                if stamp_ns - one.seen_ns <= self.settings.memory * NANOSECONDS or not one.away + one.misses:
                    kept.append(one)
        self.individuals = kept

    def add_candidates(self, stamp_ns: int, candidates: Sequence[Candidate]) -> dict[Candidate, Individual]:
        """Returns who each one is, leaving out those that are nobody."""
        if not self._reaches(stamp_ns):
            return {}
        best = sorted(candidates, key=lambda one: -one.score)[:_MOST]
        carried = self._carried([one.box for one in best], stamp_ns)
        boxes = {one: box for one, box in zip(best, carried, strict=True) if box}
        known = self._matched(boxes)
        # From close by, an animal may be found in pieces.
        found = set(known.values())
        wholes = _array(one.box for one in self.individuals if one.is_settled or one in found)
        are_pieces = _hold_centres(wholes, _array(boxes.values())).sum(axis=0) > 0
        for one in self.individuals:
            one.misses += self._is_in_view(one)
        for candidate, one in known.items():
            self._sight(one, boxes[candidate], candidate.score)
        for (candidate, box), is_piece in zip(boxes.items(), are_pieces, strict=True):
            if candidate not in known and not is_piece and candidate.score >= self.settings.sure_score:
                known[candidate] = self._enter(box)
                self._sight(known[candidate], box, candidate.score)
        for candidate, one in known.items():
            x, y, width, height = candidate.box
            one.is_cut = min(x, y, self._size[0] - x - width, self._size[1] - y - height) < 1
        self._join_pieces(
            [one for candidate, one in known.items() if candidate.score >= self.settings.sure_score]
        )
        del self.individuals[:-_MOST]
        return known

    def identify(self, stamp_ns: int, box: Box) -> Individual | None:
        """Whoever the pilot or the tracker has boxed, known before or not. None if that picture is gone."""
        if not (self._reaches(stamp_ns) and (carried := self._carried([box], stamp_ns)[0])):
            return None
        (are_inside,) = _hold_centres(_array([carried]), _array(one.box for one in self.individuals))
        near = list(itertools.compress(self.individuals, are_inside))
        return near[int(np.argmin(self._distances([carried], near)))] if near else self._enter(carried)

    def pin(self, one: Individual, stamp_ns: int, box: Box) -> None:
        """Take a tracker's word for where it is."""
        if self._reaches(stamp_ns) and (carried := self._carried([box], stamp_ns)[0]):
            one.box, one.seen_ns, one.misses, one.away = carried, self._steps[-1][0], 0, 0.0
            one.part_of = None
            if one not in self.individuals:
                self.individuals.append(one)

    def _enter(self, box: Box) -> Individual:
        self.individuals.append(Individual(next(self._numbers), box, self._steps[-1][0]))
        return self.individuals[-1]

    def _sight(self, one: Individual, box: Box, score: float) -> None:
        one.box, one.score, one.seen_ns = box, score, self._steps[-1][0]
        one.sightings, one.misses, one.away = one.sightings + 1, 0, 0.0

    def _join_pieces(self, wholes: list[Individual]) -> None:
        missed = [one for one in self.individuals if one.misses and not one.is_settled]
        large, small = (_array(one.box for one in group) for group in (wholes, missed))
        is_comparable = large[:, None, 2:].prod(axis=2) < _PIECES * small[:, 2:].prod(axis=1)
        for whole, piece in np.argwhere(is_comparable & _hold_centres(large, small)):
            missed[piece].part_of = wholes[whole]
        self.individuals = [one for one in self.individuals if not one.part_of]

    def _distances(self, boxes: list[Box], individuals: list[Individual]) -> Array:
        """In sizes, a row for each box. The picture's edge may have cut either box to a sliver."""
        new, whole = _array(boxes)[:, None], _array(one.box for one in individuals)
        visible = _array(visible_part(one.box, self._size) or one.box for one in individuals)
        sizes = np.maximum(whole[:, 2:], new[..., 2:]).mean(axis=2)
        sizes *= [1 + _GATE_GROWTH * one.away for one in individuals]
        return np.linalg.norm(_centres(visible) - _centres(new), axis=2) / np.maximum(sizes, 1.0)

    def _is_in_view(self, one: Individual) -> bool:
        return visible_share(one.box, self._size) >= _IN_VIEW

    def _reaches(self, stamp_ns: int) -> bool:
        """A picture that is a little newer than ours, as across a tether, is taken for the newest."""
        return bool(self._steps) and self._steps[0][0] <= stamp_ns <= self._steps[-1][0] + JUMP_BACK_NS

    def _carried(self, boxes: list[Box], stamp_ns: int) -> list[Box | None]:
        carried = _array(boxes)
        for reached_ns, step in self._steps:
            if step and reached_ns > stamp_ns:
                carried = step.carry(carried)
        return _boxes(carried)

    def _matched(self, boxes: dict[Candidate, Box]) -> dict[Candidate, Individual]:
        """The sure candidates choose first, so that a weak one beside it cannot take an animal's place."""
        known: dict[Candidate, Individual] = {}
        for is_sure in (True, False):
            group = [one for one in boxes if (one.score >= self.settings.sure_score) == is_sure]
            taken = set(known.values())
            free = [one for one in self.individuals if one not in taken]
            costs = self._distances([boxes[one] for one in group], free).clip(max=_GATE)
            for row, column in zip(*linear_sum_assignment(costs), strict=True):
                if costs[row, column] < _GATE:
                    known[group[row]] = free[column]
        return known


def _array(boxes: Iterable[Box]) -> Array:
    return np.array(list(boxes), float).reshape(-1, 4)


def _boxes(rows: Array) -> list[Box | None]:
    return [None if math.isnan(row[2]) else tuple(row) for row in rows.tolist()]


def _centres(boxes: Array) -> Array:
    return boxes[..., :2] + boxes[..., 2:] / 2


def _hold_centres(outer: Array, inner: Array) -> Array:
    """For each outer box, whether the centre of each inner one lies in it."""
    return (np.abs(_centres(inner) - _centres(outer[:, None])) <= outer[:, None, 2:] / 2).all(axis=2)
