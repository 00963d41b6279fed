"""Which parts of a rig are fitted in water.

A board that is carried about says nothing of where the rig frame is. So one thing is kept still: the head's
axes if there is a head, else the left camera's tube, else the left camera.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from uvms_vision.arrays import Array
from uvms_vision.calibration.model import Group, Model, Parameter, housing_users, with_eyes
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.optics import Cylinder, DomePort, FlatPort
from uvms_vision.optics.geometry import invert_pose, make_pose, perpendiculars, transform
from uvms_vision.rig import EYES, Rig
from uvms_vision.rig.kinematics import Head

RULER = 0.01
PROTRACTOR = math.radians(2.0)
_INDEX_TOLERANCE = 0.01

_CLOSE = "Bring the board as close as it stays sharp, so that it fills the image, and tilt it by 30 to 45°."
_EDGES = "Hold the board against each edge and corner of the image, tilted by 30 to 45°."
_BOTH = "Take pairs in which both cameras see the board, near and far."
_SWEEP = "Take pairs over the whole travel of both pans and of the tilt, with the slide both closed and open."
_TILT = "No picture of a loose board shows the tilt's zero: level it by hand, or use surveyed points."

_AXES = np.eye(3)


def rig_model(rig: Rig, settings: CalibrationSettings) -> Model:
    anchored = not (rig.head or settings.surveyed)
    tube = rig.eyes["left"].housing
    groups = [_offsets(rig.head)] if rig.head else []
    for eye in rig.eyes:
        if rig.head:
            # A turn about the platform's y axis is the pan's offset.
            groups.append(_pose(rig, eye, _AXES, _AXES[[0, 2]], _SWEEP))
        elif eye == "right" or settings.surveyed:
            groups.append(_pose(rig, eye, _AXES, _AXES, _BOTH if anchored else _EDGES))
        elif isinstance(tube, Cylinder):
            groups.append(_pose(rig, eye, _across(tube.axis), _across(tube.axis), _CLOSE))
    for name, eyes in housing_users(rig).items():
        if not (anchored and isinstance(tube, Cylinder) and "left" in eyes):
            groups.append(_housing(rig, name, eyes, eyes[0] if anchored else None))
    if settings.fit_index:
        groups += _index(rig)
    return Model(rig, groups)


def without_lenses(names: str) -> str:
    """A lens may be named in `hold` before it is known whether it will be fitted."""
    return ",".join(name for name in names.replace(",", " ").split() if ".lens" not in name)


def values_for_poses(model: Model, poses: dict[str, Array]) -> Array:
    """The first guesses, but with these cameras, which must be free to move every way, at these poses."""
    values = model.guesses.copy()
    for eye, pose in poses.items():
        turn = Rotation.from_matrix(pose[:3, :3] @ model.first_guess.eyes[eye].pose[:3, :3].T)
        values[model.named(f"{eye}.?", f"{eye}.turn_?")] = [*pose[:3, 3], *turn.as_rotvec()]
    return values


def _pose(rig: Rig, eye: str, shift_axes: Array, turn_axes: Array, remedy: str) -> Group:
    pose = rig.eyes[eye].pose

    def put(rig: Rig, values: Array) -> Rig:
        places, turns = np.split(values, [len(shift_axes)])
        rotation = _turned(turns, turn_axes) @ pose[:3, :3]
        return with_eyes(rig, [eye], pose=make_pose(rotation, _placed(pose[:3, 3], places, shift_axes)))

    parameters = _places(f"{eye}.", pose[:3, 3], shift_axes, remedy) + _turns(eye, turn_axes, remedy)
    return Group(parameters, [eye], put)


def _housing(rig: Rig, name: str, eyes: Sequence[str], carrier: str | None) -> Group:
    """It is measured in its `carrier`'s frame and moves with that camera; with none, in the rig frame."""
    housing = rig.eyes[eyes[0]].housing

    def rig_from_carrier(rig: Rig) -> Array:
        return rig.eyes[carrier].pose if carrier else np.eye(4)

    into = invert_pose(rig_from_carrier(rig))
    if isinstance(housing, FlatPort):
        normal = into[:3, :3] @ housing.normal
        gap = float(housing.distance - rig_from_carrier(rig)[:3, 3] @ housing.normal)
        least = 0.0 if carrier else -math.inf
        parameters = [Parameter(f"{name}.distance", "m", gap, RULER, _CLOSE, least)]
        parameters += _turns(name, _across(normal), _EDGES)
    else:
        assert isinstance(housing, Cylinder | DomePort)
        centre = transform(into, np.asarray(housing.centre))
        axis = into[:3, :3] @ housing.axis if isinstance(housing, Cylinder) else None
        axes = _AXES if axis is None else _across(axis)
        parameters = _places(f"{name}.centre_", centre, axes, _CLOSE)
        parameters += [] if axis is None else _turns(name, axes, _EDGES)

    def put(rig: Rig, values: Array) -> Rig:
        pose = rig_from_carrier(rig)
        if isinstance(housing, FlatPort):
            facing = pose[:3, :3] @ _turned(values[1:], _across(normal)) @ normal
            changes = {"normal": facing, "distance": float(values[0] + pose[:3, 3] @ facing)}
        else:
            changes = {"centre": transform(pose, _placed(centre, values[: len(axes)], axes))}
            if axis is not None:
                changes["axis"] = pose[:3, :3] @ _turned(values[2:], axes) @ axis
        return with_eyes(rig, eyes, housing=replace(housing, **changes))

    return Group(parameters, eyes, put)


