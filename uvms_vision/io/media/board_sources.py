"""The pictures of a calibration, paired between the eyes: from folders, videos or a bag."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture, Synchroniser
from uvms_vision.io.bags import is_bag, open_bag
from uvms_vision.io.bags.topic_search import TopicSearch, topics_of_type
from uvms_vision.io.corner_tables import read_joints
from uvms_vision.io.folders import list_files
from uvms_vision.io.media.image_files import read_image
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.io.media.sources import IMAGE_SUFFIXES, lens_beside, open_source, stamp_of
from uvms_vision.io.text import listed, naming, printable
from uvms_vision.messages.topics import CAMERA_INFO, IMAGE_TYPES, JOINT_STATE, camera_of, raw_topic
from uvms_vision.optics import Lens
from uvms_vision.rig import EYES

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

Named = tuple[str, Capture]

_SIDE = re.compile(r"[-_. ]*(?<![a-z])(left|right)(?![a-z])[-_. ]*", re.IGNORECASE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wanted:
    eyes: Sequence[str] = EYES
    """A source may hold fewer."""
    joint_names: Sequence[str] = ()
    interval: float = 0.0
    """Seconds between the frames that are taken from a video or a bag."""
    named: Mapping[str, str | None] = field(default_factory=dict)
    """The topics of `left`, `right` and `joints`. With folders, `joints` is a table."""


def open_pictures(paths: Sequence[Path], wanted: Wanted) -> tuple[Iterator[Named], int | None]:
    """One path, or one for each eye. The number is how many captures to expect, if that is known."""
    for path in paths:
        with naming(path):
            path.stat()
    if any(map(is_bag, paths)):
        if len(paths) > 1:
            raise InputError(f"{paths[0]}: give one bag with both cameras in it")
        return _thinned(_bag_captures(open_bag(paths[0]), wanted), wanted.interval), None
    if all(path.is_dir() for path in paths):
        files = _files_by_view(paths, wanted.eyes)
        return _folder_captures(files, wanted), len(files)
    if wanted.joint_names:
        raise InputError(f"{paths[0]}: a video has no joints; for a head, give a bag, folders or a table")
    return _thinned(_video_captures(paths), wanted.interval), None


def recorded_lens(path: Path, eye: str, wanted: Wanted) -> Lens | None:
    """From the CameraInfo beside an eye's images, if this is a bag that has one."""
    with naming(path):
        if not is_bag(path):
            return None
    bag = open_bag(path)
    images = _image_topic(bag, eye, wanted)
    if images and f"{camera_of(images)}/camera_info" in topics_of_type(bag, [CAMERA_INFO]):
        return lens_beside(bag, images)
    return None


def _thinned(captures: Iterable[Named], interval: float) -> Iterator[Named]:
    last_ns = None
    for name, capture in captures:
        if last_ns is None or abs(capture.stamp_ns - last_ns) >= 0.999 * interval * NANOSECONDS:
            last_ns = capture.stamp_ns
            yield name, capture


def _video_captures(paths: Sequence[Path]) -> Iterator[Named]:
    for number, frames in enumerate(zip_longest(*map(open_source, paths))):
        yield f"frame {number}", Capture({eye: one for eye, one in zip(EYES, frames, strict=False) if one})


def _files_by_view(folders: Sequence[Path], eyes: Sequence[str]) -> dict[str, dict[str, Path]]:
    """Pictures pair by their names, less `left` and `right`; if no names match, by their order."""
    if len(folders) == 1 and (folders[0] / "left").is_dir():
        folders = [folders[0] / eye for eye in eyes if (folders[0] / eye).is_dir()]
    by_eye = {eye: _images(folder) for eye, folder in zip(EYES, folders, strict=False)}
    sides = {file: found[1].lower() for file in by_eye["left"] if (found := _SIDE.search(file.stem))}
    if len(folders) == 1 and set(sides.values()) == set(EYES):
        by_eye = {eye: [file for file, side in sides.items() if side == eye] for eye in eyes}
    views: dict[str, dict[str, Path]] = {}
    for eye, files in by_eye.items():
        for file in files:
            views.setdefault(_view_name(file.name), {})[eye] = file
    if len(by_eye) == 2 and len(views) == 2 * len(by_eye["left"]) == 2 * len(by_eye["right"]):
        pairs = zip(*by_eye.values(), strict=True)
        return {_view_name(pair[0].name): dict(zip(EYES, pair, strict=True)) for pair in pairs}
    return views


