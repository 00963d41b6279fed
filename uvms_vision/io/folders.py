"""Folders of inputs, in the order a person expects, and folders of results."""

import re
from collections.abc import Iterable
from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.text import naming


def list_files(folder: Path) -> list[Path]:
    """The files that are not hidden, with 2 before 10 and case ignored."""
    files = [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
    return sorted(files, key=natural_order)


def natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def check_results(results: Iterable[Path], source: Path | None, *, overwrite: bool) -> None:
    """Refuse to write results over the source, or over earlier ones unless told to."""
    for result in results:
        with naming(result):
            if not result.exists():
                continue
            if source and result.samefile(source):
                raise InputError("is the input; choose another folder for the results")
            if not overwrite:
                raise InputError("already exists; add --overwrite, or choose another folder")