def _offsets(head: Head) -> Group:
    # The slide's wider tolerance lets it take what the views cannot share out between it and the cameras.
    parameters = [
        Parameter("tilt.offset", "rad", head.tilt.offset, PROTRACTOR, _TILT),
        Parameter("slide.offset", "m", head.slide.offset, 2 * RULER, _SWEEP),
        Parameter("left_pan.offset", "rad", head.left_pan.offset, PROTRACTOR, _SWEEP),
        Parameter("right_pan.offset", "rad", head.right_pan.offset, PROTRACTOR, _SWEEP),
    ]

    def put(rig: Rig, values: Array) -> Rig:
        pairs = zip(head.joints, values.tolist(), strict=True)
        return replace(rig, head=Head(*(replace(joint, offset=offset) for joint, offset in pairs)))

    return Group(parameters, EYES, put)


def _index(rig: Rig) -> list[Group]:
    def put(rig: Rig, values: Array) -> Rig:
        for eyes in housing_users(rig).values():
            if housing := rig.eyes[eyes[0]].housing:
                rig = with_eyes(rig, eyes, housing=replace(housing, n_water=float(values[0])))
        return rig

    indices = [eye.housing.n_water for eye in rig.eyes.values() if eye.housing]
    parameters = [Parameter("water.index", "", index, _INDEX_TOLERANCE, _EDGES) for index in indices[:1]]
    return [Group([parameter], EYES, put) for parameter in parameters]


def _across(direction: Array | Sequence[float]) -> Array:
    """Two axes at right angles to a direction, each signed like the frame's axis that is nearest to it."""
    axes = sorted(perpendiculars(np.asarray(direction)), key=_letter)
    return np.array([axis * np.sign(axis[np.abs(axis).argmax()]) for axis in axes])


def _letter(axis: Array) -> str:
    return "xyz"[np.abs(axis).argmax()]


def _places(prefix: str, point: Array, axes: Array, remedy: str) -> list[Parameter]:
    return [Parameter(prefix + _letter(axis), "m", float(axis @ point), RULER, remedy) for axis in axes]


def _turns(part: str, axes: Array, remedy: str) -> list[Parameter]:
    return [Parameter(f"{part}.turn_{_letter(axis)}", "rad", 0.0, PROTRACTOR, remedy) for axis in axes]


def _placed(point: Array, places: Array, axes: Array) -> Array:
    return point + (places - axes @ point) @ axes


def _turned(angles: Array, axes: Array) -> Array:
    return Rotation.from_rotvec(angles @ axes).as_matrix()
