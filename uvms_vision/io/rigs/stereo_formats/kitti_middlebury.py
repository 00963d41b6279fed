"""The calibration files of KITTI and of Middlebury's stereo sets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.rigs.camera_info import CameraCalibration, StereoCalibration
from uvms_vision.io.rigs.lens_file import numbers_of
from uvms_vision.io.rigs.stereo_formats.keyed import stereo_from_keys
from uvms_vision.io.text import printable

_KITTI_LINE = re.compile(r"^ *((?:P_rect_|R_rect_|S_rect_|[SKDRT]_)[0-9]{2}|P[0-9]) *:(.*)$", re.MULTILINE)
_KITTI = re.compile(r"^ *(P_rect_[0-9]{2}|K_[0-9]{2}|P[0-9]) *:[ \t]*[-+]?[0-9]", re.MULTILINE)
_BARE_ROWS = re.compile(r"[-+.0-9eE\s]+")
_MIDDLEBURY = re.compile(r"^[ \t]*cam0\s*=\s*\[", re.MULTILINE)


def is_kitti(text: str) -> bool:
    return bool(_KITTI.search(text) or (text.strip() and _BARE_ROWS.fullmatch(text)))


def read_kitti(text: str, cameras: Sequence[str] = ()) -> StereoCalibration:
    """The raw sets' `calib_cam_to_cam.txt`, or the other sets' `calib.txt` with or without its labels."""
    rows = [(f"P{number}", line) for number, line in enumerate(filter(str.strip, text.split("\n")))]
    document: dict[str, Any] = {}
    for key, numbers in _KITTI_LINE.findall(text) or rows[:4]:
        if key in document:
            raise InputError(f"{key}: is given twice")
        document[key] = numbers.split()
    if not _KITTI.search(text) and any(len(numbers) != 12 for numbers in document.values()):
        raise InputError(
            "holds numbers with no names, and not KITTI's rows of 12; name them K1, D1 and so on"
        )
    return replace(stereo_from_keys(document, "a KITTI calibration", cameras), units="m")


def is_middlebury(text: str) -> bool:
    return bool(_MIDDLEBURY.search(text))


def read_middlebury(text: str) -> StereoCalibration:
    """Depth is `baseline * f / (disparity + doffs)`: the principal points differ by `doffs`."""
    lines = (line.partition("=") for line in text.split("\n"))
    words = {key.strip(): re.findall(r"[^][;\s]+", value) for key, _, value in lines}

    def numbers(key: str, count: int) -> Any:
        if len(found := numbers_of(key, words.get(key))) != count:
            raise InputError(f"{key}: expected {count} numbers, got '{printable(' '.join(words[key]), 60)}'")
        return found

    left, right = (numbers(key, 9).reshape(3, 3) @ np.eye(3, 4) for key in ("cam0", "cam1"))
    if "doffs" in words:
        right[0, 2] = left[0, 2] + numbers("doffs", 1)[0]
    right[0, 3] = -right[0, 0] * numbers("baseline", 1)[0]
    size = (numbers("width", 1)[0], numbers("height", 1)[0]) if "width" in words else None
    pair = (CameraCalibration(projection=projection, size=size) for projection in (left, right))
    return StereoCalibration("a Middlebury calibration", next(pair), next(pair), units="mm")
