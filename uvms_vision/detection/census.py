"""Tells a detector's candidates apart over time, so that each animal is offered, or counted, once."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from uvms_vision.detection.candidates import Candidate
from uvms_vision.detection.picture_motion import PictureMotion, Step
from uvms_vision.detection.settings import CensusSettings
from uvms_vision.imaging.boxes import Box, centre_of, contains, visible_part, visible_share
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
        for one in self.individuals:
            if step and (box := step.carry(one.box)):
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
        boxes = {one: box for one in best if (box := self._carried(one.box, stamp_ns))}
        known = self._matched(boxes)
        # From close by, an animal may be found in pieces.
        wholes = [one.box for one in self.individuals if one.is_settled or one in known.values()]
        for one in self.individuals:
            one.misses += self._is_in_view(one)
        for candidate, one in known.items():
            self._sight(one, boxes[candidate], candidate.score)
        for candidate, box in boxes.items():
            is_piece = any(contains(whole, centre_of(box)) for whole in wholes)
            if candidate not in known and not is_piece and candidate.score >= self.settings.sure_score:
                known[candidate] = self._enter(box)
                self._sight(known[candidate], box, candidate.score)
        for candidate, one in known.items():
            corner, size = np.reshape(candidate.box, (2, 2))
            one.is_cut = bool(min(*corner, *(self._size - corner - size)) < 1)
        self._join_pieces(
            [one for candidate, one in known.items() if candidate.score >= self.settings.sure_score]
        )
        del self.individuals[:-_MOST]
        return known

    def identify(self, stamp_ns: int, box: Box) -> Individual | None:
        """Whoever the pilot or the tracker has boxed, known before or not. None if that picture is gone."""
        if not (self._reaches(stamp_ns) and (carried := self._carried(box, stamp_ns))):
            return None
        near = [one for one in self.individuals if contains(carried, centre_of(one.box))]
        return min(near, key=lambda one: self._distance(one, carried)) if near else self._enter(carried)

    def pin(self, one: Individual, stamp_ns: int, box: Box) -> None:
        """Take a tracker's word for where it is."""
        if self._reaches(stamp_ns) and (carried := self._carried(box, stamp_ns)):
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
        for one in self.individuals:
            for whole in wholes if one.misses and not one.is_settled else ():
                is_comparable = np.prod(whole.box[2:]) < _PIECES * np.prod(one.box[2:])
                if is_comparable and contains(whole.box, centre_of(one.box)):
                    one.part_of = whole
        self.individuals = [one for one in self.individuals if not one.part_of]

    def _distance(self, one: Individual, box: Box) -> float:
        """In sizes. The picture's edge may have cut either box to a sliver."""
        own = visible_part(one.box, self._size) or one.box
        size = np.maximum(one.box[2:], box[2:]).mean() * (1 + _GATE_GROWTH * one.away)
        return float(np.linalg.norm(centre_of(own) - centre_of(box)) / max(size, 1.0))

    def _is_in_view(self, one: Individual) -> bool:
        return visible_share(one.box, self._size) >= _IN_VIEW

    def _reaches(self, stamp_ns: int) -> bool:
        """A picture that is a little newer than ours, as across a tether, is taken for the newest."""
        return bool(self._steps) and self._steps[0][0] <= stamp_ns <= self._steps[-1][0] + JUMP_BACK_NS

    def _carried(self, box: Box, stamp_ns: int) -> Box | None:
        carried: Box | None = box
        for reached_ns, step in self._steps:
            if carried and step and reached_ns > stamp_ns:
                carried = step.carry(carried)
        return carried

    def _matched(self, boxes: dict[Candidate, Box]) -> dict[Candidate, Individual]:
        """The sure candidates choose first, so that a weak one beside it cannot take an animal's place."""
        known: dict[Candidate, Individual] = {}
        for is_sure in (True, False):
            group = [one for one in boxes if (one.score >= self.settings.sure_score) == is_sure]
            free = [one for one in self.individuals if one not in known.values()]
            costs = np.array([[self._distance(one, boxes[new]) for one in free] for new in group])
            costs = costs.reshape(len(group), len(free)).clip(max=_GATE)
            for row, column in zip(*linear_sum_assignment(costs), strict=True):
                if costs[row, column] < _GATE:
                    known[group[row]] = free[column]
        return known
