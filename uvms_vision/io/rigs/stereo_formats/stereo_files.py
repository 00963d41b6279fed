"""Finds out which kind of stereo calibration a file or a folder holds, by its content."""

from __future__ import annotations

import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.rigs.calibration_syntax import is_zed_calibration, parse_calibration
from uvms_vision.io.rigs.camera_info import StereoCalibration
from uvms_vision.io.rigs.stereo_formats.keyed import KINDS, NoCameraError, stereo_from_keys
from uvms_vision.io.rigs.stereo_formats.kitti_middlebury import (
    is_kitti,
    is_middlebury,
    read_kitti,
    read_middlebury,
)
from uvms_vision.io.rigs.stereo_formats.mat_file import MOST_NUMBERS, is_mat_file, read_mat_file
from uvms_vision.io.rigs.stereo_formats.matlab import stereo_from_matlab
from uvms_vision.io.rigs.stereo_formats.zed import read_zed
from uvms_vision.io.rigs.units import Units
from uvms_vision.io.text import MAX_TEXT_BYTES, listed, naming, printable, read_bytes, read_text
from uvms_vision.rig import EYES, Rig

MAX_BYTES = 256 * 2**20
"""Sessions and archives hold pictures, and some files hold whole rectification maps."""

_LONG_ARRAY = re.compile(r"(?<=\[)[^][]{10000,}(?=\])|(?<=<data>)[^<]{10000,}")
_TEXT_SUFFIXES = (".yaml", ".yml", ".xml", ".json", ".txt", ".ini", ".conf")
_WHOLE_CALIBRATION = re.compile(r"calib|camchain|stereo|^ost\.|^sn[0-9]+\.conf$")
_PICKLED = "a pickled object, which could run code"
_ARCHIVE_ERRORS = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class StereoOptions:
    """What a file may leave open."""

    rectified: bool = False
    units: Units = None
    cameras: Sequence[str] = ()
    """The left and the right, from a file with more."""
    model: str | None = None
    """Of the lenses, for four coefficients that do not say."""


@np.errstate(all="ignore")
def read_stereo(path: Path, options: StereoOptions) -> Rig:
    if path.is_dir():
        with naming(path):
            parts = _parts_of(path)
        if len(parts) > 1:
            document = {key: _part(part) for key, part in parts.items()}
            with naming(path):
                return rig_from_keys(document, options)
        (path,) = parts.values()
    data = read_bytes(path, MAX_BYTES)
    with naming(path):
        if rig := _rig_from_binary(path, data, options):
            return rig
    text = read_text(path, MAX_BYTES)
    with naming(path):
        return _rig_from_text(text, options)


def rig_from_keys(document: dict[str, Any], options: StereoOptions, kind: str = "") -> Rig:
    found = stereo_from_matlab(document)
    if found is None:
        found = stereo_from_keys(
            document, kind or "an OpenCV stereo calibration", options.cameras, options.model
        )
        if all(isinstance(part, dict) and _is_camera_info(part) for part in document.values()):
            found = replace(found, kind="ROS camera_info", units="m")
    return _rig(found, options)


def _rig(found: StereoCalibration, options: StereoOptions) -> Rig:
    return found.rig(rectified=options.rectified, units=options.units)


def _is_camera_info(group: dict[str, Any]) -> bool:
    return bool({"projection_matrix", "projection", "binning_x"} & set(group))


def _rig_from_binary(path: Path, data: bytes, options: StereoOptions) -> Rig | None:
    if is_mat_file(data):
        return rig_from_keys(read_mat_file(path, data), options, "a stereo calibration in MATLAB's variables")
    if data.startswith(b"PK"):
        return _rig_from_npz(_npz_arrays(data), options)
    if data.startswith(b"\x1f\x8b"):
        return rig_from_keys(_cameracalibrator_files(data), options)
    if re.match(rb"\x80[\x02-\x05]|\x93NUMPY", data):
        raise InputError("is a pickle or a single array, which is not read; save the arrays with numpy.savez")
    return None


def _rig_from_text(text: str, options: StereoOptions) -> Rig:
    if is_zed_calibration(text):
        return read_zed(text, rectified=options.rectified, units=options.units)
    if is_middlebury(text):
        return _rig(read_middlebury(text), options)
    if is_kitti(text):
        return _rig(read_kitti(text, options.cameras), options)
    return rig_from_keys(_document(text), options)


