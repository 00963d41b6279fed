"""Fits a lens to views taken in air, and gives the other fits a lens's parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.adjustment import Problem
from uvms_vision.calibration.fit import Fit, begin, finish, settle
from uvms_vision.calibration.initial_guess import place_board
from uvms_vision.calibration.model import Group, Model, Parameter
from uvms_vision.calibration.reprojection import Corners, State
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.calibration.uncertainty import covariance
from uvms_vision.calibration.views import Observation, View, usable_views
from uvms_vision.errors import InputError
from uvms_vision.optics import Lens
from uvms_vision.optics.geometry import transform
from uvms_vision.rig import Eye, Rig

_FOCALS = np.geomspace(0.25, 16.0, 13)
"""Tried as starts, in image widths."""
_SAMPLE_VIEWS = 6

_TILTED = "In {}, tilt the board by 30 to 45° about both of its axes, close enough to fill half the image."
_CORNERS = "In {}, hold the board against each edge and corner of the image."

_TERMS = {"k1": (2, 0.3), "k2": (4, 0.15), "k3": (6, 0.05), "p1": (1, 0.003), "p2": (1, 0.003)}
"""The power of the radius that each coefficient scales, and the share by which it may move a corner pixel."""
_PLUMB_BOB = {name: _TERMS[name] for name in ("k1", "k2", "p1", "p2", "k3")}
_COEFFICIENTS = {
    "plumb_bob": _PLUMB_BOB,
    "rational_polynomial": {**_PLUMB_BOB, "k4": (2, 0.3), "k5": (4, 0.1), "k6": (6, 0.03)},
    "equidistant": {"k1": (2, 0.2), "k2": (4, 0.1), "k3": (6, 0.05), "k4": (8, 0.03)},
}


def fit_lens(
    pictures: Sequence[View], size: tuple[int, int], settings: CalibrationSettings | None = None
) -> Fit:
    """`pictures` are of one camera. The lens is `.camera.lens`."""
    settings = settings or CalibrationSettings()
    views = usable_views(View(view.name, {"left": seen}) for view in pictures for seen in view.eyes.values())
    guess = _first_guess([view.eyes["left"] for view in views], size, settings.lens_model)
    problem, state = _first_stage(guess, views)
    model = problem.model
    problem, state, held = finish(replace(problem, free=model.matching("*")), state, settings)
    fit = Fit(problem, state, covariance(problem, state, np.diag(model.tolerances**2)), held)
    focal = fit.estimates["lens.focal"]
    if focal.held or focal.deviation > 0.1 * focal.value:
        raise InputError(f"these views cannot fix the focal length. {_TILTED.format('air')}")
    return fit


def lens_group(lens: Lens, eye: str = "left", prefix: str = "lens", medium: str = "air") -> Group:
    tilted, corners = _TILTED.format(medium), _CORNERS.format(medium)
    (fx, _, cx), (_, fy, cy) = lens.matrix[:2].tolist()
    corner = math.hypot(*lens.size) / 2 / fx
    parameters = [
        Parameter(f"{prefix}.focal", "px", fx, 0.1 * fx, tilted),
        Parameter(f"{prefix}.aspect", "", fy / fx, 0.02, tilted),
        Parameter(f"{prefix}.centre_x", "px", cx, 0.03 * lens.size[0], tilted),
        Parameter(f"{prefix}.centre_y", "px", cy, 0.03 * lens.size[0], tilted),
    ]
    for (name, (power, share)), value in zip(_COEFFICIENTS[lens.model].items(), lens.distortion, strict=True):
        parameters.append(Parameter(f"{prefix}.{name}", "", float(value), share / corner**power, corners))

    def put(rig: Rig, values: Array) -> Rig:
        return rig.with_lens(eye, _lens(values, lens.size, lens.model))

    return Group(parameters, [eye], put)


def has_rays_everywhere(lens: Lens) -> bool:
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * np.subtract(lens.size, 1)
    return bool(np.isfinite(lens.unproject(corners)).all())


def _lens(values: Array | Sequence[float], size: tuple[int, int], model: str) -> Lens:
    focal, aspect, cx, cy, *distortion = values
    return Lens(np.array([[focal, 0, cx], [0, focal * aspect, cy], [0, 0, 1]]), size, distortion, model)


def rough_lens(pictures: Sequence[Observation], size: tuple[int, int], model: str) -> Lens:
    """A centred lens with no housing that is close enough to start from."""
    guess = _first_guess(pictures, size, model)
    views = [View("", {"left": seen}) for seen in pictures[:: math.ceil(len(pictures) / (3 * _SAMPLE_VIEWS))]]
    # A tube magnifies along its axis alone.
    problem, state = _first_stage(guess, views, "lens.aspect")
    return problem.model.rig_at(state.values).lens("left")


def _first_stage(guess: Lens, views: Sequence[View], also: str = "") -> tuple[Problem, State]:
    """As Takehara advises: freed all at once from a poor start, the constants run off together."""
    model = Model(Rig({"left": Eye(guess)}), [lens_group(guess)])
    free = model.matching(f"lens.focal,lens.k1,lens.k2,{also}")
    return settle(*begin(model, Corners(views), model.guesses, free, False))


def _first_guess(pictures: Sequence[Observation], size: tuple[int, int], model: str) -> Lens:
    """The centred lens with no distortion that explains a few of the pictures best."""
    sample = pictures[:: math.ceil(len(pictures) / _SAMPLE_VIEWS)]

    def misfit(lens: Lens) -> float:
        rig, total = Rig({"left": Eye(lens)}), 0.0
        for seen in sample:
            if (pose := place_board(rig, "left", seen)) is None:
                return math.inf
            total += np.median(np.hypot(*(lens.project(transform(pose, seen.points)) - seen.pixels).T))
        return math.inf if math.isnan(total) else total

    middle = (np.array(size) - 1) / 2
    return min((_lens([focal * size[0], 1.0, *middle], size, model) for focal in _FOCALS), key=misfit)
