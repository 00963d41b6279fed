"""A stereo calibration from keys and values: OpenCV's, Kalibr's, ROS's, KITTI's and Bouguet's."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.camera_info import (
    CameraCalibration,
    StereoCalibration,
    is_rotation,
    nearest_rotation,
)
from uvms_vision.io.rigs.lens_file import known_model, numbers_of
from uvms_vision.io.rigs.stereo_formats.key_names import entries
from uvms_vision.io.rigs.units import known_unit
from uvms_vision.io.text import listed, printable
from uvms_vision.optics.geometry import invert_pose, make_pose

KINDS = "OpenCV YAML, XML, JSON or .npz, Kalibr, MATLAB, ROS, KITTI, Middlebury or ZED"

_COUNTS = {
    "matrix": (9, 4),
    "distortion": (2, 3, 4, 5, 6, 8, 12, 14),
    "rectification": (9,),
    "projection": (12,),
    "rotation": (9, 3),
    **dict.fromkeys(["translation", "translation_in_units"], (3,)),
    "reprojection": (16,),
    **dict.fromkeys(["transform", "from_previous", "left_from_right"], (16, 12)),
    **dict.fromkeys(["camera_from_body", "body_from_camera"], (16, 12)),
    **dict.fromkeys(["size", "rectified_size"], (2, 3)),
    **dict.fromkeys(["focal", "centre"], (2,)),
}
"""How many numbers each takes. The rest take one, or a word."""
_WORDS = ("model", "camera_model", "fisheye", "units", "topic")
_ESSENTIAL = ("matrix", "distortion", "projection", "rotation", "translation")
_PINHOLES = ("pinhole", "rectified", "standard", "perspective", "plumbbob", "radtan", "opencv", "rational")
_FISHEYES = ("fisheye", "kannalabrandt", "equidistant")
_OTHER_MODELS = ("omni", "mei", "scaramuzza", "ds", "eucm")


class NoCameraError(InputError):
    """Nothing in the document looks like a camera."""


class Values:
    """A document's values by camera and by role. The camera "" holds what both share."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._found: dict[tuple[str, str], list[tuple[str, Any]]] = {}
        self._faults: dict[tuple[str, str], str] = {}
        for entry in entries(document):
            places = [(camera, role) for role, camera in entry.roles.items()]
            if words := [place for place in places if place[1] in _WORDS]:
                self._found.setdefault(words[0], []).append((entry.key, entry.value))
            else:
                self._add_numbers(entry.key, entry.value, places)

    def _add_numbers(self, key: str, value: Any, places: list[tuple[str, str]]) -> None:
        """`K1` is a matrix and `k1` a coefficient, so the count of numbers picks among a name's roles."""
        try:
            numbers = numbers_of(printable(key), value.replace(",", " ").split() if _is_row(value) else value)
            fitting = [place for place in places if len(numbers) in _COUNTS.get(place[1], (1,))]
            if not fitting:
                count = _COUNTS.get(places[0][1], (1,))
                expected = "4, 5 or 8" if places[0][1] == "distortion" else count[0]
                raise InputError(f"{printable(key)}: expected {expected} numbers, got {len(numbers)}")
            # `R_matrix` is a rotation, or the right camera's matrix.
            if len(numbers) == 9 and is_rotation(numbers.reshape(3, 3)):
                fitting.sort(key=lambda place: place[1] == "matrix")
            self._found.setdefault(fitting[0], []).append((key, numbers))
        except InputError as error:
            self._faults.update({place: str(error) for place in places if place not in self._faults})

    def cameras(self) -> list[str]:
        places = [*self._found, *self._faults]
        return sorted({name for name, role in places if role in ("matrix", "projection", "fx", "focal")})

    def get(self, camera: str, role: str) -> Any:
        """None if it is absent. One that is there but unreadable is refused, if it matters."""
        found = self._found.get((camera, role), [])
        if not found and (camera, role) in self._faults and role in _ESSENTIAL:
            raise InputError(self._faults[camera, role])
        rivals = [
            (key, value) for key, value in found if role in _ESSENTIAL and len(value) == len(found[0][1])
        ]
        for key, value in rivals[1:]:
            if not np.allclose(value, rivals[0][1], rtol=1e-3, atol=1e-6):
                raise InputError(f"{listed([rivals[0][0], key])}: both give the {role}, and differ; keep one")
        return max(found, key=lambda item: np.size(item[1]) if role in _COUNTS else 0)[1] if found else None

    def own_or_shared(self, camera: str, role: str) -> Any:
        value = self.get(camera, role)
        return self.get("", role) if value is None else value


