"""Several cameras' images in one folder: `cam1_0001.tif`, or OpenPTV's `cam1.10001`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.folders import list_files
from uvms_vision.io.media.image_files import read_image
from uvms_vision.io.media.sources import DEFAULT_RATE, IMAGE_SUFFIXES, Source
from uvms_vision.io.text import listed, naming

_NUMBERED = re.compile(rf"(.*?)([0-9]+)(?:{'|'.join(map(re.escape, IMAGE_SUFFIXES))})?", re.IGNORECASE)


def open_series(folder: Path, cameras: int, fps: float | None = None) -> list[Source]:
    """A source for each camera, in the order of their names. The last number in a name is its frame's."""
    series: dict[str, dict[int, Path]] = {}
    with naming(folder):
        for file in list_files(folder):
            if name := _NUMBERED.fullmatch(file.name):
                series.setdefault(name[1], {})[int(name[2])] = file
        if len(series) != cameras:
            found = listed(f"{name}*" for name in series) or "none"
            raise InputError(
                f"expected a series of numbered images for each of {cameras} cameras; found {found}"
            )
    first = min(min(files) for files in series.values())
    return [_Series(folder, fps or DEFAULT_RATE, files, first) for files in series.values()]


class _Series(Source):
    def __init__(self, folder: Path, rate: float, files: dict[int, Path], first: int) -> None:
        super().__init__(folder, None)
        self.rate, self.length = rate, len(files)
        self._files = {
            round((number - first) * NANOSECONDS / rate): files[number] for number in sorted(files)
        }

    def _pending(self) -> Iterator[tuple[int, Callable[[], Image]]]:
        return ((stamp_ns, partial(read_image, file)) for stamp_ns, file in self._files.items())
