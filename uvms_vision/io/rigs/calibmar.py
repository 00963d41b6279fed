"""Calibmar's calibration.yaml, and the eight numbers for a port that it shares with refractive COLMAP.

A flat port is `Nx Ny Nz distance thickness n_air n_glass n_water`, and a dome is
`Cx Cy Cz radius thickness n_air n_glass n_water`, both in the camera's frame.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.documents import read_document
from uvms_vision.io.rigs.rig_file import rig_from_document
from uvms_vision.io.rigs.rig_sections import Section
from uvms_vision.io.rigs.rig_writer import Document, rig_document, write_document
from uvms_vision.io.text import PathLike, naming
from uvms_vision.optics import Camera, DomePort, FlatPort, Housing, Lens
from uvms_vision.optics.geometry import invert_pose, make_pose, transform, unit
from uvms_vision.rig import EYES, Eye, Rig

FLAT, DOME, NO_PORT = "FLATPORT", "DOMEPORT", "NONE"

_ANY = (-math.inf, math.inf)
_MODELS = {
    "SIMPLE_PINHOLE": (1, 0, "plumb_bob"),
    "PINHOLE": (2, 0, "plumb_bob"),
    "SIMPLE_RADIAL": (1, 1, "plumb_bob"),
    "RADIAL": (1, 2, "plumb_bob"),
    "OPENCV": (2, 4, "plumb_bob"),
    "FULL_OPENCV": (2, 8, "rational_polynomial"),
    "OPENCV_FISHEYE": (2, 4, "equidistant"),
}
"""COLMAP's lens models: how many focal lengths and coefficients each has, and our name for it."""
_ROTATION, _TRANSLATION = "cam_to_world_rotation_rowmajor", "cam_to_world_translation"


def port_from_parameters(
    kind: str, numbers: Sequence[float], rig_from_camera: Array | None = None
) -> Housing:
    if len(numbers) != 8:
        raise InputError(f"a port takes 8 numbers, got {len(numbers)}")
    pose, vector = make_pose() if rig_from_camera is None else rig_from_camera, np.array(numbers[:3], float)
    wall = dict(zip(("thickness", "n_air", "n_wall", "n_water"), map(float, numbers[4:]), strict=True))
    if kind == DOME:
        return DomePort(centre=transform(pose, vector), radius=float(numbers[3]), **wall)
    normal = pose[:3, :3] @ (unit(vector) if vector.any() else vector)
    return FlatPort(normal=normal, distance=float(numbers[3] + pose[:3, 3] @ normal), **wall)


def port_parameters(camera: Camera) -> tuple[str, list[float]]:
    port, camera_from_rig = camera.housing, invert_pose(camera.pose)
    if port is None:
        return NO_PORT, []
    if isinstance(port, FlatPort):
        kind, shape = (
            FLAT,
            [*camera_from_rig[:3, :3] @ port.normal, port.distance - camera.position @ port.normal],
        )
    elif isinstance(port, DomePort):
        kind, shape = DOME, [*transform(camera_from_rig, np.asarray(port.centre)), port.radius]
    else:
        raise InputError("Calibmar and COLMAP know flat ports and domes, but no cylinder")
    return kind, [float(number) for number in (*shape, port.thickness, port.n_air, port.n_wall, port.n_water)]


def rig_of(eyes: Sequence[Eye]) -> Rig:
    """With the checks and the defaults of a rig file, which catch lengths in millimetres."""
    document = rig_document(Rig(dict(zip(EYES, eyes, strict=False))))
    del document["water"]["index_sigma"]
    return rig_from_document(document)


def read_calibmar(paths: Sequence[PathLike]) -> Rig:
    """One file, or the left and the right of a stereo calibration. Lengths must be in metres."""
    eyes = []
    for path in paths:
        root = Section(read_document(path))
        with naming(path):
            eyes.append(_eye(root))
    with naming(" and ".join(map(str, paths))):
        return rig_of(eyes)


def write_calibmar(path: PathLike, camera: Camera, with_pose: bool = False) -> None:
    lens, (kind, port) = camera.lens, port_parameters(camera)
    model, coefficients = _colmap_model(lens)
    focal, centre = np.diag(lens.matrix)[:2], lens.matrix[:2, 2]
    document: Document = {
        "model": model,
        "parameters": [*focal, *centre, *coefficients],
        "non_svp_model": kind,
        "non_svp_parameters": port,
        "width": lens.size[0],
        "height": lens.size[1],
    }
    if with_pose:
        document |= {_ROTATION: camera.pose[:3, :3].ravel(), _TRANSLATION: camera.position}
    # Calibmar numbers pixels as OpenCV does, and COLMAP from the corner of the image.
    options = {"model": model, "params": _joined([*focal, *centre + 0.5, *coefficients])}
    options |= {"refrac_model": kind, "refrac_params": _joined(port)} if port else {}
    colmap = " ".join(f"--ImageReader.camera_{name} {value}" for name, value in options.items())
    write_document(path, document, f"For Calibmar. For refractive COLMAP's feature_extractor:\n{colmap}")


def has_calibmar_form(eye: Eye) -> bool:
    models = {model for _, _, model in _MODELS.values()}
    return isinstance(eye.housing, FlatPort | DomePort) and eye.lens is not None and eye.lens.model in models


def _eye(root: Section) -> Eye:
    focals, coefficients, model = _MODELS[root.text("model", choices=tuple(_MODELS))]
    numbers = root.numbers("parameters", focals + 2 + coefficients, _ANY)
    fx, fy, cx, cy = numbers[[0, focals - 1, focals, focals + 1]]
    size = [int(root.number(side, (1, 2**14), "px")) for side in ("width", "height")]
    lens = Lens([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], size, numbers[focals + 2 :], model)
    rotation = root.numbers(_ROTATION, 9, _ANY, default=np.eye(3).ravel().tolist()).reshape(3, 3)
    pose = Camera(
        lens, None, make_pose(rotation, root.numbers(_TRANSLATION, 3, _ANY, default=(0, 0, 0)))
    ).pose
    kind = root.text("non_svp_model", choices=(FLAT, DOME, NO_PORT))
    if kind == NO_PORT:
        return Eye(lens, None, pose)
    return Eye(
        lens, port_from_parameters(kind, root.numbers("non_svp_parameters", 8, _ANY).tolist(), pose), pose
    )


def _colmap_model(lens: Lens) -> tuple[str, Array]:
    if lens.model == "equidistant":
        return "OPENCV_FISHEYE", lens.distortion
    if lens.model not in ("plumb_bob", "rational_polynomial"):
        raise InputError(f"Calibmar and COLMAP have no {lens.model} lens")
    if lens.distortion[4:].any():
        return "FULL_OPENCV", np.append(lens.distortion, np.zeros(3))[:8]
    return "OPENCV", lens.distortion[:4]


def _joined(numbers: Sequence[float]) -> str:
    return ",".join(f"{round(float(number), 9) + 0.0:.10g}" for number in numbers)
