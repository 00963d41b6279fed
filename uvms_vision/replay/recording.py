"""A bag as the core's inputs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from statistics import median
from typing import Any

from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import SyncSettings
from uvms_vision.io import decode_image, open_bag
from uvms_vision.io.bags import BagMessage
from uvms_vision.io.media.sources import DEFAULT_RATE, stamp_of
from uvms_vision.io.rigs.info_rig import InfoRig
from uvms_vision.io.shipped import shipped_definitions
from uvms_vision.io.text import naming, printable
from uvms_vision.messages.topics import is_rectified
from uvms_vision.ranging.sighting import Selection
from uvms_vision.replay.clock import PERIOD_SAMPLES, DiveClock
from uvms_vision.replay.job import Job
from uvms_vision.replay.topics import find_topics
from uvms_vision.rig import Rig
from uvms_vision.tracking import Tracker

_LONGEST_DELAY = 5.0
"""Seconds. A topic that seems later than this is stamped by another clock."""
_HARMLESS_DELAY = 0.02  # s; two images on one bus arrive this far apart


@dataclass(frozen=True, eq=False)
class Input:
    role: str
    """A key of `Recording.topics`; or `box`, for the job's own selection."""
    time_ns: int
    stamp_ns: int
    content: Any
    """A Frame, a Lens or the InputError that they raised; the job's Selection; or else the message."""
    frame_id: str = ""
    rig: Rig | None = None
    """After a camera_info: the same object for as long as the calibrations stay the same."""


class BaseRecording(ABC):
    """Opening one finds what would spoil the replay, before anything is written."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.rig = job.rig
        """With the first lens of each camera_info, so that no early image goes without."""
        self.warnings: list[str] = []
        self.topics: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        self.sizes: dict[str, tuple[int, int]] = {}
        self.periods_ns: dict[str, int] = {}
        self.first_ns = 0
        self.sync = job.settings.sync
        """The job's, with the patience that this recording needs."""

    @abstractmethod
    def inputs(self) -> Generator[Input, None, None]:
        """In the order in which they were recorded."""

    @abstractmethod
    def warn(self, text: str) -> None:
        """Log it once, and keep it."""

    def clock(self) -> DiveClock:
        return DiveClock(self.first_ns, self.periods_ns["left"])

    def _check_size(self, eye: str) -> None:
        mask = self._job.masks.get(eye)
        if mask is not None and mask.shape[::-1] != self.sizes[eye]:
            sizes = "{}x{}, but the images are {}x{}".format(*mask.shape[::-1], *self.sizes[eye])
            raise InputError(f"the {eye} mask is {sizes}")
        if self.rig:
            self.rig.lens(eye, self.sizes[eye])

    def _check_eye(self) -> None:
        job = self._job
        if job.eye not in job.eyes:
            raise InputError(
                f"--eye: only the {' and '.join(job.eyes)} images are replayed, not the {job.eye}"
            )

    def _selection_on(self, frame: Frame) -> Selection:
        """The job's box, if the tracker takes it."""
        job = self._job
        assert job.box
        Tracker(job.settings.tracker).init(frame.image, job.box, job.masks.get(job.eye))
        return Selection(job.box, job.eye, frame.stamp_ns)


