"""Which files make up a bag. `metadata.yaml` is only a hint, because it is often missing or wrong."""

import re
from collections.abc import Callable
from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.documents import read_document
from uvms_vision.io.folders import list_files, natural_order
from uvms_vision.io.text import PathLike, listed, naming

METADATA = "metadata.yaml"
LIBRARY = "uvms-vision"
"""In the header of every file that we write."""
_HEADER_BYTES = 64
_STORAGE = re.compile(r"(.+)\.(mcap|db3|bag)(\.active)?(\.zstd?)?", re.IGNORECASE)
_SPLIT_MARKS = re.compile(r"^[0-9]+(_|$)|_?[0-9]{4}([-_][0-9]{2}){5}|_[0-9]+$")


def is_bag(path: PathLike) -> bool:
    """Whether `path` is named like a part of a bag, or is a folder that holds one."""
    path = Path(path)
    if path.is_dir():
        return bool(_storage_in(path))
    return path.name == METADATA or bool(_STORAGE.fullmatch(path.name))


def storage_files(path: Path, warn: Callable[[str], None]) -> list[Path]:
    """The files of the one recording at `path`."""
    if path.name == METADATA:
        path = path.parent
    if not path.is_dir():
        return [path]
    present = _storage_in(path)
    if not present:
        raise InputError("holds no .mcap, .db3 or .bag file")
    named = _named_in_metadata(path)
    if missing := [name for name in named if _stem(name) not in present]:
        warn(f"{METADATA} names {len(missing)} of {len(named)} files that are missing: {listed(missing)}")
    wanted = [_stem(name) for name in named if _stem(name) in present]
    recordings = {_recording(stem) for stem in wanted or present}
    if not wanted and len(recordings) > 1:
        raise InputError(f"holds several recordings; name one of {listed(f.name for f in present.values())}")
    if others := [file.name for stem, file in present.items() if _recording(stem) not in recordings]:
        warn(f"ignoring {listed(others)}, which {METADATA} does not name")
    return [file for stem, file in present.items() if _recording(stem) in recordings]


def bags_in(path: Path) -> list[Path]:
    """The bags in a folder of several, be they folders or files; or else `path` itself."""
    with naming(path):
        if not path.is_dir() or (path / METADATA).exists():
            return [path]
        folders = [one for one in path.iterdir() if not one.name.startswith(".") and _is_bag_folder(one)]
        files = _storage_in(path)
    if not folders and len({_recording(stem) for stem in files}) <= 1:
        return [path]
    return sorted([*folders, *files.values()], key=natural_order)


def bag_name(path: Path) -> str:
    """What a person calls the bag at an absolute path: its folder, or its file without the suffixes."""
    return path.parent.name if path.name == METADATA else _stem(path.name)


def written_files(folder: Path) -> tuple[Path, Path]:
    """The storage file and the metadata of a bag that we write. No name depends on the folder's."""
    return folder / "data_0.mcap", folder / METADATA


def check_ours(folder: Path) -> None:
    """Refuse to write a bag where another program's recording lies, even when told to overwrite."""
    with naming(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file; a bag is a folder")
        for path in _storage_in(folder).values() if folder.exists() else ():
            with path.open("rb") as file:
                start = file.read(_HEADER_BYTES)
            if path != written_files(folder)[0] or (start and LIBRARY.encode() not in start):
                raise InputError(f"holds a recording that {LIBRARY} did not write; choose another folder")


def _is_bag_folder(path: Path) -> bool:
    """One with only its metadata counts, so that it fails by name. One that is locked does not."""
    try:
        return path.is_dir() and ((path / METADATA).exists() or is_bag(path))
    except PermissionError:  # As lost+found is, at the top of a disk.
        return False


def _storage_in(folder: Path) -> dict[str, Path]:
    """Files by their stems.

    A plain file sorts before its compressed twin and wins, since the twin may be unfinished.
    """
    files: dict[str, Path] = {}
    for file in list_files(folder):
        if _STORAGE.fullmatch(file.name):
            files.setdefault(_stem(file.name), file)
    return files


def _named_in_metadata(folder: Path) -> list[str]:
    try:
        paths = read_document(folder / METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]
        # Old versions put the folder's name in front, and folders get renamed.
        return [re.split(r"[/\\]", path)[-1] for path in paths]
    except (InputError, KeyError, TypeError):
        return []


def _stem(name: str) -> str:
    match = _STORAGE.fullmatch(name)
    return match[1] if match else name


def _recording(stem: str) -> str:
    """A file's stem without the counter and the date that a recorder adds at each split."""
    return _SPLIT_MARKS.sub("", stem)
