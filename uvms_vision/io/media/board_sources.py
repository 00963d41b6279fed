"""The pictures of a calibration, paired between the eyes: from folders, videos or a bag."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import merge
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture, Synchroniser, SyncSettings
from uvms_vision.io.bags import is_bag, open_bag
from uvms_vision.io.bags.topic_search import TopicSearch, topics_of_type
from uvms_vision.io.corner_tables import read_joints
from uvms_vision.io.folders import natural_order
from uvms_vision.io.media.image_files import read_image
from uvms_vision.io.media.image_headers import UNTURNED, read_header
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.io.media.series_names import IMAGE_SUFFIXES, eye_folders, images_in, split_series
from uvms_vision.io.media.sources import lens_beside, open_source, stamp_of
from uvms_vision.io.text import listed, naming, printable
from uvms_vision.messages.topics import CAMERA_INFO, IMAGE_TYPES, JOINT_STATE, camera_of, names_eye
from uvms_vision.optics import Lens
from uvms_vision.rig import EYES

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

Named = tuple[str, Capture]

_SIDE = re.compile(r"[-_. ]*(?<![a-z])(left|right)(?![a-z])[-_. ]*", re.IGNORECASE)
_PATIENCE = SyncSettings(max_wait=3.0)
"""A recording can wait for a camera that was recorded late."""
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
    upright: bool = True
    """Turn photographs by their orientation tags."""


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
    are_stacks = all(path.suffix.lower() in IMAGE_SUFFIXES for path in paths)
    return _thinned(_video_captures(paths), 0.0 if are_stacks else wanted.interval), None


def are_turned_alike(sessions: Iterable[Sequence[Path]], eyes: Sequence[str]) -> bool:
    """Whether each camera's photographs, in air and in water, all have one orientation tag.

    A lens belongs to the sensor, and a camera that points down tags its pictures almost at random.
    """
    tags: dict[str, set[int]] = {}
    for paths in sessions:
        if paths and all(map(_is_folder, paths)):
            for files in _files_by_view(paths, eyes).values():
                for eye, file in files.items():
                    tags.setdefault(eye, set()).add(read_header(file).orientation)
    if any(len(own) > 1 for own in tags.values()):
        _log.warning(
            "the photographs' EXIF orientation tags differ, so all are read as the sensor stored them"
        )
        return False
    if turned := [eye for eye, own in tags.items() if own != {UNTURNED}]:
        _log.warning(
            "the %s photographs are turned by their EXIF orientation tag, so the result suits only images "
            "that are turned alike; for the sensor's own, remove the tags",
            " and ".join(turned),
        )
    return True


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


def _is_folder(path: Path) -> bool:
    with naming(path):
        return path.is_dir() and not is_bag(path)


def _thinned(captures: Iterable[Named], interval: float) -> Iterator[Named]:
    last_ns = None
    for name, capture in captures:
        if last_ns is None or abs(capture.stamp_ns - last_ns) >= 0.999 * interval * NANOSECONDS:
            last_ns = capture.stamp_ns
            yield name, capture


def _video_captures(paths: Sequence[Path]) -> Iterator[Named]:
    streams = [_numbered(eye, path) for eye, path in zip(EYES, paths, strict=False)]
    for number, group in groupby(merge(*streams, key=lambda item: item[0]), key=lambda item: item[0]):
        yield f"frame {number}", Capture({eye: frame for _, eye, frame in group})


def _numbered(eye: str, path: Path) -> Iterator[tuple[int, str, Frame]]:
    return ((number, eye, frame) for number, frame in open_source(path, eye=eye).numbered())


def _files_by_view(folders: Sequence[Path], eyes: Sequence[str]) -> dict[str, dict[str, Path]]:
    """Pictures pair by their names, less the camera's; if no names match, by their order."""
    by_eye = _files_by_eye(folders, eyes)
    views: dict[str, dict[str, Path]] = {}
    for eye, files in by_eye.items():
        for file in files:
            name = _view_name(file.name)
            views.setdefault(file.name if eye in views.get(name, {}) else name, {})[eye] = file
    if len(by_eye) == 2 and len(views) == 2 * len(by_eye["left"]) == 2 * len(by_eye["right"]):
        pairs = zip(*by_eye.values(), strict=True)
        return {_view_name(pair[0].name): dict(zip(EYES, pair, strict=True)) for pair in pairs}
    return dict(sorted(views.items(), key=lambda view: natural_order(Path(f"{view[0]}.x"))))


