"""The folder of one replay's results, and `result.json`, which says what they are and how they were made."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from uvms_vision.errors import InputError
from uvms_vision.io.bags.layout import METADATA, check_ours, written_files
from uvms_vision.io.folders import check_results
from uvms_vision.io.text import naming, write_whole
from uvms_vision.replay.tables import TABLES

FORMAT = 1
"""Of the tables, the bag and `result.json`. Additions do not change it."""

MANIFEST = "result.json"
EVENTS = "events.csv"
BAG = "bag"
VIDEO = "replay.avi"
REPORT = "report.html"

_SPARE_BYTES = 2**15


class Status(str, Enum):
    RUNNING = "running"
    """Or killed."""
    STOPPED = "stopped"
    FAILED = "failed"
    FINISHED = "finished"


def check_folder(out: Path, bag: Path, *, overwrite: bool) -> None:
    """Refuse a folder where the results would change the bag, or replace earlier ones untold."""
    check_outside(out, bag)
    if _folder_of(bag).resolve() == (out / BAG).resolve():
        raise InputError(f"{out / BAG}: is the input; choose another folder for the results")
    check_files(out, [bag], overwrite=overwrite)


def check_files(out: Path, sources: Iterable[Path], *, overwrite: bool) -> None:
    """Refuse a folder where the results would replace a source, or earlier results untold."""
    with naming(out):
        if out.exists() and not out.is_dir():
            raise InputError("is a file, not a folder")
    check_ours(out / BAG)
    for source in sources:
        check_results(_files(out), source, overwrite=overwrite)


def check_outside(out: Path, bag: Path) -> None:
    folder = bag.parent if bag.name == METADATA else bag
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out}: lies in the bag {bag}; choose another folder for the results")


def clear_folder(out: Path) -> None:
    """Remove earlier results, so that none is taken for a new one. Other files stay."""
    with naming(out):
        out.mkdir(parents=True, exist_ok=True)
        for file in _files(out):
            file.unlink(missing_ok=True)


@contextmanager
def room_kept(out: Path) -> Iterator[None]:
    """Hold back some of the disk, so that the manifest can tell of a failure even if that is a full disk."""
    with ExitStack() as stack:
        with naming(out):
            stack.enter_context(TemporaryFile(dir=out, buffering=0)).write(bytes(_SPARE_BYTES))
        yield


def write_manifest(out: Path, manifest: dict[str, Any]) -> None:
    write_whole(out / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def read_manifest(out: Path) -> dict[str, Any] | None:
    """None unless the folder holds one in this format."""
    try:
        manifest = json.loads((out / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        return None
    shape = {"status": str, "job": dict, "figures": dict, "warnings": list}
    return manifest if all(isinstance(manifest.get(key), kind) for key, kind in shape.items()) else None


def _folder_of(bag: Path) -> Path:
    return bag if bag.is_dir() else bag.parent


def _files(out: Path) -> list[Path]:
    names = [MANIFEST, REPORT, VIDEO, EVENTS, *TABLES]
    return [*(out / name for name in names), *written_files(out / BAG)]
