"""What the names in a folder tell: the order of its pictures, and which camera took each."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.folders import list_files, natural_order
from uvms_vision.io.text import listed, naming
from uvms_vision.rig import EYES

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".pnm", ".webp")

_NUMBER = re.compile(r"([0-9]+(?:[.,][0-9]+(?![.,]?[0-9]))?)")
_SIDE = re.compile(r"(left|right)|(?<![a-z])(?:cam|img)?([lr])(?![a-z])")
_CAMERA = re.compile(r"(?:(?<![a-z])(?:camera|cam|eye|sensor)[-_ ]?|(?<![a-z0-9])c)[0-9]{1,2}(?![0-9])")
_MOST_CAMERAS = 8
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Series:
    """A folder's pictures, split by what their names have in common."""

    files: dict[str, list[Path]]
    """By a name such as `left` or `cam1`. Of two cameras, the left comes first."""
    are_cameras: bool
    """Otherwise they may as well be parts of one recording."""


def images_in(folder: Path) -> list[Path]:
    """In order. Having none is an error."""
    with naming(folder):
        if files := [file for file in list_files(folder) if file.suffix.lower() in IMAGE_SUFFIXES]:
            return _in_order(files)
        inner = listed(f"{path.name}/" for path in _folders_in(folder))
        hint = f"; name one of its folders ({inner}), or for a pair, call them left/ and right/"
        raise InputError(f"holds no images ({' '.join(IMAGE_SUFFIXES)}) and no bag{hint if inner else ''}")


def eye_folders(folder: Path) -> dict[str, Path]:
    """The folders in it that are named for a camera, as `Left` and `Right`, or `cam0` and `cam1`."""
    with naming(folder):
        inner = _folders_in(folder)
    for named in (
        [(path.name.lower(), path) for path in inner if path.name.lower() in EYES],
        [(side, path) for path in inner if (side := side_of(path.name))],
    ):
        if named and len(dict(named)) == len(named):
            return dict(sorted(named))
    numbered = [path for path in inner if _CAMERA.fullmatch(path.name.lower())]
    return dict(zip(EYES, numbered, strict=True)) if len(numbered) == len(EYES) else {}


def side_of(name: str) -> str | None:
    sides = {(word or letter)[0] for word, letter in _SIDE.findall(name.lower())}
    return {"l": "left", "r": "right"}[sides.pop()] if len(sides) == 1 else None


def split_series(files: Sequence[Path]) -> Series | None:
    """None for the pictures of a single recording. `files` are in order."""
    stems = [file.stem.lower() for file in files]
    cameras = [found[0] if (found := _CAMERA.search(stem)) else None for stem in stems]
    rests = {_CAMERA.sub("", stem) for stem in stems}
    for labels in ([side_of(stem) for stem in stems], cameras):
        groups = _grouped(files, labels)
        # In `cam1.png`, `cam2.png` and so on, the number may as well be the frame's.
        are_most = 2 * sum(map(len, groups.values())) > len(files)
        if 1 < len(groups) <= _MOST_CAMERAS and len(rests) > 1 and are_most:
            return Series(groups, are_cameras=True)
    parts = [[*_NUMBER.split(stem), file.suffix.lower()] for stem, file in zip(stems, files, strict=True)]
    if series := _by_words(files, parts):
        return series
    return _by_digit(files, parts) if len({len(part) for part in parts}) == 1 else None


def _folders_in(folder: Path) -> list[Path]:
    paths = folder.iterdir() if folder.is_dir() else ()
    return sorted((path for path in paths if path.is_dir() and path.name[0] != "."), key=natural_order)


def _grouped(files: Sequence[Path], labels: Sequence[str | None]) -> dict[str, list[Path]]:
    groups: dict[str, list[Path]] = {}
    for file, label in zip(files, labels, strict=True):
        if label:
            groups.setdefault(label, []).append(file)
    return dict(sorted(groups.items(), key=lambda item: natural_order(Path(f"{item[0]}.x"))))


def _by_words(files: Sequence[Path], parts: Sequence[list[str]]) -> Series | None:
    """As in `0007_a.png` and `0007_b.png`: the same numbers come with several sets of words."""
    labels = ["*".join(part[:-1:2]) + part[-1] for part in parts]
    numbers = [tuple(part[1:-1:2]) for part in parts]
    groups = _grouped(files, labels)
    if not 1 < len(groups) <= min(_MOST_CAMERAS, len(files) / 2):
        return None
    are_mixed = sum(first != second for first, second in pairwise(labels)) > max(len(files) / 2, len(groups))
    are_repeated = 2 * sum(n for n in Counter(numbers).values() if n > 1) > len(files)
    return Series(groups, are_mixed) if are_mixed or are_repeated else None


def _by_digit(files: Sequence[Path], parts: Sequence[list[str]]) -> Series | None:
    """As in `0007_1.png` and `0007_2.png`: beside the frame's number, only one digit varies."""
    varying = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    if len(varying) != 2:
        return None
    digits, frames = sorted(varying, key=lambda column: len(set(column)))
    # Before the frame's number, two digits are more likely hours or minutes.
    is_digit = all(re.fullmatch("0?[0-4]" if varying[1] is digits else "[0-4]", digit) for digit in digits)
    if not is_digit or len(set(frames)) > 0.6 * len(files) or len(set(frames)) == len(set(digits)):
        return None
    return Series(_grouped(files, digits), are_cameras=varying[1] is digits)


def _in_order(files: list[Path]) -> list[Path]:
    """`files` are in natural order, where `0.5` comes before `0.25`. That suits counters, but not times."""
    parts = {file: _NUMBER.split(file.stem.casefold()) for file in files}
    fractions: dict[tuple[str, ...], set[str]] = {}
    for part in parts.values():
        for place in range(1, len(part), 2):
            whole, _, fraction = part[place].replace(",", ".").partition(".")
            if fraction:
                fractions.setdefault((*part[:place], whole), set()).add(fraction)
    if not fractions or all(map(_are_counters, fractions.values())):
        return files
    as_decimals = sorted(
        files, key=lambda f: [Decimal(p.replace(",", ".")) if n % 2 else p for n, p in enumerate(parts[f])]
    )
    every = [fraction for group in fractions.values() for fraction in group if len(fraction) > 1]
    if as_decimals == files or any(f.startswith("0") for f in every) or _are_even(as_decimals, parts):
        return as_decimals
    # A number is printed with no zero at its end, unless it is padded or is a count of nanoseconds.
    is_count = any(fraction.endswith("0") for fraction in every)
    taken = "a whole number, so .9 comes before .10" if is_count else "a fraction, so .15 comes before .9"
    _log.warning(
        "%s: the order of the names is not certain. What follows the point is taken for %s; "
        "if that is wrong, pad the numbers with zeros",
        files[0].parent,
        taken,
    )
    return files if is_count else as_decimals


def _are_even(files: Sequence[Path], parts: Mapping[Path, list[str]]) -> bool:
    """Whether, as decimals, their last numbers rise in about equal steps."""
    numbers = [float(parts[file][-2].replace(",", ".")) for file in files if len(parts[file]) > 1]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return len(steps) > 2 and max(steps) < 1.2 * min(steps)


def _are_counters(fractions: set[str]) -> bool:
    numbers = set(map(int, fractions))
    return len(numbers) == len(fractions) and max(numbers) - min(numbers) < 2 * len(numbers)
