"""The first half of a replay: pairs the frames, obeys the selections, and tracks in the boxed eye."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.messages.target import selection_from, vector_from
from uvms_vision.pipeline.tracking import TrackingStage
from uvms_vision.ranging.sighting import IDLE, Selection, Sighting
from uvms_vision.replay.clock import GapCounter, is_jump
from uvms_vision.replay.frame_results import Event, EventKind
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording, Input
from uvms_vision.rig import Rig
from uvms_vision.stereo.pairing import Lead
from uvms_vision.tracking import Track

_TRUTHS_KEPT = 256


@dataclass(frozen=True, eq=False)
class TrackedFrame:
    """One frame, with the fields of its `Step` that are known so far."""

    frame: int
    elapsed: float
    time_ns: int
    capture: Capture
    frame_ids: Mapping[str, str]
    sighting: Sighting | None
    lead: Lead | None
    """None while nothing is selected."""
    track: Track | None
    true_range: float | None


TrackingOutput = TrackedFrame | Event | Rig | Lead
"""A rig comes when its lens changes, and a lead alone for each frame on which a late box catches up."""


class TrackingPass:
    def __init__(self, job: Job, recording: BaseRecording) -> None:
        self._job, self._rig = job, recording.rig
        self._leads: list[Lead] = []
        self._stage = TrackingStage(self._rig, recording.tracking, job.masks, self._pair_later)
        self._synchroniser = self._stage.synchroniser
        self._clock = recording.clock()
        self._gaps = {eye: GapCounter(period) for eye, period in recording.periods_ns.items()}
        self._frame_ids: dict[str, str] = {}
        self._truths: deque[Input] = deque(maxlen=_TRUTHS_KEPT)
        self._frame = self._time_ns = 0
        self._lost_id: int | None = None

    def run(self, inputs: Iterable[Input]) -> Iterator[TrackingOutput]:
        for item in inputs:
            self._time_ns = item.time_ns
            yield from self._take(item)
            yield from self._leads
            self._leads.clear()
        yield from self._process(self._synchroniser.flush())
        end_ns = self._clock.newest_ns
        for eye, gaps in self._gaps.items():
            if missing := gaps.missing_until(end_ns):
                yield self._event(end_ns, EventKind.MISSING, eye, "the camera stopped early", missing)

    def _pair_later(self, lead: Lead, _: Rig | None) -> Sighting:
        self._leads.append(lead)
        return lead.sighting

    def _take(self, item: Input) -> Iterator[TrackingOutput]:
        content = item.content
        if item.role in self._job.eyes:
            yield from self._take_image(item)
        elif item.role == "joints":
            yield from self._process(
                self._synchroniser.add_joints(item.stamp_ns, content.name, content.position)
            )
        elif item.role == "truth":
            self._truths.append(item)
        elif item.role == "box":
            self._stage.restart()
            yield self._select(item, content)
        elif item.role != "selections":
            yield from self._take_lens(item)
        elif content.release:
            self._stage.tracker.release()
            yield self._event(item.stamp_ns, EventKind.RELEASED)
        else:
            yield self._select(item, selection_from(content.header.stamp, content.eye, content.box))

    def _take_image(self, item: Input) -> Iterator[TrackingOutput]:
        eye = item.role
        if missing := self._gaps[eye].missing_before(item.stamp_ns):
            yield self._event(item.stamp_ns, EventKind.MISSING, eye, "a gap in the stamps", missing)
        try:
            if isinstance(item.content, InputError):
                raise item.content
            captures = self._synchroniser.add_frame(eye, item.content)
        except InputError as error:
            yield self._event(item.stamp_ns, EventKind.UNUSABLE, eye, str(error), 1)
        else:
            self._frame_ids = {**self._frame_ids, eye: item.frame_id}
            yield from self._process(captures)

    def _take_lens(self, item: Input) -> Iterator[Event | Rig]:
        assert self._rig, "only a rig asks for camera_info"
        eye, refused = item.role.removesuffix("_info"), isinstance(item.content, InputError)
        if refused and self._rig.eyes[eye].lens:
            yield self._event(item.stamp_ns, EventKind.BAD_LENS, eye, str(item.content))
        rig = item.rig or (self._rig.with_lens(eye, None) if self._rig.eyes[eye].lens else self._rig)
        if rig is not self._rig:
            self._rig = self._stage.tracker.rig = rig
            yield rig

    def _select(self, item: Input, selection: Selection) -> Event:
        try:
            selection = self._stage.tracker.select(selection)
        except InputError as error:
            return self._event(item.stamp_ns, EventKind.REFUSED, selection.eye, str(error))
        box = "box {:.1f},{:.1f},{:.1f},{:.1f}".format(*selection.box)
        return self._event(
            selection.stamp_ns or 0, EventKind.SELECTED, selection.eye, box, selection=selection
        )

    def _process(self, captures: Iterable[Capture]) -> Iterator[TrackingOutput]:
        for capture in captures:
            step_ns = capture.stamp_ns - self._clock.newest_ns
            self._clock.advance(capture.stamp_ns)
            if is_jump(step_ns):
                yield self._event(
                    capture.stamp_ns, EventKind.JUMP, detail=f"by {step_ns / NANOSECONDS:.3f} s"
                )
            sighting = self._stage.update(capture, self._rig)
            if self._stage.tracker.problem:
                yield self._event(capture.stamp_ns, EventKind.ABANDONED, detail=self._stage.tracker.problem)
            if sighting:
                yield from self._changes(sighting)
            yield TrackedFrame(
                self._frame,
                self._clock.elapsed,
                self._time_ns,
                capture,
                self._frame_ids,
                sighting,
                self._leads.pop() if self._leads else None,
                self._stage.tracker.track,
                self._true_range(sighting) if sighting and sighting.state != IDLE else None,
            )
            self._frame += 1

    def _changes(self, sighting: Sighting) -> Iterator[Event]:
        was_lost = self._lost_id == sighting.target_id
        if sighting.state == "lost" and not was_lost:
            self._lost_id = sighting.target_id
            yield self._event(sighting.stamp_ns, EventKind.LOST, sighting.lead.eye)
        elif sighting.state == "tracking" and was_lost:
            self._lost_id = None
            yield self._event(sighting.stamp_ns, EventKind.FOUND, sighting.lead.eye)

    def _true_range(self, sighting: Sighting) -> float | None:
        truth = next((item for item in reversed(self._truths) if item.stamp_ns == sighting.stamp_ns), None)
        return float(np.linalg.norm(vector_from(truth.content.point))) if truth else None

    def _event(
        self,
        stamp_ns: int,
        kind: EventKind,
        eye: str = "",
        detail: str = "",
        images: int = 0,
        selection: Selection | None = None,
    ) -> Event:
        elapsed = self._clock.elapsed
        return Event(self._frame, elapsed, self._time_ns, stamp_ns, kind, eye, detail, images, selection)
