"""Images, folders or videos as the core's inputs, in place of a bag."""

from __future__ import annotations

import logging
from collections.abc import Generator

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io.media.sources import suit_lens
from uvms_vision.io.media.stereo_source import StereoSource
from uvms_vision.io.text import naming
from uvms_vision.ranging.sighting import Selection
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording, Input
from uvms_vision.rig.tf_tree import camera_frame

_log = logging.getLogger(__name__)


class Footage(BaseRecording):
    """`topics` holds each eye's path."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        assert job.files
        if job.rig and (job.rig.joint_names or not all(eye.lens for eye in job.rig.eyes.values())):
            needed = "its head's joints" if job.rig.joint_names else "camera_info"
            raise InputError(f"the rig needs {needed}, which only a bag holds; use `uvms-vision replay`")
        self._source = StereoSource(
            job.bag,
            job.files.right,
            side_by_side=job.files.side_by_side,
            fps=job.files.fps,
            eyes=job.eyes,
            warn=self.warn,
        )
        sources = {eye: self._source.sources.get(eye, self._source.sources["left"]) for eye in job.eyes}
        for eye, source in self._source.sources.items():
            suit_lens(source, job.rig.eyes[eye].lens if job.rig else None)
        self.topics = {eye: str(source.path) for eye, source in sources.items()}
        self.counts = {eye: source.length or 0 for eye, source in sources.items()}
        self.periods_ns = dict.fromkeys(job.eyes, round(NANOSECONDS / self._source.rate))
        self._selection = self._survey()

    def inputs(self) -> Generator[Input, None, None]:
        selection = self._selection
        for frames in self._source:
            stamp_ns = frames["left"].stamp_ns
            if selection and stamp_ns == selection.stamp_ns:
                yield Input("box", stamp_ns, stamp_ns, selection)
            for eye, frame in frames.items():
                yield Input(eye, stamp_ns, stamp_ns, frame, camera_frame(eye))

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            _log.warning("%s", text)

    def _survey(self) -> Selection | None:
        """Check each camera on its first frame, and the box on its own."""
        job, selection, elapsed = self._job, None, 0.0
        self._check_eye()
        for frames in self._source:
            elapsed = frames["left"].stamp_ns / NANOSECONDS
            for eye in [eye for eye in frames if eye not in self.sizes]:
                self.sizes[eye] = frames[eye].size
                with naming(self.topics[eye]):
                    self._check_size(eye)
            is_due = job.eye in frames and elapsed >= job.at - 0.5 / self._source.rate
            if job.box and is_due and not selection:
                selection = self._checked(frames[job.eye])
            if len(self.sizes) == len(job.eyes) and (selection or not job.box):
                return selection
        raise InputError(f"{job.bag}: --at {job.at:.12g} is beyond the last frame, at {elapsed:.3f} s")

    def _checked(self, frame: Frame) -> Selection:
        with naming(self.topics[self._job.eye]):
            return self._selection_on(frame)
