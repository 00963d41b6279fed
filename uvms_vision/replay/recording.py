"""A bag as the core's inputs. Opening one finds what would spoil the replay, before anything is written."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median
from typing import Any

from uvms_vision.boxes import Box
from uvms_vision.errors import InputError
from uvms_vision.frames import NANOSECONDS, Frame
from uvms_vision.io import decode_image, lens_from_camera_info, open_bag
from uvms_vision.io.bags import BagMessage
from uvms_vision.io.calibration import calibration_key
from uvms_vision.io.shipped import shipped_definitions
from uvms_vision.io.sources import DEFAULT_RATE, stamp_of
from uvms_vision.io.text import naming, printable
from uvms_vision.optics import Lens
from uvms_vision.replay.clock import PERIOD_SAMPLES, DiveClock
from uvms_vision.replay.job import Job
from uvms_vision.replay.topics import find_topics
from uvms_vision.sighting import Selection
from uvms_vision.tracking import Tracker


@dataclass(frozen=True, eq=False)
class Input:
    role: str
    """A key of `Recording.topics`; or `box`, for the job's own selection."""
    time_ns: int
    stamp_ns: int
    content: Any
    """A Frame, a Lens or the InputError that they raised; the job's Selection; or else the message."""
    frame_id: str = ""


class Recording:
    def __init__(self, job: Job) -> None:
        self._job = job
        with naming(job.bag):
            job.bag.stat()
        self._bag = open_bag(job.bag, shipped_definitions())
        self.warnings = self._bag.warnings
        self.topics = find_topics(self._bag, job)
        self.counts = {role: self._bag.topics[name].count for role, name in self.topics.items()}
        self.rig = job.rig
        """With the first lens of each camera_info, so that no early image goes without."""
        self._lenses: dict[str, tuple[object, Lens]] = {}
        self.sizes: dict[str, tuple[int, int]] = {}
        self.periods_ns: dict[str, int] = {}
        self.first_ns = min([self._survey(eye) for eye in job.eyes])
        self._boxed = self._find_boxed_image(job.box) if job.box else None
        if not (job.box or job.markers or "selections" in self.topics):
            self.warn("holds no selection, so nothing is tracked; give --box, which the report helps to find")

    def inputs(self) -> Generator[Input, None, None]:
        """In the order in which they were recorded."""
        roles: dict[str, list[str]] = {}
        for role, name in self.topics.items():
            roles.setdefault(name, []).append(role)
        boxed = self._boxed
        for recorded in self._bag.messages(roles):
            for role in roles[recorded.topic]:
                item = self._input(role, recorded)
                if boxed and (role, item.time_ns) == (self._job.eye, boxed.time_ns):
                    yield boxed
                    boxed = None
                yield item

    def clock(self) -> DiveClock:
        return DiveClock(self.first_ns, self.periods_ns["left"])

    def warn(self, text: str) -> None:
        self._bag.warn(text)

    def _input(self, role: str, recorded: BagMessage) -> Input:
        content, stamp_ns = recorded.message, stamp_of(recorded)
        try:
            if role in self._job.eyes:
                content = Frame(stamp_ns, decode_image(content))
            elif role.endswith("_info"):
                content = self._lens(role.removesuffix("_info"), content)
        except InputError as error:
            content = error
        return Input(role, recorded.time_ns, stamp_ns, content, recorded.message.header.frame_id)

    def _lens(self, eye: str, info: Any) -> Lens:
        """The same object for as long as the calibration stays the same."""
        key = calibration_key(info)
        if eye not in self._lenses or self._lenses[eye][0] != key:
            self._lenses[eye] = key, lens_from_camera_info(info, rectified=self._is_rectified(eye))
        return self._lenses[eye][1]

    def _is_rectified(self, eye: str) -> bool:
        return "image_rect" in self.topics[eye]

    def _messages(self, role: str) -> Iterator[BagMessage]:
        return self._bag.messages([self.topics[role]])

    def _naming(self, role: str) -> Any:
        return naming(f"{self._job.bag}: {printable(self.topics[role])}")

    def _survey(self, eye: str) -> int:
        """Learn a camera's size, pace and lens from its first images, and return its first stamp."""
        stamps, faults = [], []
        for recorded in islice(self._messages(eye), PERIOD_SAMPLES):
            stamps.append(stamp_of(recorded))
            if eye not in self.sizes:
                content = self._input(eye, recorded).content
                if isinstance(content, Frame):
                    self.sizes[eye] = content.size
                else:
                    faults.append(content)
        if eye not in self.sizes:
            with self._naming(eye):
                raise faults[0]
        steps = [later - earlier for earlier, later in pairwise(stamps) if later > earlier]
        self.periods_ns[eye] = round(median(steps or [NANOSECONDS / DEFAULT_RATE]))
        self._check_camera(eye)
        return stamps[0]

    def _check_camera(self, eye: str) -> None:
        mask = self._job.masks.get(eye)
        if mask is not None and mask.shape[::-1] != self.sizes[eye]:
            sizes = "{}x{}, but the images are {}x{}".format(*mask.shape[::-1], *self.sizes[eye])
            raise InputError(f"{self._job.bag}: the {eye} mask is {sizes}")
        if self.rig is None:
            return
        if (role := f"{eye}_info") in self.topics:
            info = next(self._messages(role)).message
            with self._naming(role):
                self.rig = self.rig.with_lens(eye, self._lens(eye, info))
        with self._naming(eye):
            self.rig.lens(eye, self.sizes[eye])
        if self._is_rectified(eye):
            name = printable(self.topics[eye])
            self.warn(f"{name} is rectified; results hold only if the rig describes the rectified camera")

    def _find_boxed_image(self, box: Box) -> Input:
        job = self._job
        if job.eye not in job.eyes:
            raise InputError(
                f"--eye: only the {' and '.join(job.eyes)} images are replayed, not the {job.eye}"
            )
        recorded = self._image_at(job.at)
        with self._naming(job.eye):
            Tracker(job.tracking.tracker).init(decode_image(recorded.message), box, job.masks.get(job.eye))
        stamp_ns = stamp_of(recorded)
        return Input("box", recorded.time_ns, stamp_ns, Selection(box, job.eye, stamp_ns))

    def _image_at(self, at: float) -> BagMessage:
        clock, half_period = self.clock(), self.periods_ns[self._job.eye] / NANOSECONDS / 2
        by_stamp = None
        for recorded in self._messages(self._job.eye):
            if clock.advance(stamp_of(recorded)) >= at - half_period and at >= 0:
                return recorded
            if by_stamp is None and abs(stamp_of(recorded) / NANOSECONDS - at) <= half_period:
                by_stamp = recorded
        if by_stamp is None:
            span = f"0 to {clock.elapsed:.3f} s after the first image"
            raise InputError(f"{self._job.bag}: --at {at:.12g} is neither {span}, nor an image's stamp")
        return by_stamp
