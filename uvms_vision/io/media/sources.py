"""Frames from a video, a folder of images or a topic in a bag."""

from __future__ import annotations

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.imaging.frames import DEFAULT_RATE, JUMP_BACK_NS, NANOSECONDS, RATES, Frame
from uvms_vision.io.bags import BagMessage, Topic, is_bag, open_bag
from uvms_vision.io.bags.topic_search import topics_of_type
from uvms_vision.io.folders import list_files
from uvms_vision.io.media.image_files import read_image
from uvms_vision.io.media.image_headers import UNTURNED, Stack, read_header
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.io.media.series_names import IMAGE_SUFFIXES, images_in, split_series
from uvms_vision.io.media.video_reader import VideoReader
from uvms_vision.io.rigs.lens_file import lens_from_camera_info
from uvms_vision.io.text import PathLike, listed, naming, printable
from uvms_vision.messages.topics import IMAGE_TYPES, camera_of
from uvms_vision.optics import Lens
from uvms_vision.optics.plausibility import lens_doubt

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

_RATE_SAMPLES = 30
_log = logging.getLogger(__name__)

_Pending = tuple[int, int, Callable[[], Image]]
"""A frame's number, its stamp, and the function that decodes it."""


def open_source(
    path: PathLike, *, topic: str | None = None, fps: float | None = None, eye: str | None = None
) -> Source:
    """`topic` chooses among a bag's image topics, or a folder's series. `fps` replaces the stamps.

    `eye` is the camera to take from a folder that holds two, if no `topic` says.
    """
    path = Path(path)
    with naming(path):
        path.stat()
        bag = is_bag(path)
    if bag:
        return _BagTopic(path, fps, topic)
    check_rate(fps)
    if path.is_dir():
        return ImageFiles(path, fps, dict(enumerate(_one_series(path, folder_images(path), topic, eye))))
    if topic is not None:
        raise InputError(f"{path}: is not a bag, so it has no topics")
    return ImageFiles(path, fps, {0: path}) if path.suffix.lower() in IMAGE_SUFFIXES else _Video(path, fps)


def check_rate(fps: float | None) -> None:
    if fps is not None and not RATES[0] <= fps <= RATES[1]:
        raise InputError(f"fps: {fps:g} is outside {RATES[0]:g} to {RATES[1]:g}")


def stamp_of(recorded: BagMessage, bag: Bag | None = None) -> int:
    """The stamp in a message's header. In place of a zero, the time of recording on its topic's own clock."""
    if stamp_ns := recorded.stamp_ns:
        return stamp_ns
    if bag is None or (delay_ns := bag.delay_ns(recorded.topic)) is None:
        return recorded.time_ns
    # Stamps that count from the start begin with a true zero.
    return 0 if (stamp_ns := recorded.time_ns - delay_ns) < JUMP_BACK_NS else stamp_ns


def lens_beside(bag: Bag, images: str) -> Lens:
    """From the first `camera_info` of the camera whose topic is `images`."""
    topic = f"{camera_of(images)}/camera_info"
    recorded = next(bag.messages([topic]))
    with naming(f"{bag.path}: {printable(topic)}"):
        lens = lens_from_camera_info(recorded.message)
    if doubt := lens_doubt(lens):
        _log.warning("%s: %s: %s", bag.path, printable(topic), doubt)
    return lens


class Source(ABC):
    """Frames that are read as they are needed. It can be iterated more than once."""

    length: int | None
    """How many frames to expect, if that is known."""
    rate: float
    """Frames a second."""
    pixel_aspect = 1.0
    """A pixel's width over its height."""

    def __init__(self, path: Path, fps: float | None) -> None:
        check_rate(fps)
        self.path = path
        self._fps = fps

    def __iter__(self) -> Iterator[Frame]:
        return (frame for _, frame in self.numbered())

    def numbered(self) -> Iterator[tuple[int, Frame]]:
        """Frames with their numbers from 0. A bad image is skipped with a warning, unless it is the first."""
        for number, stamp_ns, decode in self._pending():
            try:
                image = decode()
            except InputError as error:
                if number == 0:
                    raise
                _log.warning("skipping frame %d: %s", number, error)
            else:
                yield number, Frame(round(number * NANOSECONDS / self._fps) if self._fps else stamp_ns, image)

    @abstractmethod
    def _pending(self) -> Iterator[_Pending]:
        """At least one frame, or an error."""


