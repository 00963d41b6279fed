"""Which candidates the pilot is offered in one eye: not the target, and none that is done."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from uvms_vision.detection.candidates import Candidate
from uvms_vision.detection.census import Census, Individual
from uvms_vision.detection.settings import CensusSettings
from uvms_vision.imaging.boxes import Box, centre_of, contains, visible_part
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.mission.state import Cause, Mode

_DETECTOR_SILENT_NS = 10 * NANOSECONDS


class Offers:
    """It does no work until a detector is heard."""

    def __init__(self, settings: CensusSettings) -> None:
        self._census = Census(settings)
        self._stamp_ns = 0
        self._heard_ns: int | None = None
        self._target: tuple[int, Individual] | None = None
        self._is_tracked = False
        self._cause: int = Cause.STARTED

    def add_candidates(self, stamp_ns: int | None, candidates: Sequence[Candidate]) -> None:
        self._heard_ns = self._stamp_ns
        self._census.add_candidates(stamp_ns or self._stamp_ns, candidates)

    def follow(self, target_id: int, stamp_ns: int, box: Box | None) -> None:
        """The tracker's box, or None while it is not tracking."""
        self._is_tracked = box is not None
        if box is None:
            return
        if not self._target or self._target[0] != target_id:
            one = self._census.identify(stamp_ns, box)
            self._target = (target_id, one) if one else None
        if self._target:
            self._census.pin(self._target[1], stamp_ns, box)

    def hear_mission(self, target_id: int | None, mode: int, cause: int) -> None:
        """A cause outlasts its target, so only the news of it counts."""
        is_done = mode == Mode.READY or (cause == Cause.DONE and self._cause != Cause.DONE)
        self._cause = cause
        if is_done and self._target and self._target[0] == target_id:
            self._target[1].is_settled = True

    def in_frame(self, frame: Frame) -> list[dict[str, Any]]:
        """For the page, the best first."""
        self._stamp_ns = frame.stamp_ns
        if self._heard_ns is None:
            return []
        self._census.add_frame(frame)
        is_heard = abs(frame.stamp_ns - self._heard_ns) < _DETECTOR_SILENT_NS
        taken = [one.box for one in self._census.individuals if one.is_settled or self._is_target(one)]
        return [
            {"id": one.number, "box": [round(side, 1) for side in box], "score": one.score, "state": state}
            for one in self._census.in_view
            if (state := self._state(one, taken, is_heard)) and (box := visible_part(one.box, frame.size))
        ]

    def _state(self, one: Individual, taken: list[Box], is_heard: bool) -> str:
        if self._is_target(one):
            return "target"
        if one.is_settled:
            return "done"
        # From close by, the detector may box another part of the same animal.
        is_taken = any(
            contains(box, centre_of(one.box)) or contains(one.box, centre_of(box)) for box in taken
        )
        return "offered" if is_heard and one.sightings and not (is_taken or one.is_cut) else ""

    def _is_target(self, one: Individual) -> bool:
        return bool(self._is_tracked and self._target and one is self._target[1])
