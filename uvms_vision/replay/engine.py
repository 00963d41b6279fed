"""Does with a recording's inputs what the tracker, ranging and marker nodes do with their topics."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.frames import NANOSECONDS
from uvms_vision.io.messages import selection_from, vector_from
from uvms_vision.markers import Marker, MarkerFinder
from uvms_vision.ranging import Measurement, measure
from uvms_vision.replay.clock import GapCounter, is_jump
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import Input, Recording
from uvms_vision.rig import Rig
from uvms_vision.sighting import IDLE, Selection, Sighting
from uvms_vision.tracking import Track
from uvms_vision.tracking.stereo import StereoTracker
from uvms_vision.tracking.synchroniser import Capture, Synchroniser

_TRUTHS_KEPT = 256


@dataclass(frozen=True, eq=False)
class Look:
    """One frame, and the markers in it."""

    frame: int
    elapsed: float
    time_ns: int
    """When the input that completed the frame was recorded."""
    capture: Capture
    frame_ids: Mapping[str, str]
    rig: Rig | None
    markers: Sequence[Marker]


@dataclass(frozen=True, eq=False)
class Step(Look):
    """With the target's results too, which every frame has unless the leading eye's image is missing."""

    sighting: Sighting
    track: Track | None
    measurement: Measurement | None
    """None without a rig."""
    true_range: float | None
    """In a simulated dive."""


class Kind(str, Enum):
    """The values are in `events.csv`."""

    SELECTED = "selected"
    RELEASED = "released"
    REFUSED = "selection_refused"
    LOST = "lost"
    FOUND = "found_again"
    ABANDONED = "target_dropped"
    MISSING = "images_missing"
    UNUSABLE = "image_unusable"
    BAD_LENS = "calibration_refused"
    MARKER = "marker_first_seen"
    JUMP = "time_jumped"


@dataclass(frozen=True, eq=False)
class Event:
    """Something that happened before `frame`, or on it."""

    frame: int
    elapsed: float
    time_ns: int
    stamp_ns: int
    kind: Kind
    eye: str = ""
    detail: str = ""
    images: int = 0
    """How many were dropped."""
    selection: Selection | None = None


class Engine:
    def __init__(self, job: Job, recording: Recording) -> None:
        self._job, self._rig = job, recording.rig
        self._tracker = self._new_tracker()
        self._synchroniser = Synchroniser(job.eyes, job.joint_names, job.tracking.sync)
        self._clock = recording.clock()
        self._gaps = {eye: GapCounter(period) for eye, period in recording.periods_ns.items()}
        self._frame_ids: dict[str, str] = {}
        self._truths: deque[Input] = deque(maxlen=_TRUTHS_KEPT)
        self._frame = self._time_ns = 0
        self._lost_id: int | None = None
        search = job.markers
        self._finder = MarkerFinder(markers=search.expected, settings=search.settings) if search else None
        self._marker_names: set[str] = set()

    def run(self, inputs: Iterable[Input]) -> Iterator[Look | Event]:
        for item in inputs:
            self._time_ns = item.time_ns
            yield from self._take(item)
        yield from self._process(self._synchroniser.flush())
        end_ns = self._clock.newest_ns
        for eye, gaps in self._gaps.items():
            if missing := gaps.missing_until(end_ns):
                yield self._event(end_ns, Kind.MISSING, eye, "the camera stopped early", missing)

    def _new_tracker(self) -> StereoTracker:
        return StereoTracker(self._rig, self._job.tracking, dict(self._job.masks))

    def _take(self, item: Input) -> Iterator[Look | Event]:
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
            # A tracker with no past waits for the boxed image, however slow the camera is.
            self._tracker = self._new_tracker()
            yield self._select(item, content)
        elif item.role != "selections":
            yield from self._take_lens(item)
        elif content.release:
            self._tracker.release()
            yield self._event(item.stamp_ns, Kind.RELEASED)
        else:
            yield self._select(item, selection_from(content.header.stamp, content.eye, content.box))

    def _take_image(self, item: Input) -> Iterator[Look | Event]:
        eye = item.role
        if missing := self._gaps[eye].missing_before(item.stamp_ns):
            yield self._event(item.stamp_ns, Kind.MISSING, eye, "a gap in the stamps", missing)
        try:
            if isinstance(item.content, InputError):
                raise item.content
            captures = self._synchroniser.add_frame(eye, item.content)
        except InputError as error:
            yield self._event(item.stamp_ns, Kind.UNUSABLE, eye, str(error), 1)
        else:
            self._frame_ids = {**self._frame_ids, eye: item.frame_id}
            yield from self._process(captures)

    def _take_lens(self, item: Input) -> Iterator[Event]:
        assert self._rig, "only a rig asks for camera_info"
        eye, refused = item.role.removesuffix("_info"), isinstance(item.content, InputError)
        if refused and self._rig.eyes[eye].lens:
            yield self._event(item.stamp_ns, Kind.BAD_LENS, eye, str(item.content))
        self._rig = self._tracker.rig = self._rig.with_lens(eye, None if refused else item.content)

    def _select(self, item: Input, selection: Selection) -> Event:
        try:
            selection = self._tracker.select(selection)
        except InputError as error:
            return self._event(item.stamp_ns, Kind.REFUSED, selection.eye, str(error))
        box = "box {:.1f},{:.1f},{:.1f},{:.1f}".format(*selection.box)
        return self._event(selection.stamp_ns or 0, Kind.SELECTED, selection.eye, box, selection=selection)

    def _process(self, captures: Iterable[Capture]) -> Iterator[Look | Event]:
        for capture in captures:
            step_ns = capture.stamp_ns - self._clock.newest_ns
            self._clock.advance(capture.stamp_ns)
            if is_jump(step_ns):
                yield self._event(capture.stamp_ns, Kind.JUMP, detail=f"by {step_ns / NANOSECONDS:.3f} s")
            sighting = self._tracker.update(capture)
            if self._tracker.problem:
                yield self._event(capture.stamp_ns, Kind.ABANDONED, detail=self._tracker.problem)
            if sighting:
                yield from self._changes(sighting)
            markers = self._find_markers(capture)
            if new := sorted({marker.name for marker in markers} - self._marker_names):
                self._marker_names.update(new)
                yield self._event(capture.stamp_ns, Kind.MARKER, detail=", ".join(new))
            elapsed = self._clock.elapsed
            look = Look(self._frame, elapsed, self._time_ns, capture, self._frame_ids, self._rig, markers)
            yield self._step(look, sighting) if sighting else look
            self._frame += 1

    def _find_markers(self, capture: Capture) -> list[Marker]:
        eyes = self._job.markers.eyes if self._job.markers else ()
        frames = {eye: frame for eye, frame in capture.frames.items() if eye in eyes}
        return (
            self._finder.find_in(replace(capture, frames=frames), self._rig)
            if self._finder and frames
            else []
        )

    def _changes(self, sighting: Sighting) -> Iterator[Event]:
        was_lost = self._lost_id == sighting.target_id
        if sighting.state == "lost" and not was_lost:
            self._lost_id = sighting.target_id
            yield self._event(sighting.stamp_ns, Kind.LOST, sighting.lead.eye)
        elif sighting.state == "tracking" and was_lost:
            self._lost_id = None
            yield self._event(sighting.stamp_ns, Kind.FOUND, sighting.lead.eye)

    def _step(self, look: Look, sighting: Sighting) -> Step:
        truths = (item for item in reversed(self._truths) if item.stamp_ns == sighting.stamp_ns)
        truth = None if sighting.state == IDLE else next(truths, None)
        return Step(
            **vars(look),
            sighting=sighting,
            track=self._tracker.track,
            measurement=measure(sighting, self._rig, self._job.ranging) if self._rig else None,
            true_range=float(np.linalg.norm(vector_from(truth.content.point))) if truth else None,
        )

    def _event(
        self,
        stamp_ns: int,
        kind: Kind,
        eye: str = "",
        detail: str = "",
        images: int = 0,
        selection: Selection | None = None,
    ) -> Event:
        elapsed = self._clock.elapsed
        return Event(self._frame, elapsed, self._time_ns, stamp_ns, kind, eye, detail, images, selection)
