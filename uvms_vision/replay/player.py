"""Plays a recording into perception: pairs the frames, obeys the selections, and notes what happened."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture, Synchroniser
from uvms_vision.markers import Marker, MarkerFinder
from uvms_vision.messages.target import selection_from, vector_from
from uvms_vision.pipeline.perception import Perception
from uvms_vision.pipeline.surface import SurfaceStage
from uvms_vision.ranging.sighting import IDLE, Selection, Sighting
from uvms_vision.replay.clock import GapCounter, is_jump
from uvms_vision.replay.frame_results import Event, EventKind, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording, Input

_TRUTHS_KEPT = 256


class Player:
    def __init__(self, job: Job, recording: BaseRecording) -> None:
        self._job, self._perception = job, Perception(recording.rig, job.settings, job.masks)
        self._synchroniser = Synchroniser(job.eyes, job.joint_names, recording.sync)
        self._surface = SurfaceStage(job.surface) if job.rig and not job.files else None
        search = job.markers
        self._finder = MarkerFinder(markers=search.expected, settings=search.settings) if search else None
        self._marker_names: set[str] = set()
        self._clock = recording.clock()
        self._gaps = {eye: GapCounter(period) for eye, period in recording.periods_ns.items()}
        self._frame_ids: dict[str, str] = {}
        self._truths: deque[Input] = deque(maxlen=_TRUTHS_KEPT)
        self._frame = self._time_ns = 0
        self._lost_id: int | None = None

    def run(self, inputs: Iterable[Input]) -> Iterator[FrameResult | Event]:
        for item in inputs:
            self._time_ns = item.time_ns
            yield from self._take(item)
        yield from self._process(self._synchroniser.flush())
        end_ns = self._clock.newest_ns
        for eye, gaps in self._gaps.items():
            if missing := gaps.missing_until(end_ns):
                yield self._event(end_ns, EventKind.MISSING, eye, "the camera stopped early", missing)

    def _take(self, item: Input) -> Iterator[FrameResult | Event]:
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
            self._perception.history.captures.clear()  # So that the box waits for its image.
            yield self._select(item, content)
        elif item.role != "selections":
            yield from self._take_lens(item)
        elif content.release:
            self._perception.release()
            yield self._event(item.stamp_ns, EventKind.RELEASED)
        else:
            yield self._select(item, selection_from(content.header.stamp, content.eye, content.box))

    def _take_image(self, item: Input) -> Iterator[FrameResult | Event]:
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

    def _take_lens(self, item: Input) -> Iterator[Event]:
        rig, eye = self._perception.rig, item.role.removesuffix("_info")
        assert rig, "only a rig asks for camera_info"
        if isinstance(item.content, InputError) and rig.eyes[eye].lens:
            yield self._event(item.stamp_ns, EventKind.BAD_LENS, eye, str(item.content))
        self._perception.rig = item.rig or rig.with_lens(eye, None)

    def _select(self, item: Input, selection: Selection) -> Event:
        try:
            selection = self._perception.select_at(selection)
        except InputError as error:
            return self._event(item.stamp_ns, EventKind.REFUSED, selection.eye, str(error))
        box = "box {:.1f},{:.1f},{:.1f},{:.1f}".format(*selection.box)
        return self._event(
            selection.stamp_ns or 0, EventKind.SELECTED, selection.eye, box, selection=selection
        )

    def _process(self, captures: Iterable[Capture]) -> Iterator[FrameResult | Event]:
        for capture in captures:
            step_ns = capture.stamp_ns - self._clock.newest_ns
            self._clock.advance(capture.stamp_ns)
            if is_jump(step_ns):
                yield self._event(
                    capture.stamp_ns, EventKind.JUMP, detail=f"by {step_ns / NANOSECONDS:.3f} s"
                )
            yield from self._results(capture)
            self._frame += 1

    def _results(self, capture: Capture) -> Iterator[FrameResult | Event]:
        seen = self._perception.observe(capture)
        if seen and seen.problem:
            yield self._event(capture.stamp_ns, EventKind.ABANDONED, detail=seen.problem)
        if seen:
            yield from self._changes(seen.sighting)
        markers, rig = self._find_markers(capture), self._perception.corrected_rig
        if new := sorted({marker.name for marker in markers} - self._marker_names):
            self._marker_names.update(new)
            yield self._event(capture.stamp_ns, EventKind.MARKER, detail=", ".join(new))
        look = FrameResult(
            self._frame, self._clock.elapsed, self._time_ns, capture, self._frame_ids, rig, markers
        )
        if seen is None:
            yield look
            return
        yield TargetResult(
            **vars(look),
            sighting=seen.sighting,
            track=seen.track,
            drift=seen.drift,
            measurement=seen.measurement if rig else None,
            true_range=self._true_range(seen.sighting) if seen.state != IDLE else None,
            surface=self._surface.update(seen) if self._surface else None,
        )

    def _find_markers(self, capture: Capture) -> list[Marker]:
        eyes = self._job.markers.eyes if self._job.markers else ()
        frames = {eye: frame for eye, frame in capture.frames.items() if eye in eyes}
        if not (self._finder and frames):
            return []
        return self._finder.find_in(replace(capture, frames=frames), self._perception.corrected_rig)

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
