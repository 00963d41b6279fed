"""Reads rig.yaml, or hands another tool's calibration on to its reader. docs/rig.md describes both."""

import logging
import math
import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.documents import read_document
from uvms_vision.io.rigs.lens_file import read_unjudged_lens
from uvms_vision.io.rigs.rig_sections import Section
from uvms_vision.io.rigs.stereo_formats.stereo_files import StereoOptions, read_stereo
from uvms_vision.io.rigs.units import Units
from uvms_vision.io.shipped import shipped_folder
from uvms_vision.io.text import PathLike, naming, read_text
from uvms_vision.optics import Cylinder, DomePort, FlatPort, Housing, Lens, water_index
from uvms_vision.optics.geometry import make_pose
from uvms_vision.optics.lens import COEFFICIENTS
from uvms_vision.optics.plausibility import check_focal
from uvms_vision.rig import EYES, Eye, Rig
from uvms_vision.rig.kinematics import Head, Joint

VERSION = 1

_MOST_VALUES = 10_000
"""A head with two cameras takes about 200."""
_ORIGIN = (0.0, 0.0, 0.0)
_ANY = (-math.inf, math.inf)
_INDEX = (1.0, 2.5)
_IN_RIG = (-1.5, 1.5)
_TURN = (-2 * math.pi, 2 * math.pi)
_WALL_KEYS = ("type", "thickness", "n_wall", "n_air")
_WATER_KEYS = ("salinity", "temperature", "depth")
JOINT_ROLES = ("tilt", "slide", "left_pan", "right_pan")

_KEY = re.compile(r"""#.*|\b(\w+)["']?[ \t]*:""")
_MATRIX = re.compile(r"\bfx\b|intrinsic|matrix|mtx|\b[KM]_?(l|r|left|right|[0-9]+)?[\"']?\s*:", re.IGNORECASE)
_log = logging.getLogger(__name__)


def shipped_rigs() -> dict[str, Path]:
    """The rigs that come with the package, by name."""
    return {path.stem: path for path in sorted(shipped_folder("config/rigs").glob("*.yaml"))}


def read_rig(path: PathLike, *, rectified: bool = False, units: Units = None) -> Rig:
    """Read a rig file, a shipped rig by its name, or a stereo calibration as another tool saved it.

    `rectified` says that the images were rectified with this calibration. `units` are those of its lengths:
    "m", "cm", "mm", or a board square's side in metres. `Rig.notes` tells what was assumed.
    The name `camera_info` gives a stereo pair that takes everything from those topics.
    """
    if str(path) == "camera_info" and not Path(path).is_file() and not Path(path, "left.yaml").is_file():
        return Rig({eye: Eye(None) for eye in EYES})
    path, options = _located(path), StereoOptions(rectified, units)
    if _is_rig_file(path):
        document = read_document(path, _MOST_VALUES)
        with naming(path):
            rig = rig_from_document(document, path.parent, options)
    else:
        rig = read_stereo(path, options)
    for doubt in rig.doubts:
        _log.warning("%s", doubt)
    return rig


def _located(path: PathLike) -> Path:
    if not Path(path).is_file() and Path(path).stem == str(path):
        shipped = shipped_rigs()
        if str(path) in shipped:
            return shipped[str(path)]
        if not (str(path) and Path(path).is_dir()):
            raise InputError(f"{path}: is neither a file nor a shipped rig ({', '.join(shipped)})")
    # The lens files that `calibrate` writes beside its rig file say nothing of the pair.
    return Path(path, "rig.yaml") if Path(path, "rig.yaml").is_file() else Path(path)


def _is_rig_file(path: Path) -> bool:
    """By its words and not by its structure, so that one with a mistake is refused as a rig file."""
    try:
        text = read_text(path)
    except InputError:
        return False
    keys = set(_KEY.findall(text))
    if {"stereo", "file"} <= keys or ("cameras" in keys and keys & {"housing", "lens"}):
        return True
    return bool(keys & {"version", "cameras", "housings", "mounting"}) and not _MATRIX.search(text)


