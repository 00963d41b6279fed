"""Writes the tables, the bag and the video as the results come."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import TableWriter, VideoWriter, create_bag
from uvms_vision.io.tables import Seconds
from uvms_vision.messages.target import Fields, fixed_transforms, selection_fields
from uvms_vision.messages.topics import SELECTION
from uvms_vision.pipeline.outputs import TRANSFORMS
from uvms_vision.replay import results
from uvms_vision.replay.frame_results import Event, EventKind, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording
from uvms_vision.replay.reporting.overlay import draw_captioned
from uvms_vision.replay.tables import MarkerTable, RangeTable, Result, ResultTable, TrackTable
from uvms_vision.replay.topics import namespace_of

EVENT_COLUMNS = ("frame", "stamp", "elapsed", "event", "eye", "images", "detail")

_SELECTIONS = "target/selection"
_FIXED_FRAMES = "/tf_static"


class Outputs:
    """`stack` closes the files."""

    def __init__(self, job: Job, recording: BaseRecording, stack: ExitStack) -> None:
        def table(name: str, columns: tuple[str, ...]) -> TableWriter:
            return stack.enter_context(closing(TableWriter(job.out / name, columns)))

        self._sizes, self._namespace = recording.sizes, namespace_of(recording.topics["left"])
        self._of_looks = [MarkerTable(job)] if job.markers else []
        self._of_steps = [TrackTable(job), RangeTable(job)] if job.rig else [TrackTable(job)]
        stages: list[ResultTable] = [*self._of_steps, *self._of_looks]
        self._tables = {stage: table(stage.table, tuple(stage.columns)) for stage in stages}
        self._events = table(results.EVENTS, EVENT_COLUMNS)
        self._fixed_frames = fixed_transforms(recording.rig, job.frame_prefix) if recording.rig else []
        # Whoever brings plain files may have no use for ROS, nor the extra that writes bags.
        self._bag = None if job.files else stack.enter_context(closing(create_bag(job.out / results.BAG)))
        if self._bag:
            topics = {name: kind for stage in stages for name, kind in stage.topics.items()}
            for name, kind in {**topics, _SELECTIONS: SELECTION}.items():
                self._bag.add_topic(self._resolved(name), kind)
            if self._fixed_frames:
                self._bag.add_topic(_FIXED_FRAMES, TRANSFORMS, latched=True)
        video = VideoWriter(job.out / results.VIDEO, NANOSECONDS / recording.periods_ns["left"])
        self._video = stack.enter_context(closing(video)) if job.video else None

    def add_look(self, look: FrameResult) -> None:
        if look.frame == 0 and self._fixed_frames:
            self._record(_FIXED_FRAMES, look.time_ns, {"transforms": self._fixed_frames})
        self._write(self._of_looks, look)

    def add_step(self, step: TargetResult) -> None:
        self._write(self._of_steps, step)
        if self._video:
            self._video.write(draw_captioned(step, self._sizes))

    def add_event(self, event: Event) -> None:
        when = event.frame, Seconds(event.stamp_ns), round(event.elapsed, 6)
        self._events.write([*when, event.kind, event.eye, event.images or None, event.detail])
        if event.kind in (EventKind.SELECTED, EventKind.RELEASED):
            fields = selection_fields(event.selection, event.stamp_ns)
            self._record(_SELECTIONS, event.time_ns, fields)

    def _write(self, stages: Sequence[ResultTable[Result]], result: Result) -> None:
        for stage in stages:
            output = stage.output(result)
            for row in output.rows:
                self._tables[stage].write(row)
            for topic, fields in output.messages:
                self._record(topic, result.time_ns, fields)

    def _record(self, topic: str, time_ns: int, fields: Fields) -> None:
        if self._bag:
            self._bag.write(self._resolved(topic), time_ns, fields)

    def _resolved(self, topic: str) -> str:
        return topic if topic.startswith("/") else f"{self._namespace}/{topic}"
