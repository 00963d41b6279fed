"""One replay, from the bag to the folder of results."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import cv2
import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.text import write_whole
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.replay import results
from uvms_vision.replay.footage import Footage
from uvms_vision.replay.frame_results import Event, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.kept_warnings import warnings_kept
from uvms_vision.replay.lone_frames import LoneFrames
from uvms_vision.replay.measuring_pass import MeasuringPass
from uvms_vision.replay.outputs import Outputs
from uvms_vision.replay.parallel.interrupts import deferred_interrupts
from uvms_vision.replay.parallel.read_ahead import read_ahead
from uvms_vision.replay.parallel.second_process import in_second_process
from uvms_vision.replay.recording import BaseRecording, Recording
from uvms_vision.replay.reporting.report import Report
from uvms_vision.replay.results import Status
from uvms_vision.replay.summary import Summary
from uvms_vision.replay.tracking_pass import TrackingOutput, TrackingPass

Progress = Callable[[int, int], None]
"""Takes the frames done, and about how many there are."""

_FRAMES_BETWEEN_REPORTS = 1000
"""So that a long replay can be watched, and a killed one leaves a report."""
_WORTH_A_PROCESS = 100
"""Frames."""
_log = logging.getLogger(__name__)


def replay(
    job: Job, *, overwrite: bool = False, progress: Progress | None = None, two_processes: bool = False
) -> dict[str, Any]:
    """Write the results into `job.out`, and return what its `result.json` holds.

    However it ends, the files are closed and hold the frames so far. `two_processes` is faster on two
    cores, and changes no result; as with `multiprocessing`, a script then needs its `__main__` guard.
    """
    if job.files:
        results.check_files(job.out, [job.bag, job.files.right or job.bag], overwrite=overwrite)
    else:
        results.check_folder(job.out, job.bag, overwrite=overwrite)
    with warnings_kept() as warnings:
        return _replay(job, _Run(job, warnings), progress, two_processes)


def _replay(job: Job, run: _Run, progress: Progress | None, two_processes: bool) -> dict[str, Any]:
    with deferred_interrupts() as check_interrupt:
        results.clear_folder(job.out)
        results.write_manifest(job.out, run.manifest(Status.RUNNING))
        try:
            with results.room_kept(job.out):
                run.play(check_interrupt, progress, two_processes)
                return run.conclude(Status.FINISHED)
        except BaseException as error:
            status = Status.STOPPED if isinstance(error, KeyboardInterrupt) else Status.FAILED
            # A full disk may take the manifest but not the report, and the first error is the one to tell.
            with suppress(InputError):
                results.write_manifest(job.out, run.manifest(status, str(error)))
                run.conclude(status, str(error))
            raise


class _Run:
    def __init__(self, job: Job, warnings: list[str]) -> None:
        self._job, self._summary, self._warnings = job, Summary(), warnings
        self._recording = Footage(job) if job.files else Recording(job)
        rig = self._recording.rig
        for doubt in rig.doubts if rig else ():
            _log.warning("%s", doubt)
        self._lone_frames = LoneFrames(self._recording.tracking.sync)
        self._frames = max(self._recording.counts[eye] for eye in job.eyes)
        self._described = job.describe()
        self._report = Report(job, self._recording, self._summary)

    def play(
        self, check_interrupt: Callable[[], None], progress: Progress | None, two_processes: bool
    ) -> None:
        with ExitStack() as stack:
            engine = MeasuringPass(self._job, self._recording)
            if two_processes and self._frames >= _WORTH_A_PROCESS:
                produced = engine.measure(stack.enter_context(closing(self._followed_apart())))
            else:
                produced = engine.run(stack.enter_context(closing(read_ahead(self._recording.inputs()))))
            sinks = (Outputs(self._job, self._recording, stack), self._summary, self._report)
            for result in produced:
                for sink in sinks:
                    _hand_over(result, sink)
                if isinstance(result, FrameResult):
                    self._lone_frames.add(result.capture)
                    self._after_frame(result.frame + 1, progress)
                check_interrupt()

    def conclude(self, status: Status, error: str = "") -> dict[str, Any]:
        for concern in filter(None, [self._lone_frames.problem, *self._summary.concerns()]):
            self._recording.warn(concern)
        return self._publish(status, error)

    def manifest(self, status: Status, error: str = "") -> dict[str, Any]:
        warnings = dict.fromkeys([*self._warnings, *self._recording.warnings])
        return {
            "format": results.FORMAT,
            "status": status.value,
            "error": error,
            "bag": str(self._job.bag.absolute()),
            "topics": self._recording.topics,
            "figures": asdict(self._summary.figures()),
            "warnings": [text.removeprefix(f"{self._job.bag}: ") for text in warnings],
            "notes": list(self._recording.rig.notes) if self._recording.rig else [],
            "libraries": {"NumPy": np.__version__, "OpenCV": cv2.__version__},
            "job": self._described,
        }

    def _followed_apart(self) -> Generator[TrackingOutput, None, None]:
        image_bytes = 3 * max(width * height for width, height in self._recording.sizes.values())
        with closing(in_second_process(partial(_follow, self._job, self._recording), image_bytes)) as items:
            for item in items:
                if isinstance(item, str):
                    _log.warning("%s", item)
                else:
                    yield item

    def _after_frame(self, done: int, progress: Progress | None) -> None:
        if progress:
            progress(done, self._frames)
        if done == 1 or done % _FRAMES_BETWEEN_REPORTS == 0:
            self._publish(Status.RUNNING)

    def _publish(self, status: Status, error: str = "") -> dict[str, Any]:
        """The manifest goes last, so that "finished" means that everything is there."""
        manifest = self.manifest(status, error)
        write_whole(self._job.out / results.REPORT, self._report.html(manifest))
        results.write_manifest(self._job.out, manifest)
        return manifest


def _follow(job: Job, recording: BaseRecording) -> Generator[TrackingOutput | str, None, None]:
    """In the second process. The warnings that reading adds come last, for the first process to tell."""
    tune_process()
    # Without a third core, a thread for reading would only contend with this one.
    inputs = read_ahead(recording.inputs()) if (os.cpu_count() or 1) > 2 else recording.inputs()
    with warnings_kept(alone=True) as warnings, closing(inputs):
        yield from TrackingPass(job, recording).run(inputs)
    yield from warnings


def _hand_over(result: FrameResult | Event, sink: Outputs | Summary | Report) -> None:
    if isinstance(result, Event):
        sink.add_event(result)
        return
    sink.add_look(result)
    if isinstance(result, TargetResult):
        sink.add_step(result)