class ImageFiles(Source):
    """`files` holds them by their frames' numbers, in order. A stack's pages push the later numbers on."""

    def __init__(self, path: Path, fps: float | None, files: Mapping[int, Path]) -> None:
        self.rate = DEFAULT_RATE if fps is None else fps
        super().__init__(path, self.rate)
        headers = {file: read_header(file) for file in files.values()}
        self.files, self.length = files, sum(len(header.pages) for header in headers.values())
        self.orientations = {header.orientation for header in headers.values()}
        self.upright = len(self.orientations) == 1
        """Whether the pictures are turned by their orientation tags."""
        if not self.upright:
            _log.warning("%s: the pictures' EXIF orientation tags differ, so all are read as stored", path)
        self._pages = {file: header.pages for file, header in headers.items()}

    @property
    def is_turned(self) -> bool:
        return self.upright and self.orientations != {UNTURNED}

    def _pending(self) -> Iterator[_Pending]:
        depth, added = BitDepth(), 0
        for number, file in self.files.items():
            if len(pages := self._pages[file]) == 1:
                yield number + added, 0, partial(read_image, file, upright=self.upright, depth=depth)
                continue
            with naming(file):
                stack = Stack(file)
            with closing(stack):
                for place, page in enumerate(pages, number + added):
                    yield place, 0, partial(_read_page, file, stack, page, depth)
            added += len(pages) - 1


def _read_page(file: Path, stack: Stack, page: int, depth: BitDepth) -> Image:
    with naming(file):
        return depth.to_8_bits(stack.page(page))


def suit_lens(source: Source, lens: Lens | None) -> None:
    """A lens belongs to the sensor, and a camera that points down tags its pictures almost at random."""
    if not (lens and isinstance(source, ImageFiles) and source.is_turned):
        return
    source.upright = False
    stored = next(iter(source)).size
    # After a quarter turn, the lens's size tells which way it was calibrated.
    is_known = min(source.orientations) > 4 and stored[0] != stored[1] and sorted(stored) == sorted(lens.size)
    source.upright = not (is_known and stored == lens.size)
    if not source.upright:
        _log.warning(
            "%s: ignoring the EXIF orientation, because the lens is of the unturned image", source.path
        )
    elif not is_known:
        _log.warning(
            "%s: turned by the EXIF orientation tag, so the lens must be from pictures that were turned "
            "alike; if it is not, remove the tag",
            source.path,
        )


def folder_images(folder: Path) -> list[Path]:
    """In order, from the folder or from its `img`, and without the odd image that has no number."""
    with naming(folder):
        inner = list_files(folder / "img") if (folder / "img").is_dir() else []
    images = images_in(folder / "img" if any(f.suffix.lower() in IMAGE_SUFFIXES for f in inner) else folder)
    numbered = [file for file in images if re.search("[0-9]", file.stem)]
    if len(images) / 2 < len(numbered) < len(images):
        strays = listed(sorted(file.name for file in set(images) - set(numbered)))
        _log.warning("%s: ignoring images that are not numbered like the rest: %s", folder, strays)
        return numbered
    return images


def _one_series(folder: Path, files: Sequence[Path], wanted: str | None, eye: str | None) -> Sequence[Path]:
    series = split_series(files)
    if wanted is not None:
        if series is None:
            raise InputError(f"{folder}: is not a bag, and holds a single series, so it has no topics")
        if wanted.lower() not in series.files:
            raise InputError(f"{folder}: has no series '{printable(wanted)}'; it has {listed(series.files)}")
        return series.files[wanted.lower()]
    if series is None:
        return files
    names = list(series.files)
    if not series.are_cameras:
        taken, how = files, "they are read as one"
    else:
        name = names[-1] if eye == "right" and len(names) == 2 else names[0]
        taken, how = series.files[name], f"only {printable(name)} is read"
    _log.warning("%s: holds several series (%s); %s. Choose one with --topic", folder, listed(names), how)
    return taken


class _Video(Source):
    def __init__(self, path: Path, fps: float | None) -> None:
        super().__init__(path, fps)
        self._reader = reader = VideoReader(path, fps)
        self.rate, self.length, self.pixel_aspect = fps or reader.rate, reader.length, reader.pixel_aspect

    def _pending(self) -> Iterator[_Pending]:
        return ((number, stamp_ns, image.view) for number, stamp_ns, image in self._reader.frames())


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
        stamps = [stamp_ns for _, stamp_ns, _ in islice(self._pending(), _RATE_SAMPLES)]
        steps = [later - earlier for earlier, later in pairwise(stamps) if later > earlier]
        return NANOSECONDS / median(steps) if steps else DEFAULT_RATE

    def _pending(self) -> Iterator[_Pending]:
        depth = BitDepth()
        for number, recorded in enumerate(self._bag.messages([self._topic.name])):
            yield number, stamp_of(recorded, self._bag), partial(self._decode, recorded.message, depth)

    def _decode(self, message: Any, depth: BitDepth) -> Image:
        with naming(f"{self.path}: {printable(self._topic.name)}"):
            return decode_image(message, depth)
