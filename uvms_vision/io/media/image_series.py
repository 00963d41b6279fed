"""Several cameras' images in one folder: `cam1_0001.tif`, or OpenPTV's `cam1.10001`."""

from __future__ import annotations

import re
from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.folders import list_files
from uvms_vision.io.media.series_names import IMAGE_SUFFIXES, eye_folders, images_in, split_series
from uvms_vision.io.media.sources import ImageFiles, Source, open_source
from uvms_vision.io.text import listed, naming

_NUMBERED = re.compile(rf"(.*?)([0-9]+)(?:{'|'.join(map(re.escape, IMAGE_SUFFIXES))})?", re.IGNORECASE)


def open_series(folder: Path, cameras: int, fps: float | None = None) -> list[Source]:
    """A source for each camera, in the order of their names. The last number in a name is its frame's."""
    if len(inner := eye_folders(folder)) == cameras:
        return [open_source(path, fps=fps) for path in inner.values()]
    with naming(folder):
        files = list_files(folder)
    series: dict[str, dict[int, Path]] = {}
    for file in files:
        if name := _NUMBERED.fullmatch(file.name):
            series.setdefault(name[1], {})[int(name[2])] = file
    images = images_in(folder) if any(file.suffix.lower() in IMAGE_SUFFIXES for file in files) else []
    # The camera may come after the frame's number, and that number may be a time.
    if (named := split_series(images)) and len(named.files) == cameras:
        in_order = [[own[number] for number in sorted(own)] for own in series.values()]
        if in_order != list(named.files.values()):
            if len(set(map(len, named.files.values()))) > 1:
                counts = listed(f"{name} has {len(own)}" for name, own in named.files.items())
                raise InputError(f"{folder}: the cameras' images pair in order, but {counts}")
            return [ImageFiles(folder, fps, dict(enumerate(own))) for own in named.files.values()]
    if len(series) != cameras:
        found = listed(f"{name}*" for name in series) or "none"
        raise InputError(
            f"{folder}: expected a series of numbered images for each of {cameras} cameras; found {found}"
        )
    first = min(min(own) for own in series.values())
    return [ImageFiles(folder, fps, {n - first: own[n] for n in sorted(own)}) for own in series.values()]