def _files_by_eye(folders: Sequence[Path], eyes: Sequence[str]) -> dict[str, list[Path]]:
    if len(folders) > 1:
        return {eye: images_in(folder) for eye, folder in zip(EYES, folders, strict=False)}
    if "left" in (inner := eye_folders(folders[0])):
        return {eye: images_in(inner[eye]) for eye in eyes if eye in inner}
    files = images_in(folders[0])
    if not (series := split_series(files)):
        return {"left": files}
    if series.are_cameras and len(series.files) == len(EYES):
        return dict(zip(eyes, series.files.values(), strict=False))
    _log.warning(
        "%s: holds several series (%s), all taken for one camera's", folders[0], listed(series.files)
    )
    return {"left": files}


def _view_name(name: str) -> str:
    """`left-007.png`, `007_right` and `7` are one view."""
    stem = Path(name).stem if name.lower().endswith(IMAGE_SUFFIXES) else name
    return re.sub(r"(?<![0-9.])0+(?=[0-9])", "", _SIDE.sub(" ", stem).strip())


def _folder_captures(views: Mapping[str, Mapping[str, Path]], wanted: Wanted) -> Iterator[Named]:
    joints = {}
    if wanted.joint_names:
        if not (table := wanted.named.get("joints")):
            raise InputError("the rig has a head, so pictures in folders need a table of --joints")
        joints = {_view_name(name): values for name, values in read_joints(table).items()}
        if missing := [name for name in views if name not in joints]:
            raise InputError(f"{table}: has no row for the views {listed(missing)}")
    depths = {eye: BitDepth() for eye in EYES}
    for name, files in views.items():
        frames = {}
        for eye, file in files.items():
            if (pages := len(read_header(file).pages)) > 1:
                _log.warning(
                    "%s: only the first of its %d pages is used; give a stack by itself", file, pages
                )
            try:
                frames[eye] = Frame(0, read_image(file, upright=wanted.upright, depth=depths[eye]))
            except InputError as error:
                _log.warning("skipping %s", error)
        shown = printable(next(iter(files.values())).name)
        yield shown, Capture(frames, dict.fromkeys(frames, joints[name]) if joints else {})


def _bag_captures(bag: Bag, wanted: Wanted) -> Iterator[Named]:
    eyes: dict[str, str] = {}
    for eye in wanted.eyes:
        if (topic := _image_topic(bag, eye, wanted)) in eyes:
            raise InputError(
                f"{bag.path}: {printable(topic)} cannot be both cameras; choose with --left and --right"
            )
        eyes |= {topic: eye} if topic else {}
    depths = {topic: BitDepth() for topic in eyes}
    joints = [TopicSearch(bag, wanted.named).sole("joints", [JOINT_STATE])] if wanted.joint_names else []
    synchroniser = Synchroniser(list(eyes.values()), wanted.joint_names, _PATIENCE)

    def captures() -> Iterator[Capture]:
        for recorded in bag.messages([*eyes, *joints]):
            message, stamp_ns = recorded.message, stamp_of(recorded, bag)
            try:
                if recorded.topic in eyes:
                    yield from synchroniser.add_frame(
                        eyes[recorded.topic], Frame(stamp_ns, decode_image(message, depths[recorded.topic]))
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
    if synchroniser.problem:
        _log.warning("%s: the images make no pairs, because %s", bag.path, synchroniser.problem)
    if first_ns is None and joints:
        raise InputError(f"{bag.path}: no image has {listed(wanted.joint_names)} on {joints[0]} at its stamp")


def _image_topic(bag: Bag, eye: str, wanted: Wanted) -> str | None:
    """A bag of one camera has no right topic."""
    search = TopicSearch(bag, wanted.named)
    # A camera's raw and rectified images share a namespace, unless their names tell the sides.
    cameras = {(camera_of(name), names_eye(name, "right")) for name in search.cameras()}
    if eye == "right" and len(cameras) < 2 and not wanted.named.get(eye):
        return None
    return search.sole(eye, IMAGE_TYPES)