def _view_name(name: str) -> str:
    """`left-007.png`, `007_right` and `7` are one view."""
    stem = Path(name).stem if name.lower().endswith(IMAGE_SUFFIXES) else name
    return re.sub(r"(?<![0-9.])0+(?=[0-9])", "", _SIDE.sub(" ", stem).strip())


def _images(folder: Path) -> list[Path]:
    with naming(folder):
        if files := [file for file in list_files(folder) if file.suffix.lower() in IMAGE_SUFFIXES]:
            return files
        raise InputError(f"holds no images ({' '.join(IMAGE_SUFFIXES)}) and no bag")


def _folder_captures(views: Mapping[str, Mapping[str, Path]], wanted: Wanted) -> Iterator[Named]:
    joints = {}
    if wanted.joint_names:
        if not (table := wanted.named.get("joints")):
            raise InputError("the rig has a head, so pictures in folders need a table of --joints")
        joints = {_view_name(name): values for name, values in read_joints(table).items()}
        if missing := [name for name in views if name not in joints]:
            raise InputError(f"{table}: has no row for the views {listed(missing)}")
    for name, files in views.items():
        frames = {}
        for eye, file in files.items():
            try:
                frames[eye] = Frame(0, read_image(file))
            except InputError as error:
                _log.warning("skipping %s", error)
        shown = printable(next(iter(files.values())).name)
        yield shown, Capture(frames, dict.fromkeys(frames, joints[name]) if joints else {})


def _bag_captures(bag: Bag, wanted: Wanted) -> Iterator[Named]:
    eyes = {topic: eye for eye in wanted.eyes if (topic := _image_topic(bag, eye, wanted))}
    joints = [TopicSearch(bag, wanted.named).sole("joints", [JOINT_STATE])] if wanted.joint_names else []
    synchroniser = Synchroniser(list(eyes.values()), wanted.joint_names)

    def captures() -> Iterator[Capture]:
        for recorded in bag.messages([*eyes, *joints]):
            message, stamp_ns = recorded.message, stamp_of(recorded)
            try:
                if recorded.topic in eyes:
                    yield from synchroniser.add_frame(
                        eyes[recorded.topic], Frame(stamp_ns, decode_image(message))
                    )
                else:
                    yield from synchroniser.add_joints(stamp_ns, message.name, message.position)
            except InputError as error:
                _log.warning("%s: skipping an image on %s: %s", bag.path, printable(recorded.topic), error)
        yield from synchroniser.flush()

    first_ns = None
    for capture in captures():
        if len(capture.joints) == len(capture.frames) or not joints:
            first_ns = capture.stamp_ns if first_ns is None else first_ns
            yield f"{(capture.stamp_ns - first_ns) / NANOSECONDS:.3f} s", capture
    if first_ns is None and joints:
        raise InputError(f"{bag.path}: no image has {listed(wanted.joint_names)} on {joints[0]} at its stamp")


def _image_topic(bag: Bag, eye: str, wanted: Wanted) -> str | None:
    """A bag of one camera has no right topic."""
    cameras = {raw_topic(name) for name in topics_of_type(bag, IMAGE_TYPES)}
    if eye == "right" and len(cameras) < 2 and not wanted.named.get(eye):
        return None
    return TopicSearch(bag, wanted.named).sole(eye, IMAGE_TYPES)
