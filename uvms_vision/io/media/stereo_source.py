"""Both eyes' frames from files: two images, folders or videos, or one that holds the eyes side by side."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import merge
from itertools import groupby
from pathlib import Path

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io.bags import is_bag
from uvms_vision.io.media.series_names import eye_folders, split_series
from uvms_vision.io.media.sources import ImageFiles, Source, folder_images, open_source
from uvms_vision.io.text import listed, naming
from uvms_vision.rig import EYES

_SAME_RATE = 0.0005
"""29.97 and 30 frames a second differ by twice this."""
_OUT_OF_STEP = 0.9  # periods
_log = logging.getLogger(__name__)


class StereoSource:
    """Files hold no common clock, so frames pair by their numbers and take the left one's stamp.

    Without `right`, the pair is in `left`: side by side, or as a folder's left and right parts. `eyes` of
    one camera reads `left` alone.
    """

    def __init__(
        self,
        left: Path,
        right: Path | None = None,
        *,
        side_by_side: bool = False,
        fps: float | None = None,
        eyes: Sequence[str] = EYES,
        warn: Callable[[str], None] = _log.warning,
    ) -> None:
        self._side_by_side, self._eyes, self._warn = side_by_side, eyes, warn
        if right and (side_by_side or len(eyes) < 2):
            cause = "--side-by-side has both eyes in one file" if side_by_side else "the rig has one camera"
            raise InputError(f"{right}: is one source too many, because {cause}")
        if side_by_side or len(eyes) < 2:
            self.sources = {"left": _open(left, fps)}
        else:
            pair = (_open(left, fps), _open(right, fps, "right")) if right else _parts_of(left, fps)
            self.sources = dict(zip(EYES, _in_step(*pair, warn), strict=True))
        self.rate = self.sources["left"].rate

    def __iter__(self) -> Iterator[Mapping[str, Frame]]:
        """By eye. The right one is left out where its frame is missing, and alone it is of no use."""
        streams = [_labelled(eye, source) for eye, source in self.sources.items()]
        is_in_step = True
        for number, group in groupby(merge(*streams, key=lambda item: item[0]), key=lambda item: item[0]):
            frames = {eye: frame for _, eye, frame in group}
            stamps = [frame.stamp_ns for frame in frames.values()]
            if is_in_step and (apart := (max(stamps) - min(stamps)) / NANOSECONDS) * self.rate > _OUT_OF_STEP:
                is_in_step = False
                self._warn(
                    f"at frame {number}, the videos' own times are {apart:.3f} s apart; if one has dropped "
                    "frames, the pairs from there on are not of one moment"
                )
            if left := frames.get("left"):
                images = (
                    self._halves(left) if self._side_by_side else [each.image for each in frames.values()]
                )
                yield {
                    eye: Frame(left.stamp_ns, image) for eye, image in zip(self._eyes, images, strict=False)
                }

    def _halves(self, frame: Frame) -> list[np.ndarray]:
        if frame.size[0] % 2:
            raise InputError(
                f"{self.sources['left'].path}: is {frame.size[0]} pixels wide, so it has no two halves"
            )
        return [np.ascontiguousarray(half) for half in np.hsplit(frame.image, 2)]


def _labelled(eye: str, source: Source) -> Iterator[tuple[int, str, Frame]]:
    return ((number, eye, frame) for number, frame in source.numbered())


def _open(path: Path, fps: float | None, eye: str = "left") -> Source:
    with naming(path):
        path.stat()
        if is_bag(path):
            raise InputError("is a bag, which `uvms-vision replay` ranges")
    return open_source(path, fps=fps, eye=eye)


def _parts_of(folder: Path, fps: float | None) -> tuple[Source, Source]:
    """The folders in it that are named for the cameras, or its two series of images."""
    if len(inner := eye_folders(folder)) == len(EYES):
        return _open(inner["left"], fps), _open(inner["right"], fps)
    if not folder.is_dir() or is_bag(folder):
        _open(folder, fps)
    elif (series := split_series(folder_images(folder))) and len(series.files) == len(EYES):
        if list(series.files) != list(EYES):
            _log.warning("%s: taking %s for the left camera and %s for the right", folder, *series.files)
        left, right = (ImageFiles(folder, fps, dict(enumerate(files))) for files in series.files.values())
        return left, right
    raise InputError(f"{folder}: is one source, but the rig has two cameras; give RIGHT, or --side-by-side")


def _in_step(left: Source, right: Source, warn: Callable[[str], None]) -> tuple[Source, Source]:
    if isinstance(left, ImageFiles) and isinstance(right, ImageFiles):
        has_stacks = (left.length, right.length) != (len(left.files), len(right.files))
        if not has_stacks:
            return left, _numbered_like(left, right, warn)
    are_videos = not (isinstance(left, ImageFiles) or isinstance(right, ImageFiles))
    if are_videos and not math.isclose(left.rate, right.rate, rel_tol=_SAME_RATE):
        raise InputError(
            f"{left.path} has {left.rate:g} frames a second and {right.path} has {right.rate:g}, so "
            "their frames are not pairs; if they are, give the true rate with --fps"
        )
    if left.length and right.length and left.length != right.length:
        warn(
            f"{left.path} has {left.length} frames and {right.path} has {right.length}; they are paired "
            "from the first, so they must start together"
        )
    return left, right


def _numbered_like(left: ImageFiles, right: ImageFiles, warn: Callable[[str], None]) -> ImageFiles:
    """Pair by order; or, if one folder has images that the other lacks, by the numbers in their names."""
    keys = [_counters(list(source.files.values())) for source in (left, right)]
    number_of = {key: number for number, key in enumerate(keys[0])}
    shared = {
        number_of[key]: file
        for key, file in zip(keys[1], right.files.values(), strict=True)
        if key in number_of
    }
    is_mostly_shared = 2 * len(shared) > min(map(len, keys))
    if len(keys[0]) == len(keys[1]):
        # Two cameras' own counters differ by a constant; images that are missing leave gaps.
        offsets = {tuple(np.subtract(a, b)) if len(a) == len(b) else () for a, b in zip(*keys, strict=True)}
        if len(offsets) == 1 or not is_mostly_shared:
            if is_mostly_shared and keys[0] != keys[1]:
                warn(f"{left.path} and {right.path} are numbered differently; they are paired in order")
            return right
    if not is_mostly_shared:
        raise InputError(
            f"{left.path} has {left.length} images and {right.path} has {right.length}, and the numbers "
            "in their names do not say which are pairs"
        )
    paired = [*(left.files[number] for number in shared), *shared.values()]
    alone = {*left.files.values(), *right.files.values()} - set(paired)
    warn(f"images with no partner in the other eye: {listed(sorted(file.name for file in alone))}")
    return ImageFiles(right.path, right.rate, dict(sorted(shared.items())))


def _counters(files: Sequence[Path]) -> list[tuple[int, ...]]:
    """The numbers in each name, less those that all names share, such as a camera's."""
    numbers = [[int(digits) for digits in re.findall("[0-9]+", file.stem)] for file in files]
    if len({len(each) for each in numbers}) > 1 or len(files) == 1:
        return [tuple(each[-1:]) for each in numbers]
    varies = [len(set(column)) > 1 for column in zip(*numbers, strict=True)]
    return [tuple(n for n, kept in zip(each, varies, strict=True) if kept) for each in numbers]
