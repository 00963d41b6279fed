"""Writes rig.yaml, and ROS's camera_info files."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import yaml
from transforms3d.euler import mat2euler

from uvms_vision.arrays import Array
from uvms_vision.calibration.model import housing_users
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.rig_file import JOINT_ROLES, VERSION, rig_from_document
from uvms_vision.io.text import PathLike, naming, write_whole
from uvms_vision.optics import Cylinder, DomePort, FlatPort, Housing, Lens
from uvms_vision.rig import Rig
from uvms_vision.rig.kinematics import Joint

Document = dict[str, Any]

_TYPES = {Cylinder: "cylinder", DomePort: "dome", FlatPort: "flat"}


def write_rig(path: PathLike, rig: Rig, comment: str = "") -> None:
    """A rig that could not be read back is refused."""
    with naming(path):
        document = rig_document(rig)
        rig_from_document(document)
    write_document(path, document, comment)


def write_camera_info(path: PathLike, lens: Lens, name: str) -> None:
    """The lens in air. No rectification is exact through a wall, so R and P leave the image as it is."""

    def matrix(values: Array) -> Document:
        return {"rows": values.shape[0], "cols": values.shape[1], "data": values.ravel()}

    document = {
        "image_width": lens.size[0],
        "image_height": lens.size[1],
        "camera_name": name,
        "camera_matrix": matrix(lens.matrix),
        "distortion_model": lens.model,
        "distortion_coefficients": matrix(lens.distortion[None]),
        "rectification_matrix": matrix(np.eye(3)),
        "projection_matrix": matrix(lens.matrix @ np.eye(3, 4)),
    }
    write_document(path, document)


def write_document(path: PathLike, document: Document, comment: str = "") -> None:
    """As YAML with each list on one line."""
    text = yaml.dump(_plain(document), Dumper=_Dumper, sort_keys=False, width=10_000, allow_unicode=True)
    write_whole(path, "".join(f"# {line}\n" for line in comment.splitlines()) + text)


def rig_document(rig: Rig) -> Document:
    users = housing_users(rig)
    housings = {name: housing for name, eyes in users.items() if (housing := rig.eyes[eyes[0]].housing)}
    indices = {housing.n_water for housing in housings.values()}
    if len(indices) > 1:
        raise InputError("the housings are in waters of different refractive indices")
    names = {eye: name for name, eyes in users.items() for eye in eyes}
    document = {
        "version": VERSION,
        "water": {**({"index": min(indices)} if indices else {}), "index_sigma": rig.index_sigma},
        "mounting": {"parent": rig.vehicle_frame, **_pose(rig.vehicle_from_mount)},
        "housings": {name: _housing(housing) for name, housing in housings.items()},
        "cameras": {
            name: {"housing": names.get(name, "none"), **_pose(eye.pose), "lens": _lens(eye.lens)}
            for name, eye in rig.eyes.items()
        },
    }
    if rig.joints:
        document["head"] = dict(zip(JOINT_ROLES, map(_joint, rig.joints), strict=False))
    return _plain(document)


def _pose(pose: Array) -> Document:
    return {"position": pose[:3, 3], "rpy": mat2euler(pose)}


def _housing(housing: Housing) -> Document:
    shape_first = sorted(asdict(housing).items(), key=lambda item: item[0].startswith(("n_", "thickness")))
    fields = {key: value for key, value in shape_first if key != "n_water" and np.max(value) < math.inf}
    return {"type": _TYPES[type(housing)], **fields}


def _lens(lens: Lens | None) -> Document | str:
    if lens is None:
        return "camera_info"
    if lens.matrix[0, 1]:
        raise InputError("a rig file cannot hold a lens whose matrix has a skew")
    focal, centre = np.diag(lens.matrix)[:2], lens.matrix[:2, 2]
    return {
        "size": lens.size,
        "focal": focal,
        "centre": centre,
        "model": lens.model,
        "distortion": lens.distortion,
        **({"cropped": True} if lens.cropped else {}),
        **({"nominal": True} if lens.nominal else {}),
    }


def _joint(joint: Joint) -> Document:
    rest = {key: getattr(joint, key) for key in ("max_rate", "sigma", "offset")}
    return {"name": joint.name, "limits": [joint.lower, joint.upper], **rest}


def _plain(value: Any) -> Any:
    """Numbers are rounded to nine decimals, which is far finer than any calibration."""
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(part) for part in value]
    return round(float(value), 9) + 0.0 if isinstance(value, float) else value


class _Dumper(yaml.SafeDumper):
    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        return super().represent_sequence(tag, sequence, flow_style=True)
