"""The second half of a replay: matches the eyes, ranges, and finds markers.

It is about as much work as the `TrackingPass`, so that each can have a core.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.markers import Marker, MarkerFinder
from uvms_vision.pipeline.ranging import RangingStage
from uvms_vision.pipeline.surface import SurfaceStage
from uvms_vision.pipeline.tracking import RangeCues
from uvms_vision.replay.frame_results import Event, EventKind, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording, Input
from uvms_vision.replay.tracking_pass import TrackedFrame, TrackingOutput, TrackingPass
from uvms_vision.rig import Rig
from uvms_vision.stereo.pairing import Lead


class MeasuringPass:
    def __init__(self, job: Job, recording: BaseRecording) -> None:
        self._job, self._recording, self._rig = job, recording, recording.rig
        self._cues, self._ranging = RangeCues(), RangingStage(job.ranging)
        self._surface = None if job.files else SurfaceStage()
        search = job.markers
        self._finder = MarkerFinder(markers=search.expected, settings=search.settings) if search else None
        self._marker_names: set[str] = set()

    def run(self, inputs: Iterable[Input]) -> Iterator[FrameResult | Event]:
        """Both halves, in this process."""
        return self.measure(TrackingPass(self._job, self._recording).run(inputs))

    def measure(self, followed: Iterable[TrackingOutput]) -> Iterator[FrameResult | Event]:
        """Match the eyes, range, and find markers."""
        for item in followed:
            if isinstance(item, Rig):
                self._rig = item
            elif isinstance(item, Lead):
                self._cues.add_to(item, self._rig)
            elif isinstance(item, TrackedFrame):
                yield from self._finish(item)
            else:
                yield item

    def _finish(self, done: TrackedFrame) -> Iterator[FrameResult | Event]:
        when, rig = (done.frame, done.elapsed, done.time_ns), self._rig
        markers = self._find_markers(done.capture)
        if new := sorted({marker.name for marker in markers} - self._marker_names):
            self._marker_names.update(new)
            yield Event(*when, done.capture.stamp_ns, EventKind.MARKER, detail=", ".join(new))
        look = FrameResult(*when, done.capture, done.frame_ids, rig, markers)
        sighting = self._cues.add_to(done.lead, rig) if done.lead else done.sighting
        if sighting is None:
            yield look
            return
        measurement = self._ranging.update(sighting, rig) if rig else None
        surface = None
        if self._surface and measurement and rig:
            surface = self._surface.offer(done.capture, sighting, measurement, rig)
        yield TargetResult(
            **vars(look),
            sighting=sighting,
            track=done.track,
            measurement=measurement,
            true_range=done.true_range,
            surface=surface,
        )

    def _find_markers(self, capture: Capture) -> list[Marker]:
        eyes = self._job.markers.eyes if self._job.markers else ()
        frames = {eye: frame for eye, frame in capture.frames.items() if eye in eyes}
        if not (self._finder and frames):
            return []
        return self._finder.find_in(replace(capture, frames=frames), self._rig)
