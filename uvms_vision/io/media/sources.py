"""Frames from a video, a folder of images or a topic in a bag."""

from __future__ import annotations

import logging
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import count, islice, pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

import cv2

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io.bags import BagMessage, Topic, is_bag, open_bag
from uvms_vision.io.bags.topic_search import topics_of_type
from uvms_vision.io.folders import list_files
from uvms_vision.io.media.image_files import check_size, read_image
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.io.media.video import opencv_path
from uvms_vision.io.rigs.lens_file import lens_from_camera_info
from uvms_vision.io.text import PathLike, listed, naming, printable
from uvms_vision.messages.topics import IMAGE_TYPES, camera_of
from uvms_vision.optics import Lens

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

DEFAULT_RATE = 30.0
RATES = (0.001, 100_000.0)
IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".pnm", ".webp")

_RATE_SAMPLES = 30
_log = logging.getLogger(__name__)

_Pending = tuple[int, Callable[[], Image]]
"""A frame's stamp, and the function that decodes it."""


def open_source(path: PathLike, *, topic: str | None = None, fps: float | None = None) -> Source:
    """`topic` may be left out when a bag has images on one only. `fps` replaces the source's own stamps."""
    path = Path(path)
    with naming(path):
        path.stat()
        bag = is_bag(path)
    if bag:
        return _BagTopic(path, fps, topic)
    if topic is not None:
        raise InputError(f"{path}: is not a bag, so it has no topics")
    check_rate(fps)
    return (
        ImageFiles(path, fps, dict(enumerate(_folder_images(path)))) if path.is_dir() else _Video(path, fps)
    )


def check_rate(fps: float | None) -> None:
    if fps is not None and not RATES[0] <= fps <= RATES[1]:
        raise InputError(f"fps: {fps:g} is outside {RATES[0]:g} to {RATES[1]:g}")


def stamp_of(recorded: BagMessage) -> int:
    """The stamp in a message's header, or when it was recorded if its driver left that at zero."""
    stamp = recorded.message.header.stamp
    return stamp.sec * NANOSECONDS + stamp.nanosec or recorded.time_ns


def lens_beside(bag: Bag, images: str) -> Lens:
    """From the first `camera_info` of the camera whose topic is `images`."""
    topic = f"{camera_of(images)}/camera_info"
    recorded = next(bag.messages([topic]))
    with naming(f"{bag.path}: {printable(topic)}"):
        return lens_from_camera_info(recorded.message)


class Source(ABC):
    """Frames that are read as they are needed. It can be iterated more than once."""

    length: int | None
    """How many frames to expect, if that is known."""
    rate: float
    """Frames a second."""

    def __init__(self, path: Path, fps: float | None) -> None:
        check_rate(fps)
        self.path = path
        self._fps = fps

    def __iter__(self) -> Iterator[Frame]:
        return (frame for _, frame in self.numbered())

    def numbered(self) -> Iterator[tuple[int, Frame]]:
        """Frames with their numbers from 0. A bad image is skipped with a warning, unless it is the first."""
        for number, (stamp_ns, decode) in zip(self._numbers(), self._pending(), strict=False):
            try:
                image = decode()
            except InputError as error:
                if number == 0:
                    raise
                _log.warning("skipping frame %d: %s", number, error)
            else:
                yield number, Frame(round(number * NANOSECONDS / self._fps) if self._fps else stamp_ns, image)

    def _numbers(self) -> Iterable[int]:
        return count()

    @abstractmethod
    def _pending(self) -> Iterator[_Pending]:
        """At least one frame, or an error."""


class ImageFiles(Source):
    """`files` holds them by their frames' numbers, in order."""

    def __init__(self, path: Path, fps: float | None, files: Mapping[int, Path]) -> None:
        self.rate = DEFAULT_RATE if fps is None else fps
        super().__init__(path, self.rate)
        self.files, self.length = files, len(files)

    def _numbers(self) -> Iterable[int]:
        return self.files

    def _pending(self) -> Iterator[_Pending]:
        return ((0, partial(read_image, file)) for file in self.files.values())


def _folder_images(folder: Path) -> list[Path]:
    with naming(folder):
        if files := _images_in(folder / "img") or _images_in(folder):
            return files
        raise InputError(f"holds no images ({' '.join(IMAGE_SUFFIXES)}) and no bag")


