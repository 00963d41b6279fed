"""What a key of a stereo calibration stands for, and which camera it belongs to.

OpenCV leaves the names to its users, so `M1`, `mtxL`, `left_camera_matrix` and `cam0: {K: ...}` are one
thing. A name counts only if every part of it is known: `new_camera_matrix` is something else.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

_FILLER = (
    "(?:calibration|calib|cal|stereo|cameras?|cam|cv|matrix|matrices|mats?|mtx|vector|vect?"
    "|parameters|params?|coefficients?|coefficents|coeffs?|coefs?|extrinsics?|data|of|the)*"
)
_CAMERA = "left|right|l|r|[0-9]{1,2}"
_BETWEEN = "(?:lefttoright|left2right|l2r|ltor|leftright|lr|12|1to2|01|0to1|relative|rel)?"

_ROLES = {
    "matrix": "k|kk|m|cm|a|intrinsics?|intr|cameramatrix|cameramat|cammatrix|cammats?|cammtx|matrix|mtx|mat",
    "distortion": "d|dc|kc|dist|distor|distort|distortions?|distcoe",
    "rectification": "rrect|rect(?:ification|ify)?(?:trans|transform|rot|rotation)?",
    "projection": "p|proj|projection|prect",
    "rotation": "r|rot|rotation|om|rvec",
    "translation": "t|trans|trns|translation|tvec",
    "translation_in_units": "(?:t|translation)(?:mm|m)",
    "transform": "t|rt|transform|transformation|extrinsics?",
    "from_previous": "tcncnm1",
    "left_from_right": "tc1c2|tlr",
    "camera_from_body": "tcamimu",
    "body_from_camera": "timucam|tbs|bodytcam",
    "reprojection": "q|disparitytodepth|disptodepth|disp2depth",
    "size": "s|(?:image|img|frame)?(?:size|shape|resolution|dims?|dimensions?)",
    "rectified_size": "srect",
    "width": "(?:image|img|frame)?(?:size)?(?:width|w)|nx",
    "height": "(?:image|img|frame)?(?:size)?(?:height|h)|ny",
    "model": "distortionmodel|distortiontype|distmodel",
    "camera_model": "model|modeltype|type",
    "fisheye": "(?:is|use)?fisheye(?:model)?",
    "units": "(?:length|world|translation|baseline)?units?",
    "focal": "fc|focallength",
    "centre": "cc|principalpoint",
    "skew": "alphac",
    "topic": "rostopic",
    **{name: name for name in ("fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2")},
}
_GROUP = re.compile(f"{_FILLER}(?:(l|r|[0-9]{{1,2}}){_FILLER}|.*(left|right).*)")
_NOT_A_CALIBRATION = re.compile("roi|error|view|deviation")
_RECTIFIED = re.compile("rect")
_LONGEST_KEY = 60


@dataclass(frozen=True)
class Entry:
    """One value of a file."""

    key: str
    """As the file spells it."""
    value: Any
    roles: dict[str, str]
    """Each thing that the name could stand for, with its camera: left, right, a number, or "" for both."""


def entries(
    group: dict[str, Any], path: str = "", camera: str = "", rectified: bool = False
) -> Iterator[Entry]:
    """A dot in a key, as in `LEFT.K`, opens a group."""
    for key, value in group.items():
        head, dot, rest = key[:_LONGEST_KEY].partition(".")
        name = re.sub("[^a-z0-9]", "", head.lower())
        if dot:
            value = {rest: value}
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {str(number): item for number, item in enumerate(value)}
        if isinstance(value, dict) and not isinstance(value.get("data"), list | str | int | float):
            if _roles(name, camera, rectified):
                value = _with_whole_names(value, head)
            if not _NOT_A_CALIBRATION.search(name):
                found = _GROUP.fullmatch(name)
                inner = _camera(found[1] or found[2]) if found else camera
                yield from entries(value, f"{path}{head}.", inner, rectified or bool(_RECTIFIED.search(name)))
        elif value is not None and (roles := _roles(name, camera, rectified)):
            yield Entry(f"{path}{head}", value, roles)


def _with_whole_names(group: dict[str, Any], name: str) -> dict[str, Any]:
    """In `camera_matrix: {left: [...], right: [...]}` the group names the thing, and the key the camera."""
    if all(re.fullmatch(_CAMERA, key.lower()) and _is_array(value) for key, value in group.items()):
        return {f"{name} {key}": value for key, value in group.items()}
    return group


def _is_array(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, dict) and "data" in value)


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """Compiled on first use: that is slow, and most programs read no such file."""
    return {
        role: re.compile(
            f"{_FILLER}({_CAMERA})??{_FILLER}(?:{names}){_FILLER}"
            f"{_BETWEEN if role in ('rotation', 'translation', 'transform') else ''}({_CAMERA})??{_FILLER}"
        )
        for role, names in _ROLES.items()
    }


def _roles(name: str, camera: str, rectified: bool) -> dict[str, str]:
    found = {role: match for role, pattern in _patterns().items() if (match := pattern.fullmatch(name))}
    roles = {role: _camera(match[1] or match[2]) or camera for role, match in found.items()}
    if rectified:
        # Under `rectified:`, a K is not the raw camera's.
        kept = ("rotation", "rectification", "projection", "reprojection")
        return {role: owner for role, owner in roles.items() if role in kept}
    return roles


def _camera(name: str | None) -> str:
    if name and name.isdigit():
        return str(int(name))
    return {"l": "left", "r": "right"}.get(name or "", name or "")
