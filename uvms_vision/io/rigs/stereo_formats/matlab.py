"""MATLAB's `stereoParameters`: alone, in a calibration session, or as a struct.

Its pixels count from 1. `IntrinsicMatrix` and `RotationOfCamera2` multiply rows, so each is the transpose of
OpenCV's; `K` and `PoseCamera2`, from R2022b on, are not.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.camera_info import CameraCalibration, StereoCalibration
from uvms_vision.io.rigs.lens_file import numbers_of
from uvms_vision.io.rigs.units import is_believable, known_unit
from uvms_vision.io.text import listed, naming
from uvms_vision.optics.geometry import make_pose

_CAMERAS = ("CameraParameters1", "CameraParameters2")
_UNCONVERTED = (
    "MATLAB did not fit these parameters, and their unit was left wrong, so they are taken as copied "
    "unchanged from OpenCV's convention. If they were converted to MATLAB's, correct WorldUnits."
)


def stereo_from_matlab(variables: dict[str, Any]) -> StereoCalibration | None:
    """None if the variables hold no `stereoParameters`, nor any other of MATLAB's calibrations."""
    groups = dict(_groups(variables))
    pairs = {name: group for name, group in groups.items() if all(group.get(key) for key in _CAMERAS)}
    if not pairs:
        if sum("RadialDistortion" in group and "WorldUnits" in group for group in groups.values()) == 1:
            raise InputError("holds MATLAB's parameters of one camera only; a range needs stereoParameters")
        return None
    first, *others = map(_stereo, pairs.values())
    if any(not np.array_equal(np.array(o.right_from_left), np.array(first.right_from_left)) for o in others):
        raise InputError(f"holds several stereo calibrations ({listed(pairs)}); save one of them alone")
    return first


def _groups(value: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Every dict in `value`, the outer ones first."""
    if isinstance(value, dict):
        yield path, value
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, part in parts:
        yield from _groups(part, f"{path}.{key}".lstrip("."))


def _find(group: Any, key: str) -> Any:
    """Releases differ in how deep they keep a property."""
    return next((inner[key] for _, inner in _groups(group) if inner.get(key) is not None), None)


def _numbers(group: Any, key: str, *counts: int) -> Array:
    if len(numbers := numbers_of(key, _find(group, key))) not in counts:
        raise InputError(f"{key}: expected {counts[0]} numbers, got {len(numbers)}")
    return numbers


def _stereo(pair: dict[str, Any]) -> StereoCalibration:
    if pair.get("RotationOfCamera2") is not None or not (pose := pair.get("PoseCamera2")):
        rotation = _numbers(pair, "RotationOfCamera2", 9).reshape(3, 3).T
        translation = _numbers(pair, "TranslationOfCamera2", 3)
    elif _find(pose, "A") is not None:
        rotation, translation = np.split(_numbers(pose, "A", 16).reshape(4, 4)[:3], [3], axis=1)
    else:
        rotation, translation = _numbers(pose, "R", 9).reshape(3, 3), _numbers(pose, "Translation", 3)
    units = known_unit(_find(pair, "WorldUnits"))
    wrong_unit = units is not None and not is_believable(float(np.linalg.norm(translation)), units)
    unconverted = wrong_unit and _find(pair, "WorldPoints") is None
    cameras = []
    for key in _CAMERAS:
        with naming(key):
            cameras.append(_camera(pair[key], first_pixel=0 if unconverted else 1))
    pose = make_pose(rotation.T if unconverted else rotation, translation.ravel())
    notes = (_UNCONVERTED,) if unconverted else ()
    return StereoCalibration("MATLAB's stereoParameters", cameras[0], cameras[1], pose, units, notes)


def _camera(camera: Any, first_pixel: int) -> CameraCalibration:
    if _find(camera, "MappingCoefficients") is not None:
        raise InputError("is Scaramuzza's fisheye model, which is not supported")
    if _find(camera, "K") is not None:
        matrix = _numbers(camera, "K", 9).reshape(3, 3)
    elif _find(camera, "IntrinsicMatrix") is not None or _find(camera, "FocalLength") is None:
        matrix = _numbers(camera, "IntrinsicMatrix", 9).reshape(3, 3).T
    else:
        (fx, fy), (cx, cy) = _numbers(camera, "FocalLength", 2), _numbers(camera, "PrincipalPoint", 2)
        skew = _numbers(camera, "Skew", 1)[0] if _find(camera, "Skew") else 0.0
        matrix = np.array([[fx, skew, cx], [0, fy, cy], [0, 0, 1]])
    matrix[:2, 2] -= first_pixel
    radial = _numbers(camera, "RadialDistortion", 2, 3, 6)
    tangential = (
        _numbers(camera, "TangentialDistortion", 2) if _find(camera, "TangentialDistortion") else (0, 0)
    )
    height, width = _numbers(camera, "ImageSize", 2, 3)[:2] if _find(camera, "ImageSize") else (0, 0)
    distortion = np.concatenate([radial[:2], tangential, radial[2:]])
    return CameraCalibration(matrix, distortion, size=(width, height) if width else None, model="plumb_bob")