def _document(text: str) -> dict[str, Any]:
    text = _LONG_ARRAY.sub("", text)
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB")
    # OpenCV starts another document each time that it appends to a file.
    return parse_calibration(re.sub(r"^\.\.\.\n---$", "\n", text, flags=re.MULTILINE))


def _parts_of(folder: Path) -> dict[str, Path]:
    """The files that together make one calibration, by the key that each goes under; "" merges."""
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    texts = [path for path in files if path.suffix.lower() in _TEXT_SUFFIXES]
    for words in (EYES, ("intrinsic", "extrinsic")):
        found = [[path for path in texts if word in path.stem.lower()] for word in words]
        found = [[p for p in paths if p.suffix.lower() in (".yaml", ".yml")] or paths for paths in found]
        if all(len(paths) == 1 for paths in found) and found[0] != found[1]:
            parts = {word: paths[0] for word, paths in zip(words, found, strict=True)}
            between = [path for path in texts if re.search("extrinsic|stereo", path.stem.lower())]
            between = [path for path in between if path not in parts.values()]
            return {**parts, **({"stereo": between[0]} if len(between) == 1 else {})}
    if len(arrays := [path for path in files if path.suffix == ".npy"]) > 1:
        return {path.stem: path for path in arrays}
    whole = [path for path in files if path in texts or path.suffix.lower() in (".mat", ".npz", ".gz")]
    whole = [path for path in whole if _WHOLE_CALIBRATION.search(path.name.lower())]
    whole = [path for path in whole if path.name == "calib_cam_to_cam.txt"] or whole
    if len(whole) != 1:
        holds = f"it holds {listed(path.name for path in files)}" if files else "it holds no file"
        expected = "left.yaml and right.yaml, or intrinsics.yml and extrinsics.yml"
        raise InputError(f"expected {expected}; {holds}. Or give one file of {KINDS}")
    return {"": whole[0]}


def _part(path: Path) -> Any:
    content = read_bytes(path, MAX_BYTES) if path.suffix == ".npy" else read_text(path, MAX_BYTES)
    with naming(path):
        return (
            _document(content) if isinstance(content, str) else _small_array(io.BytesIO(content), path.stem)
        )


def _rig_from_npz(arrays: dict[str, Any], options: StereoOptions) -> Rig:
    try:
        return rig_from_keys(arrays, options, "an OpenCV stereo calibration in NumPy's arrays")
    except NoCameraError:
        if pickled := [name for name, value in arrays.items() if value == _PICKLED]:
            raise InputError(f"{listed(pickled)}: is {_PICKLED}; save each matrix as an array") from None
        raise


def _npz_arrays(data: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            return {name[:-4]: _small_array(archive.open(name), name[:-4]) for name in names}
    except _ARCHIVE_ERRORS as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"is a damaged .npz file ({printable(error, 80)})") from None


def _small_array(file: IO[bytes], name: str) -> Any:
    """The header comes first, so that neither a map nor a pickle is ever loaded."""
    formats = np.lib.format
    try:
        is_first = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(file)
        if dtype.hasobject:
            return _PICKLED
        if np.prod(shape, dtype=float) > MOST_NUMBERS or dtype.kind not in "biufU" or dtype.itemsize > 400:
            return None
        file.seek(0)
        return formats.read_array(file, allow_pickle=False).squeeze().tolist()
    except Exception as error:  # NumPy hands the header to Python's own parser
        raise InputError(f"{printable(name)}: is a damaged array ({printable(error, 80)})") from None


def _cameracalibrator_files(data: bytes) -> dict[str, Any]:
    """From the `calibrationdata.tar.gz` that ROS's calibrator saves."""
    texts = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            for member in archive:
                name = Path(member.name).name
                if name in ("left.yaml", "right.yaml", "ost.txt") and (file := archive.extractfile(member)):
                    texts[Path(name).stem] = file.read(MAX_TEXT_BYTES).decode(errors="replace")
    except (*_ARCHIVE_ERRORS, OSError, KeyError) as error:
        raise InputError(f"is compressed, but is not a sound tar archive ({printable(error, 80)})") from None
    if set(EYES) <= set(texts):
        return {eye: _document(texts[eye]) for eye in EYES}
    if "ost" not in texts:
        raise InputError("is an archive with neither left.yaml and right.yaml nor ost.txt")
    return _document(texts["ost"])
