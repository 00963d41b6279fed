"""A lens from a calibration file or a CameraInfo message."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.documents import parse_number
from uvms_vision.io.media.image_headers import check_size
from uvms_vision.io.rigs.calibration_syntax import is_zed_calibration, parse_calibration
from uvms_vision.io.text import PathLike, naming, printable, read_text
from uvms_vision.messages.topics import names_eye
from uvms_vision.optics import Lens
from uvms_vision.optics.plausibility import check_focal, is_of_scaled_image, lens_doubt
from uvms_vision.rig import EYES

_MATRIX_KEYS = ("camera_matrix", "K", "M", "mtx", "intrinsics", "intrinsic_matrix")
_DISTORTION_KEYS = ("distortion_coefficients", "D", "dist", "distCoeffs", "distortion_coeffs", "distortion")
_ROI_KEYS = ("x_offset", "y_offset", "width", "height")
_MODELS = {
    **dict.fromkeys(["plumb_bob", "radtan", "radial-tangential", "none"], "plumb_bob"),
    "rational_polynomial": "rational_polynomial",
    **dict.fromkeys(["equidistant", "equi", "fisheye"], "equidistant"),
}
_log = logging.getLogger(__name__)


def read_lens(path: PathLike, camera: str | int | None = None) -> Lens:
    """Read ROS YAML or `ost.txt`, Kalibr, OpenCV YAML or XML, or a CameraInfo saved as JSON or YAML.

    From a file with several cameras, `camera` picks one by its name or by a unique part of it.
    Of two that are not named so, `left` is the first and `right` the second. A `#NAME` after the path wins.
    """
    lens = read_unjudged_lens(path, camera)
    if doubt := lens_doubt(lens):
        _log.warning("%s: %s", path, doubt)
    return lens


def read_unjudged_lens(path: PathLike, camera: str | int | None = None) -> Lens:
    """As `read_lens`, for a caller that voices any doubt itself."""
    file, _, name = str(path).rpartition("#")
    with naming(path):
        if file and not Path(path).exists() and Path(file).is_file():
            path, camera = file, name
    text = read_text(path)
    with naming(path):
        if is_zed_calibration(text):
            raise InputError(
                "is a ZED's stereo calibration, with several cameras; give it as the rig, with --rig"
            )
        cameras = list(_find_cameras(parse_calibration(text)))
        chosen = _choose(cameras, camera)
    with naming(f"{path}: {printable(chosen.name)}" if len(cameras) > 1 else path):
        return chosen.lens()


def lens_from_camera_info(message: Any, rectified: bool = False) -> Lens:
    """The lens of the images that come with a CameraInfo, after its binning and ROI.

    A rectified image goes with P and has no distortion.
    """
    k, d, p = _arrays_of(message)
    size = (message.width, message.height)
    if rectified:
        if not np.any(p):
            raise InputError("P is all zeros, so the camera is not calibrated")
        lens = Lens(np.reshape(p, (3, 4))[:, :3], size, cropped=True)
    else:
        distortion = np.asarray(d, dtype=float)
        model = known_model(message.distortion_model) or implied_model(distortion)
        lens = Lens(np.reshape(k, (3, 3)), size, distortion, model)
    roi = [getattr(message.roi, key) for key in _ROI_KEYS]
    # A driver that is set to another resolution than its calibration's sends just this.
    if is_of_scaled_image(lens.matrix, lens.size):
        doubt = lens_doubt(Lens(lens.matrix, size))
        raise InputError(
            f"{doubt}. If the images are a crop, give the lens in the rig file, with cropped: true"
        )
    return _windowed(lens, roi, [message.binning_x, message.binning_y])


def calibration_key(message: Any) -> object:
    """Equal for CameraInfo messages that give the same lens, and far quicker than making it."""
    window = [getattr(message.roi, key) for key in _ROI_KEYS], message.binning_x, message.binning_y
    arrays = [list(array) for array in _arrays_of(message)]
    return arrays, message.distortion_model, message.width, message.height, window


def _arrays_of(message: Any) -> list[Any]:
    """K, D and P, which ROS 1 names in capitals."""
    try:
        return [getattr(message, name if hasattr(message, name) else name.upper()) for name in "kdp"]
    except AttributeError:
        raise InputError("this definition of CameraInfo lacks K, D or P") from None


def _windowed(lens: Lens, roi: list[int], binning: list[int]) -> Lens:
    window, size = image_window(lens.size, roi, binning)
    cropped = lens.cropped or (roi[2] or lens.size[0], roi[3] or lens.size[1]) != lens.size
    check_focal(lens)
    return Lens(window @ lens.matrix, size, lens.distortion, lens.model, cropped=cropped)


def image_window(size: tuple[int, int], roi: list[int], binning: list[int]) -> tuple[Array, tuple[int, int]]:
    """The matrix from calibrated pixels to published ones, and the published size.

    Zeros stand for the whole image and for no binning, as in CameraInfo.
    """
    check_size(*size)
    x, y, width, height = roi
    width, height = width or size[0], height or size[1]
    if x + width > size[0] or y + height > size[1]:
        calibrated = "x".join(map(str, size))
        raise InputError(f"roi: {width}x{height} at ({x}, {y}) reaches past the calibrated {calibrated}")
    across, down = (max(factor, 1) for factor in binning)
    # A binned pixel's centre is the mean of the centres that it merges.
    binned_from_full = np.array(
        [
            [1 / across, 0, -(x + (across - 1) / 2) / across],
            [0, 1 / down, -(y + (down - 1) / 2) / down],
            [0, 0, 1],
        ]
    )
    return binned_from_full, (width // across, height // down)


def known_model(name: object) -> str | None:
    model = _MODELS.get(name.strip().lower()) if isinstance(name, str) else None
    if name and model is None:
        known = "plumb_bob, rational_polynomial or equidistant"
        raise InputError(f"distortion_model: '{printable(name)}' is not supported; expected {known}")
    return model


def implied_model(distortion: Array) -> str:
    if len(distortion) == 4 and distortion.any():
        raise InputError("distortion_model: is missing; four coefficients may be plumb_bob or equidistant")
    return "rational_polynomial" if distortion[5:].any() else "plumb_bob"


@dataclass(frozen=True)
class _CameraKeys:
    """One camera's part of a file. Keys that cameras share may lie in the groups around it."""

    name: str
    groups: tuple[dict[str, Any], ...]
    suffix: str

    def find(self, *names: str) -> tuple[str, Any]:
        """The first of `names` that has a value, as the file spells it; else the first name and None."""
        for group in self.groups:
            keys = {_plain(key): key for key, value in group.items() if value is not None}
            for name in (_plain(name) + suffix for suffix in (self.suffix, "") for name in names):
                if name in keys:
                    return keys[name], group[keys[name]]
        return names[0], None

    def lens(self) -> Lens:
        key, projection = self.find("camera_model")
        if isinstance(projection, str) and projection.lower() != "pinhole":
            raise InputError(f"{key}: '{printable(projection)}' is not supported; expected pinhole")
        named = "equidistant" if self.find("fisheye_model")[1] else self.find("distortion_model")[1]
        model = known_model(named)
        distortion = numbers_of(*self.find(*_DISTORTION_KEYS))
        lens = Lens(self._matrix(), self._size(), distortion, model or implied_model(distortion))
        roi = self.find("roi")[1]
        window = [_count(f"roi.{key}", roi.get(key, 0) if isinstance(roi, dict) else 0) for key in _ROI_KEYS]
        binning = [_count(key, self.find(key)[1] or 0) for key in ("binning_x", "binning_y")]
        return _windowed(lens, window, binning)

    def _matrix(self) -> Array:
        key, value = self.find(*_MATRIX_KEYS)
        numbers = numbers_of(key, value)
        if _plain(key) == "intrinsics" and len(numbers) == 4:
            fx, fy, cx, cy = numbers
            return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        if len(numbers) != 9:
            raise InputError(f"{key}: expected 9 numbers, got {len(numbers)}")
        return numbers.reshape(3, 3)

    def _size(self) -> list[int]:
        key, pair = self.find("image_size", "resolution")
        if pair is None:
            return [_count(*self.find(f"image_{side}", side)) for side in ("width", "height")]
        if len(numbers := numbers_of(key, pair)) != 2:
            raise InputError(f"{key}: expected a width and a height, got {len(numbers)} numbers")
        return [_count(key, number) for number in numbers.tolist()]


