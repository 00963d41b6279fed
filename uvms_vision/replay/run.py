"""One replay, from the bag to the folder of results."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from typing import Any

import cv2
import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.text import write_whole
from uvms_vision.replay import results
from uvms_vision.replay.engine import Engine, Event, Look, Step
from uvms_vision.replay.interrupts import deferred_interrupts
from uvms_vision.replay.job import Job
from uvms_vision.replay.outputs import Outputs
from uvms_vision.replay.read_ahead import read_ahead
from uvms_vision.replay.recording import Recording
from uvms_vision.replay.report import Report
from uvms_vision.replay.results import Status
from uvms_vision.replay.tally import Tally

Progress = Callable[[int, int], None]
"""Takes the frames done, and about how many there are."""

_FRAMES_BETWEEN_REPORTS = 1000
"""So that a long replay can be watched, and a killed one leaves a report."""


def replay(job: Job, *, overwrite: bool = False, progress: Progress | None = None) -> dict[str, Any]:
    """Write the results into `job.out`, and return what its `result.json` holds.

    However it ends, the files are closed and hold the frames so far.
    """
    results.check_folder(job.out, job.bag, overwrite=overwrite)
    run = _Run(job)
    with deferred_interrupts() as check_interrupt:
        results.clear_folder(job.out)
        results.write_manifest(job.out, run.manifest(Status.RUNNING))
        try:
            run.play(check_interrupt, progress)
        except BaseException as error:
            # A full disk refuses the report too, and the first error is the one to tell.
            with suppress(InputError):
                stopped = isinstance(error, KeyboardInterrupt)
                run.conclude(Status.STOPPED if stopped else Status.FAILED, str(error))
            raise
        return run.conclude(Status.FINISHED)


class _Run:
    def __init__(self, job: Job) -> None:
        self._job, self._recording, self._tally = job, Recording(job), Tally()
        self._described = job.describe()
        self._report = Report(job, self._recording, self._tally)

    def play(self, check_interrupt: Callable[[], None], progress: Progress | None) -> None:
        with ExitStack() as stack:
            sinks = (Outputs(self._job, self._recording, stack), self._tally, self._report)
            inputs = stack.enter_context(closing(read_ahead(self._recording.inputs())))
            for result in Engine(self._job, self._recording).run(inputs):
                for sink in sinks:
                    _hand_over(result, sink)
                if isinstance(result, Look):
                    self._after_frame(result.frame + 1, progress)
                check_interrupt()

    def conclude(self, status: Status, error: str = "") -> dict[str, Any]:
        for concern in self._tally.concerns():
            self._recording.warn(concern)
        return self._publish(status, error)

    def manifest(self, status: Status, error: str = "") -> dict[str, Any]:
        return {
            "format": results.FORMAT,
            "status": status.value,
            "error": error,
            "bag": str(self._job.bag.absolute()),
            "topics": self._recording.topics,
            "figures": asdict(self._tally.figures()),
            "warnings": [text.removeprefix(f"{self._job.bag}: ") for text in self._recording.warnings],
            "libraries": {"NumPy": np.__version__, "OpenCV": cv2.__version__},
            "job": self._described,
        }

    def _after_frame(self, done: int, progress: Progress | None) -> None:
        if progress:
            progress(done, max(self._recording.counts[eye] for eye in self._job.eyes))
        if done == 1 or done % _FRAMES_BETWEEN_REPORTS == 0:
            self._publish(Status.RUNNING)

    def _publish(self, status: Status, error: str = "") -> dict[str, Any]:
        """The manifest goes last, so that "finished" means that everything is there."""
        manifest = self.manifest(status, error)
        write_whole(self._job.out / results.REPORT, self._report.html(manifest))
        results.write_manifest(self._job.out, manifest)
        return manifest


def _hand_over(result: Look | Event, sink: Outputs | Tally | Report) -> None:
    if isinstance(result, Event):
        sink.add_event(result)
        return
    sink.add_look(result)
    if isinstance(result, Step):
        sink.add_step(result)