def rig_from_document(
    document: dict[str, Any], folder: Path = Path(), options: StereoOptions | None = None
) -> Rig:
    """`folder` is where the calibration files that it names are."""
    options = options or StereoOptions()
    root = Section(document)
    if (version := root.number("version", _ANY)) != VERSION:
        raise InputError(f"version: this release reads version {VERSION}, not {version:g}")
    root.only("version", "water", "mounting", "housings", "cameras", "head", "stereo")
    mounting = root.section("mounting", {}).only("parent", "position", "rpy")
    frame, mount = mounting.text("parent", "base_link"), _pose(mounting, reach=10.0)
    if "stereo" in root:
        if others := [key for key in ("water", "housings", "cameras", "head") if key in root]:
            raise InputError(
                f"{others[0]}: does not go with stereo, which describes both cameras as they are used"
            )
        rig = _stereo(root.section("stereo"), folder, options)
        return replace(rig, vehicle_frame=frame, vehicle_from_mount=mount)
    if options.units not in (None, "m"):
        raise InputError("is a rig file, whose lengths are always in metres")
    water = root.section("water", {}).only("index", "index_sigma", *_WATER_KEYS)
    walls = root.section("housings", {})
    housings = {name: _housing(walls.section(name), _water_index(water)) for name in walls.values}
    cameras = root.section("cameras").only(*EYES)
    head = root.section("head").only(*JOINT_ROLES) if "head" in root else None
    only_tilts = head is not None and list(head.values) == ["tilt"] and "right" not in cameras
    rig = Rig(
        eyes={name: _eye(cameras.section(name), name, housings, folder) for name in EYES if name in cameras},
        head=None if head is None or only_tilts else _head(head),
        tilt=_joint(head.section("tilt"), "tilt") if head is not None and only_tilts else None,
        index_sigma=water.number("index_sigma", (0.0, 0.1), default=0.002),
        vehicle_frame=frame,
        vehicle_from_mount=mount,
    )
    _check_places(rig)
    if options.rectified and any(
        eye.housing or (eye.lens and eye.lens.distortion.any()) for eye in rig.eyes.values()
    ):
        raise InputError("describes raw images, with distortion or a housing; rectified ones need P1 and P2")
    return rig


def _stereo(section: Section, folder: Path, given: StereoOptions) -> Rig:
    """What the caller gives overrides the file."""
    section.only("file", "units", "rectified", "cameras", "model", "cropped")
    cameras = section.values.get("cameras", [])
    options = StereoOptions(
        rectified=given.rectified or section.flag("rectified"),
        units=section.values.get("units") if given.units is None else given.units,
        cameras=[str(name) for name in (cameras if isinstance(cameras, list) else [cameras])],
        model=section.text("model", choices=tuple(COEFFICIENTS)) if "model" in section else None,
    )
    path = folder / section.text("file")
    with section.naming():
        rig = read_stereo(path, options)
    if not section.flag("cropped"):
        return rig
    return replace(rig, eyes={name: _cropped(eye) for name, eye in rig.eyes.items()})


def _cropped(eye: Eye) -> Eye:
    lens, *modes = (
        Lens(each.matrix, each.size, each.distortion, each.model, cropped=True)
        for each in (eye.lens, *eye.other_modes)
        if each
    )
    return replace(eye, lens=lens, other_modes=tuple(modes))


def _water_index(water: Section) -> float:
    conditions = {key: water.number(key, _ANY) for key in _WATER_KEYS if key in water}
    if ("index" in water) == bool(conditions):
        raise InputError("water: give either its index, or its salinity, temperature and depth")
    if not conditions:
        return water.number("index", _INDEX)
    with water.naming():
        return water_index(**conditions)