def _plain(key: str) -> str:
    """`camera_matrix`, `cameraMatrix` and `camera matrix` are one key."""
    return re.sub(r"[\s_]", "", key).lower()


_MATRIX_KEY = re.compile(f"(?:{'|'.join(map(_plain, _MATRIX_KEYS))})([0-9]?|left|right)")


def _find_cameras(
    group: dict[str, Any], path: tuple[str, ...] = (), around: tuple[dict[str, Any], ...] = ()
) -> Iterator[_CameraKeys]:
    """A camera is a group with a matrix, or one of several numbered matrices, as in `K1` and `K2`."""
    groups = (group, *around)
    matrices = {
        key: match[1]
        for key, value in group.items()
        if (match := _MATRIX_KEY.fullmatch(_plain(key)))
        and (isinstance(value, list) or (isinstance(value, dict) and "data" in value))
    }
    for suffix in dict.fromkeys(matrices.values()):
        yield _CameraKeys(".".join(filter(None, (*path, suffix))), groups, suffix)
    for key, value in group.items():
        if isinstance(value, dict) and key not in matrices:
            yield from _find_cameras(value, (*path, key), groups)


def _choose(cameras: list[_CameraKeys], wanted: str | int | None) -> _CameraKeys:
    if not cameras:
        raise InputError("holds no camera matrix; expected numbers under camera_matrix, K or intrinsics")
    if len(cameras) == 1 and (wanted in (None, *EYES) or not cameras[0].name):
        return cameras[0]
    names = printable(", ".join(camera.name for camera in cameras))
    example = f"as in FILE#{printable(cameras[-1].name)}"
    if wanted is None:
        raise InputError(
            f"holds several cameras ({names}); say which camera, {example}, or give it as the rig"
        )
    exact = [camera for camera in cameras if camera.name == str(wanted)]
    matches = exact or [camera for camera in cameras if str(wanted) in camera.name]
    if not matches and wanted in EYES:
        matches = [camera for camera in cameras if names_eye(str(camera.find("rostopic")[1]), str(wanted))]
    if not matches and len(cameras) == len(EYES) and wanted in EYES:
        return sorted(cameras, key=lambda camera: camera.name)[EYES.index(str(wanted))]
    if len(matches) != 1:
        raise InputError(f"camera: expected one of {names}; got '{printable(wanted)}'. Choose {example}")
    return matches[0]


def numbers_of(key: str, value: Any) -> Array:
    """A flat list, a list of rows, or `rows`, `cols` and `data`."""
    data = value.get("data") if isinstance(value, dict) else value
    if data is None:
        raise InputError(f"{key}{'.data' if isinstance(value, dict) else ''}: is missing")
    rows = data if isinstance(data, list) else [data]
    items = [_number(key, item) for row in rows for item in (row if isinstance(row, list) else [row])]
    if isinstance(value, dict) and {"rows", "cols"} <= value.keys():
        height, width = (_count(f"{key}.{side}", value[side]) for side in ("rows", "cols"))
        if height * width != len(items):
            raise InputError(f"{key}: rows and cols say {height}x{width}, but data has {len(items)} numbers")
    return np.array(items, dtype=float)


def _number(key: str, value: Any) -> float:
    """Some exporters put numbers in quotes."""
    with naming(key):
        if value is None:
            raise InputError("is missing")
        number = parse_number(value.strip()) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
            raise InputError(f"expected a number, got '{printable(value, 60)}'")
    return number


def _count(key: str, value: Any) -> int:
    number = _number(key, value)
    if number < 0 or number % 1:
        raise InputError(f"{key}: expected a whole number, got {number:g}")
    return int(number)
