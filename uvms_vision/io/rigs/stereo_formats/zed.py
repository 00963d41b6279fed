"""A Stereolabs ZED's factory calibration, `SN*.conf`, which has a lens for each video mode."""

import configparser
from dataclasses import replace

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.camera_info import CameraCalibration, StereoCalibration
from uvms_vision.io.rigs.lens_file import numbers_of
from uvms_vision.io.rigs.units import Units
from uvms_vision.io.text import listed, printable
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import Rig

_MODES = {
    "FHD": (1920, 1080),
    "HD": (1280, 720),
    "2K": (2208, 1242),
    "VGA": (672, 376),
    "FHD1200": (1920, 1200),
    "SVGA": (960, 600),
}
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_FROM_THE_FACTORY = "A factory calibration is made in air; under water, run uvms-vision calibrate."
_RECTIFIED = "The rectification is taken to be OpenCV's with alpha 0, as in Stereolabs' own samples."

Sections = dict[str, dict[str, str]]


def read_zed(text: str, *, rectified: bool = False, units: Units = None) -> Rig:
    """The images' size picks the mode. The cameras' poses are those of the first mode that the file has."""
    sections = _sections(text)
    modes = [mode for mode in _MODES if f"LEFT_CAM_{mode}" in sections]
    if not modes:
        raise InputError(f"is a ZED calibration with none of the modes {listed(_MODES)}")
    first, *others = (
        _pair(sections, mode, rectified).rig(rectified=rectified, units=units) for mode in modes
    )
    eyes = {
        name: replace(eye, other_modes=tuple(other.lens(name) for other in others))
        for name, eye in first.eyes.items()
    }
    return replace(first, eyes=eyes)


def _sections(text: str) -> Sections:
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#", ";"))
    try:
        parser.read_string("\n".join(line.strip() for line in text.split("\n")), "the ZED calibration")
    except configparser.Error as error:
        raise InputError(printable(error)) from None
    return {name.upper(): dict(parser[name]) for name in parser.sections()}


def _number(sections: Sections, section: str, key: str, default: float | None = None) -> float:
    value = sections.get(section, {}).get(key.lower(), default)
    return float(numbers_of(f"[{section}] {key}", value)[0])


def _pair(sections: Sections, mode: str, rectified: bool) -> StereoCalibration:
    def of_mode(key: str) -> float:
        return _number(sections, "STEREO", f"{key}_{mode}", _number(sections, "STEREO", key, 0.0))

    turns = {key: f"{key}_{mode}".lower() in sections.get("STEREO", {}) for key in ("RX", "CV", "RZ")}
    if any(turns.values()) and not all(turns.values()):
        raise InputError(f"[STEREO] {min(turns, key=turns.__getitem__)}_{mode}: is missing")
    left, right = (_camera(sections, side, mode) for side in ("LEFT", "RIGHT"))
    # As Stereolabs' calibration tool writes OpenCV's R and T into this file.
    rotation: Array = cv2.Rodrigues(np.array([of_mode(key) for key in ("RX", "CV", "RZ")]))[0]
    translation = np.array([-_number(sections, "STEREO", "Baseline"), of_mode("TY"), of_mode("TZ")])
    pose = make_pose(rotation, translation)
    pair = StereoCalibration("a ZED's factory calibration", left, right, pose, "mm", (_FROM_THE_FACTORY,))
    return _rectified(pair, rotation, translation) if rectified else pair


def _camera(sections: Sections, side: str, mode: str) -> CameraCalibration:
    section = f"{side}_CAM_{mode}"
    fx, fy, cx, cy = (_number(sections, section, key) for key in ("fx", "fy", "cx", "cy"))
    # Later cameras have a finer model, for all modes, in a section of its own.
    section = f"{side}_DISTO" if f"{side}_DISTO" in sections else section
    is_fisheye = "k4" in sections[section] and not {"p1", "k5"} & set(sections[section])
    names = ("k1", "k2", "k3", "k4") if is_fisheye else _COEFFICIENTS
    return CameraCalibration(
        matrix=np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]),
        distortion=np.array([_number(sections, section, key, 0.0) for key in names]),
        size=_MODES[mode],
        model="equidistant" if is_fisheye else None,
    )


def _rectified(pair: StereoCalibration, rotation: Array, translation: Array) -> StereoCalibration:
    raw = pair.rig(units="mm")
    left, right = raw.lens("left"), raw.lens("right")
    if "equidistant" in (left.model, right.model):
        raise InputError("how this ZED's images were rectified is not known; give the raw images")
    lenses = (left.matrix, left.distortion, right.matrix, right.distortion)
    r1, r2, p1, p2, *_ = cv2.stereoRectify(*lenses, left.size, rotation, translation.reshape(3, 1), alpha=0)
    return replace(
        pair,
        left=replace(pair.left, rectification=r1, projection=p1),
        right=replace(pair.right, rectification=r2, projection=p2),
        notes=(*pair.notes, _RECTIFIED),
    )
