"""Values, options and a progress bar that subcommands share."""

import argparse
import math
import re
import sys
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from uvms_vision.errors import InputError
from uvms_vision.io import read_lens, read_rig
from uvms_vision.io.documents import parse_number
from uvms_vision.io.text import printable
from uvms_vision.rig import Rig

_LOG_INTERVAL = 10.0


def number(text: str) -> float:
    """An argparse type for a finite number."""
    try:
        value = parse_number(text.strip())
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if value is None or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"expected a number, got '{printable(text, 60)}'")
    return float(value)


def box(text: str) -> list[float]:
    """An argparse type for `x,y,w,h`. Brackets, spaces and tabs pass, so that a box can be pasted."""
    parts = re.split(r"\s*[,;]\s*|\s+", text.strip().strip("()[] "))
    if len(parts) != 4:
        raise argparse.ArgumentTypeError(f"expected four numbers, x,y,w,h; got '{printable(text, 60)}'")
    return [number(part) for part in parts]


def add_source_options(parser: argparse.ArgumentParser) -> None:
    """Those of `open_source`."""
    add = parser.add_argument
    add("--topic", help="the image topic of a bag, or the series in a folder, if it has several")
    add("--fps", type=number, help="stamp the frames at this rate (for a folder, 30 unless given)")


def with_calibration(rig: Rig, eye: str, path: Path) -> Rig:
    """The eye's lens from a file of one camera, or from any stereo calibration."""
    try:
        return rig.with_lens(eye, read_lens(path, eye))
    except InputError as error:
        try:
            pair = read_rig(path)
        except InputError:
            raise error from None
        # A rig file has no notes. Its lens would be wrong without its housing.
        if not pair.notes:
            raise InputError(f"{path}: is a rig file; give it with --rig") from None
    own = replace(pair.eyes[eye], housing=rig.eyes[eye].housing, pose=rig.eyes[eye].pose)
    return replace(rig, eyes={**rig.eyes, eye: own})


def progress_bar(total: int | None, unit: str) -> tqdm:
    """A bar on standard error, which is redrawn seldom when that is a log."""
    return tqdm(total=total, unit=unit, mininterval=0.1 if sys.stderr.isatty() else _LOG_INTERVAL)