def _images_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    images = [file for file in list_files(folder) if file.suffix.lower() in IMAGE_SUFFIXES]
    numbered = [file for file in images if re.search("[0-9]", file.stem)]
    if len(images) / 2 < len(numbered) < len(images):
        strays = listed(sorted(file.name for file in set(images) - set(numbered)))
        _log.warning("%s: ignoring images that are not numbered like the rest: %s", folder, strays)
        return numbered
    return images


class _Video(Source):
    def __init__(self, path: Path, fps: float | None) -> None:
        super().__init__(path, fps)
        with self._capture() as capture:
            rate, frames = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        self.rate = fps or (rate if RATES[0] <= rate <= RATES[1] else DEFAULT_RATE)
        self.length = int(frames) if 0 < frames < 2**31 else None

    @contextmanager
    def _capture(self) -> Iterator[cv2.VideoCapture]:
        with naming(self.path):
            # OpenCV does not say why it cannot open a file.
            self.path.open("rb").close()
            capture = cv2.VideoCapture(opencv_path(self.path), cv2.CAP_FFMPEG)
            try:
                # FFmpeg plays a text file as terminal art.
                if not capture.isOpened() or _is_text(self.path):
                    raise InputError("is not a video that OpenCV reads, or its recording was never finished")
                check_size(
                    *(int(capture.get(p)) for p in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
                )
                yield capture
            finally:
                capture.release()

    def _pending(self) -> Iterator[_Pending]:
        with self._capture() as capture:
            stamp_ns = 0
            for number in count():
                found, image = capture.read()
                if not found:
                    break
                milliseconds = capture.get(cv2.CAP_PROP_POS_MSEC)
                stored_ns = round(milliseconds * 1e6) if math.isfinite(milliseconds) else 0
                # Raw streams have no times, and OpenCV 4.5 gives zero for the last few frames.
                if number:
                    stamp_ns = (
                        stored_ns if stored_ns > stamp_ns else stamp_ns + round(NANOSECONDS / self.rate)
                    )
                yield stamp_ns, image.view
            if number == 0:
                raise InputError("holds no frame that OpenCV can decode")
        # Some containers only estimate their length.
        if self.length and number < self.length - max(2, self.length // 100):
            _log.warning(
                "%s: ends after %d of %d frames; it may be cut short", self.path, number, self.length
            )


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return re.fullmatch(rb"[\t\n\r -~]*", file.read(1024)) is not None


class _BagTopic(Source):
    def __init__(self, path: Path, fps: float | None, topic: str | None) -> None:
        super().__init__(path, fps)
        self._bag = open_bag(path)
        self._topic = self._only_image_topic() if topic is None else self._image_topic(topic)
        self.length = self._topic.count
        self.rate = fps or self._typical_rate()

    def _image_topic(self, name: str) -> Topic:
        """As in image_transport, a camera's name also stands for its compressed images."""
        if (
            f"/{name.lstrip('/')}" not in self._bag.topics
            and f"/{name.lstrip('/')}/compressed" in self._bag.topics
        ):
            name += "/compressed"
        topic = self._bag.topic(name)
        if topic.type not in IMAGE_TYPES:
            raise InputError(f"{self.path}: {printable(topic.name)} holds no images; {self._bag.describe()}")
        return topic

    def _only_image_topic(self) -> Topic:
        topics = topics_of_type(self._bag, IMAGE_TYPES)
        if not topics:
            raise InputError(f"{self.path}: holds no images; {self._bag.describe()}")
        if len(topics) > 1:
            names = listed(topics, 20)
            raise InputError(f"{self.path}: has images on several topics; choose with --topic: {names}")
        return self._bag.topics[topics[0]]

    def _typical_rate(self) -> float:
        stamps = [stamp_ns for stamp_ns, _ in islice(self._pending(), _RATE_SAMPLES)]
        steps = [later - earlier for earlier, later in pairwise(stamps) if later > earlier]
        return NANOSECONDS / median(steps) if steps else DEFAULT_RATE

    def _pending(self) -> Iterator[_Pending]:
        for recorded in self._bag.messages([self._topic.name]):
            yield stamp_of(recorded), partial(self._decode, recorded.message)

    def _decode(self, message: Any) -> Image:
        with naming(f"{self.path}: {printable(self._topic.name)}"):
            return decode_image(message)