def stereo_from_keys(
    document: dict[str, Any], kind: str, cameras: Sequence[str] = (), model: str | None = None
) -> StereoCalibration:
    """`cameras` picks the left and the right from the file's own, and `model` names their lens model."""
    values = Values(document)
    known = _known_cameras(values, document)
    names = _chosen(values, known, cameras)
    left, right = (_camera(values, name, model) for name in names)
    first_from = _poses(values, known)
    pose = first_from[names[1]] @ invert_pose(first_from[names[0]]) if set(names) <= set(first_from) else None
    notes = []
    if len(known) > 2 or names != known:
        notes.append(f"Of its cameras ({listed(known)}), {names[0]} is the left and {names[1]} the right.")
    if pose is not None and all(_is_transposed(values.get(name, "matrix")) for name in names):
        notes.append(
            "Its camera matrices are transposed, so R and the pixels' origin are taken as MATLAB's too."
        )
        pose = make_pose(pose[:3, :3].T, pose[:3, 3])
    if (q := values.get("", "reprojection")) is not None and left.projection is right.projection is None:
        left, right = _with_projections(left, right, q.reshape(4, 4), pose)
    chained = values.get(known[1], "from_previous") is not None
    units = known_unit(values.get("", "units")) or ("m" if chained else None)
    return StereoCalibration("a Kalibr camchain" if chained else kind, left, right, pose, units, tuple(notes))


def _is_row(value: Any) -> bool:
    return isinstance(value, str) and bool(re.match(r"[-+.0-9]\S*[ ,]", value))


def _known_cameras(values: Values, document: dict[str, Any]) -> list[str]:
    cameras = values.cameras()
    if {"left", "right"} <= set(cameras):
        return ["left", "right"]
    if len(numbered := sorted(filter(str.isdigit, cameras), key=int)) >= 2:
        return numbered
    if cameras or {"projection_parameters", "CameraParameters", "cameraParams"} & set(document):
        raise InputError(
            "holds one camera only, and a range needs two: give the pair's stereo calibration, or a "
            "folder with left.yaml and right.yaml"
        )
    if any(re.search("map", key, re.IGNORECASE) for key in document):
        raise InputError("holds rectification maps, but no camera matrices; save K1, D1, K2, D2, R and T too")
    found = f"its keys are {listed(document)}" if document else "it is empty"
    raise NoCameraError(
        f"holds no camera matrices, such as K1 and K2; {found}. Expected a rig file, or {KINDS}"
    )


def _chosen(values: Values, known: list[str], wanted: Sequence[str]) -> list[str]:
    if not wanted:
        topics = [str(values.get(name, "topic")).lower() for name in known]
        sides = [
            [n for n, topic in zip(known, topics, strict=True) if side in topic] for side in ("left", "right")
        ]
        named = [*sides[0], *sides[1]]
        return named if all(sides) and len(set(named)) == len(named) == 2 else known[:2]
    names = [re.sub(r"^(cam|camera)?0*(?=[0-9])", "", name.strip().lower()) for name in wanted]
    if len(set(names) & set(known)) != 2 or len(names) != 2:
        raise InputError(f"cameras: expected two of {listed(known)}; got {listed(wanted)}")
    return names


def _camera(values: Values, name: str, model: str | None) -> CameraCalibration:
    matrix, projection = _matrix(values, name), values.get(name, "projection")
    # K[R|T] is a projection too, but of raw images.
    if projection is not None and (projection[[4, 8, 9]].any() or not projection.any()):
        projection = None
    if matrix is None and projection is None:
        raise InputError(f"camera {name}: has no camera matrix")
    model = model or _model(values, name)
    distortion = values.get(name, "distortion")
    if distortion is None and matrix is not None:
        distortion, model = _separate_coefficients(values, name, model)
    elif distortion is not None and len(distortion) in (3, 6):
        raise InputError(
            f"camera {name}: expected 4, 5 or 8 coefficients of distortion, got {len(distortion)}"
        )
    elif distortion is not None and len(distortion) == 4 and not distortion[2:].any():
        model = model or "plumb_bob"
    rectification = values.get(name, "rectification")
    if rectification is None and values.get(name, "translation") is None:
        rectification = values.get(name, "rotation") if projection is not None else None
    return CameraCalibration(
        matrix=matrix,
        distortion=distortion,
        rectification=_rotation(rectification, f"camera {name}: R") if np.any(rectification) else None,
        projection=None if projection is None else projection.reshape(3, 4),
        size=_size(values, name, matrix),
        model=model,
        rectified_size=_whole(values.get(name, "rectified_size")),
    )


def _is_transposed(numbers: Array | None) -> bool:
    if numbers is None or len(numbers) != 9:
        return False
    return bool(numbers[6:8].all() and not numbers[[2, 5]].any())


def _matrix(values: Values, name: str) -> Array | None:
    numbers, skew = values.get(name, "matrix"), values.get(name, "skew")
    if _is_transposed(numbers):
        return numbers.reshape(3, 3).T - [[0, 0, 1], [0, 0, 1], [0, 0, 0]]
    if numbers is not None and len(numbers) == 9:
        return numbers.reshape(3, 3)
    for roles in (("focal", "centre"), ("fx", "fy", "cx", "cy")):
        parts = [values.get(name, role) for role in roles]
        if numbers is None and all(part is not None for part in parts):
            numbers = np.concatenate(parts)
    if numbers is None:
        return None
    fx, fy, cx, cy = numbers
    return np.array([[fx, 0.0 if skew is None else skew[0] * fx, cx], [0, fy, cy], [0, 0, 1]])