class Recording(BaseRecording):
    """A bag."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        with naming(job.bag):
            job.bag.stat()
        self._bag = open_bag(job.bag, shipped_definitions())
        self.warnings = self._bag.warnings
        self.topics = find_topics(self._bag, job)
        self.counts = {role: self._bag.topics[name].count for role, name in self.topics.items()}
        self._depths = {eye: BitDepth() for eye in job.eyes}
        self._info_rig = self._complete_rig(job.rig) if job.rig else None
        self.first_ns = min([self._survey(eye) for eye in job.eyes])
        self._allow_for_delays()
        self._boxed = self._find_boxed_image() if job.box else None
        if not (job.box or job.markers or "selections" in self.topics):
            self.warn("holds no selection, so nothing is tracked; give --box, which the report helps to find")

    def inputs(self) -> Generator[Input, None, None]:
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

    def warn(self, text: str) -> None:
        self._bag.warn(text)

    def _input(self, role: str, recorded: BagMessage) -> Input:
        content, stamp_ns, rig = recorded.message, self._stamp(recorded), None
        try:
            if role in self._job.eyes:
                content = Frame(stamp_ns, decode_image(content, self._depths[role]))
            elif role.endswith("_info") and self._info_rig:
                self._info_rig.update(eye := role.removesuffix("_info"), content)
                rig = self._info_rig.rig
                content = rig.eyes[eye].lens
        except InputError as error:
            content = error
        return Input(role, recorded.time_ns, stamp_ns, content, recorded.message.header.frame_id, rig)

    def _complete_rig(self, rig: Rig) -> InfoRig:
        job = self._job
        named = [eye for eye in job.eyes if is_rectified(self.topics[eye])]
        if named and not job.rectified:
            if len(named) < len(job.eyes) and (
                job.rectified_rig or not all(e.lens for e in rig.eyes.values())
            ):
                topics = " and ".join(printable(self.topics[eye]) for eye in job.eyes)
                raise InputError(
                    f"{job.bag}: of {topics}, only one is rectified; choose with --left and --right"
                )
            rig = job.rectified_rig or rig
            for eye in () if job.rectified_rig else [eye for eye in named if rig.eyes[eye].lens]:
                name = printable(self.topics[eye])
                self.warn(f"{name} is rectified; results hold only if the rig describes the rectified camera")
        info_rig = InfoRig(rig, rectified=job.rectified or bool(named))
        for eye in info_rig.eyes:
            with self._naming(f"{eye}_info"):
                info_rig.update(eye, next(self._messages(f"{eye}_info")).message)
        self.rig = info_rig.rig
        return info_rig

    def _messages(self, role: str) -> Iterator[BagMessage]:
        return self._bag.messages([self.topics[role]])

    def _stamp(self, recorded: BagMessage) -> int:
        return stamp_of(recorded, self._bag)

    def _naming(self, role: str) -> Any:
        return naming(f"{self._job.bag}: {printable(self.topics[role])}")

    def _survey(self, eye: str) -> int:
        """Learn a camera's size, pace and lens from its first images, and return its first stamp."""
        stamps, faults = [], []
        for recorded in islice(self._messages(eye), PERIOD_SAMPLES):
            stamps.append(self._stamp(recorded))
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
        with self._naming(eye):
            self._check_size(eye)
        return stamps[0]

    def _allow_for_delays(self) -> None:
        """Unlike a vehicle, a replay can wait for a topic that reached the recorder late."""
        roles = [role for role in (*self._job.eyes, "joints") if role in self.topics]
        if len(roles) < 2:
            return
        delays = {role: (self._bag.delay_ns(self.topics[role]) or 0) / NANOSECONDS for role in roles}
        if "right" in delays:
            offset = delays["right"] - delays["left"]
            if abs(offset) > max(self.periods_ns["left"] / NANOSECONDS / 2, _HARMLESS_DELAY):
                self.warn(
                    f"the {'right' if offset > 0 else 'left'} camera's delay, from stamp to recording, is "
                    f"{abs(offset):.2f} s longer: if its clock is early, the wrong frames pair"
                )
        sync = self.sync
        spread = max(delays.values()) - min(delays.values())
        if sync.max_wait == SyncSettings().max_wait and sync.max_wait / 2 < spread < _LONGEST_DELAY:
            self.sync = replace(sync, max_wait=sync.max_wait + spread)

    def _find_boxed_image(self) -> Input:
        self._check_eye()
        recorded = self._image_at(self._job.at)
        with self._naming(self._job.eye):
            selection = self._selection_on(Frame(self._stamp(recorded), decode_image(recorded.message)))
        return Input("box", recorded.time_ns, self._stamp(recorded), selection)

    def _image_at(self, at: float) -> BagMessage:
        clock, half_period = self.clock(), self.periods_ns[self._job.eye] / NANOSECONDS / 2
        by_stamp = None
        for recorded in self._messages(self._job.eye):
            if clock.advance(self._stamp(recorded)) >= at - half_period and at >= 0:
                return recorded
            if by_stamp is None and abs(self._stamp(recorded) / NANOSECONDS - at) <= half_period:
                by_stamp = recorded
        if by_stamp is None:
            span = f"0 to {clock.elapsed:.3f} s after the first image"
            raise InputError(f"{self._job.bag}: --at {at:.12g} is neither {span}, nor an image's stamp")
        return by_stamp