def _housing(section: Section, n_water: float) -> Housing:
    kind = section.text("type", choices=("cylinder", "dome", "flat"))
    keys = {
        "cylinder": ("radius", "centre", "axis", "length"),
        "dome": ("radius", "centre"),
        "flat": ("normal", "distance"),
    }
    section.only(*_WALL_KEYS, *keys[kind])
    wall = {
        "thickness": section.number("thickness", (0.0, 0.3), "m"),
        "n_wall": section.number("n_wall", _INDEX),
        "n_air": section.number("n_air", _INDEX, default=1.0),
        "n_water": n_water,
    }
    if kind == "flat":
        normal = section.numbers("normal", 3, _ANY, default=(0, 0, 1))
        distance = section.number("distance", _IN_RIG, "m")
        with section.naming():
            return FlatPort(normal=normal, distance=distance, **wall)
    radius = section.number("radius", (0.001, 1.5), "m")
    centre = section.numbers("centre", 3, _IN_RIG, "m", _ORIGIN)
    if kind == "dome":
        return DomePort(radius=radius, centre=centre, **wall)
    axis = section.numbers("axis", 3, _ANY, default=(1, 0, 0))
    length = section.number("length", (0.001, 5.0), "m", math.inf)
    with section.naming():
        return Cylinder(radius=radius, centre=centre, axis=axis, length=length, **wall)


def _eye(section: Section, name: str, housings: dict[str, Housing], folder: Path) -> Eye:
    section.only("lens", "housing", "position", "rpy")
    # Required, because a forgotten housing would give ranges that are a quarter short.
    housing = section.text("housing", choices=(*housings, "none"))
    return Eye(_lens(section, name, folder), housings.get(housing), _pose(section, reach=_IN_RIG[1]))


def _lens(camera: Section, name: str, folder: Path) -> Lens | None:
    source = camera.values.get("lens")
    if source == "camera_info":
        return None
    if isinstance(source, str):
        with naming(camera.name("lens")):
            return read_unjudged_lens(folder / source, name)
    section = camera.section("lens").only(
        "size", "focal", "centre", "model", "distortion", "cropped", "nominal"
    )
    size = section.numbers("size", 2, (1, 2**14), "px")
    fx, fy = section.numbers("focal", 2, (30, 1e5), "px")
    cx, cy = section.numbers("centre", 2, (-(2**14), 2**15), "px")
    distortion = section.numbers("distortion", None, _ANY, default=())
    model = section.text("model", "plumb_bob", tuple(COEFFICIENTS))
    matrix, cropped = [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], section.flag("cropped")
    with section.naming():
        return check_focal(
            Lens(matrix, size.tolist(), distortion, model, cropped=cropped, nominal=section.flag("nominal"))
        )


def _pose(section: Section, reach: float) -> Array:
    rotation = euler2mat(*section.numbers("rpy", 3, _TURN, "rad", _ORIGIN))
    return make_pose(rotation, section.numbers("position", 3, (-reach, reach), "m", _ORIGIN))


def _head(section: Section) -> Head:
    joints = [_joint(section.section(role), role) for role in JOINT_ROLES]
    with section.naming():
        return Head(*joints)


def _joint(section: Section, role: str) -> Joint:
    section.only("name", "limits", "max_rate", "sigma", "offset")
    unit, span = ("m", (0.0, 1.5)) if role == "slide" else ("rad", (-math.pi, math.pi))
    name = section.text("name", f"head_{role}_joint")
    lower, upper = section.numbers("limits", 2, span, unit).tolist()
    max_rate = section.number("max_rate", (1e-4, 4 * span[1]), f"{unit}/s")
    sigma = section.number("sigma", (0.0, 0.05), unit)
    offset = section.number("offset", (-span[1], span[1]), unit, 0.0)
    with section.naming():
        return Joint(name, lower, upper, max_rate, sigma, offset)


def _check_places(rig: Rig) -> None:
    """Each camera must be inside its housing wherever the head takes it, and the two must be apart."""
    limits = [(joint.lower, joint.upper) for joint in rig.joints]
    for corner in product(*limits):
        joints = np.array(corner)
        positions = {name: rig.rig_from_camera(name, joints)[:3, 3] for name in rig.eyes}
        for name, eye in rig.eyes.items():
            if eye.housing and not eye.housing.contains(positions[name]):
                place = f"{positions[name].round(4).tolist()} m{' at a limit of the head' if limits else ''}"
                raise InputError(f"cameras.{name}: its lens, at {place}, is outside its housing")
        if rig.is_stereo and np.allclose(positions["left"], positions["right"]):
            raise InputError("cameras: left and right are in the same place, so they cannot measure range")