def _model(values: Values, name: str) -> str | None:
    projection = re.sub("[^a-z]", "", str(values.own_or_shared(name, "camera_model")).lower())
    if projection in _OTHER_MODELS:
        raise InputError(f"camera {name}: its model, {projection}, is not supported; expected pinhole")
    if projection.startswith(_FISHEYES) or values.own_or_shared(name, "fisheye") in (True, [1], [True]):
        return "equidistant"
    named = known_model(values.own_or_shared(name, "model"))
    return named or ("plumb_bob" if projection.startswith(_PINHOLES) else None)


def _separate_coefficients(values: Values, name: str, model: str | None) -> tuple[Array, str]:
    order = (
        ("k1", "k2", "k3", "k4")
        if model == "equidistant"
        else ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
    )
    found = [values.get(name, role) for role in order]
    # A name that we do not know must not pass for a lens with no distortion.
    if found[0] is None and values.get(name, "matrix") is not None and values.get(name, "fx") is None:
        raise InputError(
            f"camera {name}: has no distortion coefficients, such as D1 and D2; if none, give zeros"
        )
    return np.array([0.0 if value is None else value[0] for value in found]), model or "plumb_bob"


def _size(values: Values, name: str, matrix: Array | None) -> tuple[int, int] | None:
    sides = [values.own_or_shared(name, role) for role in ("width", "height")]
    if all(side is not None for side in sides):
        return _whole(np.concatenate(sides))
    size = _whole(values.own_or_shared(name, "size"))
    if size is None or matrix is None:
        return size
    # An array's shape has the height first, and the principal point tells which this is.
    straight, turned = (np.abs(matrix[:2, 2] / order - 0.5).max() for order in (size, size[::-1]))
    return (size[1], size[0]) if turned < straight / 2 else size


def _whole(numbers: Array | None) -> tuple[int, int] | None:
    if numbers is None or not numbers.any():
        return None
    if not ((numbers[:2] >= 1) & (numbers[:2] <= 2**15) & (numbers[:2] % 1 == 0)).all():
        raise InputError(
            "size: expected a width and a height in whole pixels, got {:g}x{:g}".format(*numbers)
        )
    return int(numbers[0]), int(numbers[1])


def _poses(values: Values, known: list[str]) -> dict[str, Array]:
    """camera_from_reference for the cameras that the file places; any one frame will do as the reference."""
    first, second = known[:2]
    if (pose := _pose(values, "")) is not None:
        return {first: np.eye(4), second: pose}
    if (numbers := values.get("", "left_from_right")) is not None:
        return {first: np.eye(4), second: invert_pose(_transform(numbers))}
    chain = {first: np.eye(4)}
    for previous, name in pairwise(known):
        if previous in chain and (numbers := values.get(name, "from_previous")) is not None:
            chain[name] = _transform(numbers) @ chain[previous]
    if len(chain) > 1:
        return chain
    own = {name: pose for name in known if (pose := _pose(values, name)) is not None}
    return {first: np.eye(4), **own}


def _pose(values: Values, name: str) -> Array | None:
    translations = (values.get(name, role) for role in ("translation", "translation_in_units"))
    if (translation := next((found for found in translations if found is not None), None)) is not None:
        if (rotation := values.get(name, "rotation")) is None:
            raise InputError("holds the translation between the cameras, but not their rotation, R")
        return make_pose(_rotation(rotation, "R"), translation)
    ways: dict[str, Callable[[Array], Array]] = {
        "transform": np.asarray,
        "camera_from_body": np.asarray,
        "body_from_camera": invert_pose,
    }
    for role, oriented in ways.items():
        if (numbers := values.get(name, role)) is not None:
            return oriented(_transform(numbers))
    return None


def _rotation(numbers: Array, name: str) -> Array:
    if len(numbers) == 9:
        return nearest_rotation(numbers.reshape(3, 3), name)
    if np.abs(numbers).max() > np.pi:
        raise InputError(f"{name}: expected a rotation matrix, or a rotation vector in radians")
    return cv2.Rodrigues(numbers.astype(float))[0]


def _transform(numbers: Array) -> Array:
    rows = numbers[:12].reshape(3, 4)
    if not is_rotation(rows[:, :3]) or numbers[12:15].any():
        raise InputError("the transform between the cameras is not a rotation and a translation")
    return make_pose(nearest_rotation(rows[:, :3], "R"), rows[:, 3])


def _with_projections(
    left: CameraCalibration, right: CameraCalibration, q: Array, right_from_left: Array | None
) -> tuple[CameraCalibration, CameraCalibration]:
    """`cv2.stereoRectify`'s Q holds all of P1 and P2 but the baseline's axis."""
    if right_from_left is None or not (q[2, 3] > 0 and abs(q[3, 2]) > 1e-9):
        return left, right
    axis = int(np.abs(right_from_left[:2, 3]).argmax())
    first = np.array([[q[2, 3], 0, -q[0, 3], 0], [0, q[2, 3], -q[1, 3], 0], [0, 0, 1, 0]])
    second = first.copy()
    second[axis, 2:] += q[3, 3] / q[3, 2], -q[2, 3] / q[3, 2]
    return replace(left, projection=first), replace(right, projection=second)
