"""Opens the cameras that `uvms-vision ptv` is given, and pairs their frames."""

from __future__ import annotations

import argparse
import heapq
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.synchroniser import Capture, Synchroniser, SyncSettings
from uvms_vision.io import Source, open_bag, open_source, read_rig
from uvms_vision.io.bags import is_bag
from uvms_vision.io.media.image_series import open_series
from uvms_vision.io.media.sources import lens_beside, stamp_of, suit_lens
from uvms_vision.io.rigs.openptv import Tank, read_openptv
from uvms_vision.io.text import naming
from uvms_vision.messages.topics import camera_of
from uvms_vision.optics import Camera
from uvms_vision.rig import EYES, Rig

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Footage:
    sources: dict[str, Source]
    rig: Rig | None = None
    tank: Tank | None = None
    joints: list[tuple[int, str, Any]] = field(default_factory=list)
    """Stamp, an empty name, and the JointState."""

    @property
    def first(self) -> Source:
        return next(iter(self.sources.values()))

    @property
    def volume(self) -> Array | None:
        return self.tank.volume if self.tank else None

    def cameras(self, capture: Capture) -> list[Camera]:
        if self.rig:
            return [self.rig.camera(eye, capture.joints.get(eye), capture.frames[eye].size) for eye in EYES]
        cameras = self.tank.cameras if self.tank else []
        for name, camera in zip(self.sources, cameras, strict=False):
            if capture.frames[name].size != camera.lens.size:
                sizes = "{}x{}, but ptv.par says {}x{}".format(*capture.frames[name].size, *camera.lens.size)
                raise InputError(f"the images of {name} are {sizes}")
        return cameras

    def captures(self) -> Iterator[tuple[int, Capture]]:
        """The moments that every camera has, with the first camera's frame numbers."""
        if len(self.sources) == 1:
            name = next(iter(self.sources))
            yield from ((number, Capture({name: frame})) for number, frame in self.first.numbered())
            return
        numbers: dict[int, int] = {}
        lead, whole, partial = next(iter(self.sources)), 0, 0
        skew = min(0.4 / self.first.rate, SyncSettings().max_skew)
        names = self.rig.joint_names if self.rig else ()
        synchroniser = Synchroniser(list(self.sources), names, SyncSettings(max_skew=skew))
        for capture in self._paired(synchroniser, numbers):
            if len(capture.frames) == len(self.sources) and (
                not self.joints or len(capture.joints) == len(EYES)
            ):
                whole += 1
                yield numbers.pop(capture.frames[lead].stamp_ns), capture
            else:
                partial += 1
        if not whole:
            cause = f": {synchroniser.problem}; if they fired together, give --fps" * bool(
                synchroniser.problem
            )
            raise InputError(
                f"no moment has an image from every camera, and the joints if there is a head{cause}"
            )
        if partial:
            _log.warning("left out %d moments that lack a camera's image or the head's joints", partial)

    def _paired(self, synchroniser: Synchroniser, numbers: dict[int, int]) -> Iterator[Capture]:
        streams = [_stamped(name, source) for name, source in self.sources.items()]
        for stamp_ns, name, item in heapq.merge(self.joints, *streams, key=lambda entry: entry[0]):
            if not name:
                yield from synchroniser.add_joints(stamp_ns, item.name, item.position)
                continue
            number, frame = item
            if self.sources[name] is self.first:
                numbers[stamp_ns] = number
            with naming(f"{self.sources[name].path}: frame {number}"):
                captures = synchroniser.add_frame(name, frame)
            yield from captures
        yield from synchroniser.flush()


def _stamped(name: str, source: Source) -> Iterator[tuple[int, str, Any]]:
    return ((frame.stamp_ns, name, (number, frame)) for number, frame in source.numbered())


def open_footage(arguments: argparse.Namespace) -> Footage:
    paths, topics, fps = arguments.sources, arguments.topic, arguments.fps
    if arguments.openptv:
        tank = read_openptv(arguments.openptv)
        names = [f"camera {number + 1}" for number in range(len(tank.cameras))]
        return Footage(_sources(paths, topics, names, fps), tank=tank)
    if not arguments.rig:
        if len(paths) > 1 or len(topics) > 1:
            raise InputError("several cameras need their calibration: give --rig or --openptv")
        return Footage({"camera": open_source(paths[0], topic=topics[0] if topics else None, fps=fps)})

    rig = read_rig(arguments.rig)
    if not rig.is_stereo:
        raise InputError(f"{arguments.rig}: has one camera; leave out --rig to track in the image")
    with naming(paths[0]):
        recorded = len(paths) == 1 and is_bag(paths[0])
    if recorded:
        return _recorded(paths[0], topics, rig, fps)
    if rig.head:
        raise InputError(f"{arguments.rig}: has a head, so its joints must come with the images, in one bag")
    sources = _sources(paths, topics, list(EYES), fps)
    for eye, source in sources.items():
        suit_lens(source, rig.eyes[eye].lens)
    return Footage(sources, rig)


def _recorded(path: Path, topics: list[str], rig: Rig, fps: float | None) -> Footage:
    """A rig's bag, which also holds the lenses that its file leaves out, and the head's joints."""
    if rig.head and fps:
        raise InputError("--fps: the images must keep their own stamps, to be paired with the head's joints")
    topics = topics or [f"/{eye}/image_raw" for eye in EYES]
    sources, bag = _sources([path], topics, list(EYES), fps), open_bag(path)
    for eye, images in zip(EYES, topics, strict=True):
        if rig.eyes[eye].lens is None:
            rig = rig.with_lens(eye, lens_beside(bag, images))
    if not rig.head:
        return Footage(sources, rig)
    states = bag.messages([f"{camera_of(topics[0]).rpartition('/')[0]}/joint_states"])
    return Footage(sources, rig, joints=[(stamp_of(state, bag), "", state.message) for state in states])


def _sources(paths: list[Path], topics: list[str], names: list[str], fps: float | None) -> dict[str, Source]:
    count = len(names)
    if len(paths) == 1 and not topics and paths[0].is_dir() and not is_bag(paths[0]):
        return dict(zip(names, open_series(paths[0], count, fps), strict=True))
    if len(paths) == 1 and len(topics) == count:
        paths = paths * count
    if len(paths) != count or len(topics) not in (0, count):
        raise InputError(
            f"the calibration has {count} cameras; give as many sources, or a bag and as many --topic"
        )
    return {
        name: open_source(path, topic=topics[index] if topics else None, fps=fps, eye=name)
        for index, (name, path) in enumerate(zip(names, paths, strict=True))
    }
