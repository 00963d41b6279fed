"""One replay, from the bag to the folder of results."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from typing import Any

import cv2
import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.text import write_whole
from uvms_vision.replay import results
from uvms_vision.replay.footage import Footage
from uvms_vision.replay.frame_results import Event, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.kept_warnings import warnings_kept
from uvms_vision.replay.lone_frames import LoneFrames
from uvms_vision.replay.outputs import Outputs
from uvms_vision.replay.parallel.interrupts import deferred_interrupts
from uvms_vision.replay.parallel.read_ahead import read_ahead
from uvms_vision.replay.player import Player
from uvms_vision.replay.recording import Recording
from uvms_vision.replay.reporting.report import Report
from uvms_vision.replay.results import Status
from uvms_vision.replay.summary import Summary

Progress = Callable[[int, int], None]
"""Takes the frames done, and about how many there are."""

_FRAMES_BETWEEN_REPORTS = 1000
"""So that a long replay can be watched, and a killed one leaves a report."""
_log = logging.getLogger(__name__)


def replay(job: Job, *, overwrite: bool = False, progress: Progress | None = None) -> dict[str, Any]:
    """Write the results into `job.out`, and return what its `result.json` holds.

    However it ends, the files are closed and hold the frames so far.
    """
    if job.files:
        results.check_files(job.out, [job.bag, job.files.right or job.bag], overwrite=overwrite)
    else:
        results.check_folder(job.out, job.bag, overwrite=overwrite)
    with warnings_kept() as warnings:
        return _replay(job, _Run(job, warnings), progress)


def _replay(job: Job, run: _Run, progress: Progress | None) -> dict[str, Any]:
    with deferred_interrupts() as check_interrupt:
        results.clear_folder(job.out)
        results.write_manifest(job.out, run.manifest(Status.RUNNING))
        try:
            with results.room_kept(job.out):
                run.play(check_interrupt, progress)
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
        self._lone_frames = LoneFrames(self._recording.sync)
        self._frames = max(self._recording.counts[eye] for eye in job.eyes)
        self._described = job.describe()
        self._report = Report(job, self._recording, self._summary)

    def play(self, check_interrupt: Callable[[], None], progress: Progress | None) -> None:
        with ExitStack() as stack:
            inputs = stack.enter_context(closing(read_ahead(self._recording.inputs())))
            sinks = (Outputs(self._job, self._recording, stack), self._summary, self._report)
            for result in Player(self._job, self._recording).run(inputs):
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


def _hand_over(result: FrameResult | Event, sink: Outputs | Summary | Report) -> None:
    if isinstance(result, Event):
        sink.add_event(result)
        return
    sink.add_look(result)
    if isinstance(result, TargetResult):
        sink.add_step(result)
