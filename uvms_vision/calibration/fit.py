"""Runs a fit to its end: learns the noise, leaves out bad corners, and holds what the views cannot fix."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.adjustment import Problem, adjust
from uvms_vision.calibration.initial_guess import place_boards
from uvms_vision.calibration.model import Model, Parameter
from uvms_vision.calibration.reprojection import Corners, Reprojection, State
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.calibration.uncertainty import unfixed
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera
from uvms_vision.rig import Rig

_ROUNDS = 8
_PARALLEL = math.radians(7)
_LEAST_NOISE = 0.01  # px; no detector does better, and rounding must not pass for knowledge
_MEDIAN_DISTANCE = math.sqrt(2 * math.log(2))
"""Of a point whose two coordinates each have a deviation of 1."""


@dataclass(frozen=True)
class Estimate:
    parameter: Parameter
    value: float
    deviation: float
    held: bool


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    state: State
    covariance: Array
    """Of `problem.model.parameters`."""
    unfixed: Array
    """Which of them are held because the views cannot fix them."""

    @cached_property
    def rig(self) -> Rig:
        return self.problem.model.rig_at(self.state.values)

    @property
    def camera(self) -> Camera:
        """The only camera, or the left one."""
        return self.rig.camera("left")

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        deviations, held = np.sqrt(np.diag(self.covariance)).tolist(), (~self.problem.free).tolist()
        rows = zip(self.problem.model.parameters, self.state.values.tolist(), deviations, held, strict=True)
        return {row[0].name: Estimate(*row) for row in rows}

    @cached_property
    def errors(self) -> Array:
        """(corners, 2): projected minus measured pixels, in the order of `problem.corners`."""
        return Reprojection(self.problem.model, self.problem.corners, self.state).errors

    @property
    def fits_lenses(self) -> bool:
        """Whether lenses were fitted together with the rig."""
        return bool((self.problem.model.named("*.lens.*") & self.problem.free).any())

    @property
    def boards_are_parallel(self) -> bool:
        """A flat board that is only carried about, and never turned, says nothing of a focal length."""
        problem = self.problem
        depths = np.linalg.svd(problem.corners.points, compute_uv=False)
        if problem.surveyed or self.rig.head or depths[2] > 1e-3 * depths[0]:
            return False
        normals = self.state.boards[np.unique(problem.corners.view[problem.used]), :3, 2]
        mean = np.linalg.svd(normals, full_matrices=False)[2][0]
        return bool(np.abs(normals @ mean).min() > math.cos(_PARALLEL))

    @property
    def rms(self) -> float:
        """Of the distance in pixels, over the corners that were used."""
        return rms(self.errors[self.problem.used])


def rms(errors: Array) -> float:
    squares = (errors**2).sum(axis=1)
    squares = squares[np.isfinite(squares)]
    return math.sqrt(squares.mean()) if squares.size else math.nan


def begin(
    model: Model, corners: Corners, values: Array, free: Array, surveyed: bool
) -> tuple[Problem, State]:
    """Place the boards for a rig with these values."""
    rig = model.rig_at(values)
    slips = np.zeros((len(corners.views), 4 if rig.head else 0))
    state = State(values, place_boards(rig, corners, surveyed), slips)
    return Problem(model, corners, free, np.ones(len(corners), bool), math.inf, surveyed), state


def settle(problem: Problem, state: State, outlier_limit: float = math.inf) -> tuple[Problem, State]:
    """Adjust until the noise, and the set of corners within `outlier_limit` deviations, stop changing."""
    settled = False
    for _ in range(_ROUNDS):
        before, problem = problem, _judged(problem, state, outlier_limit)
        same = (before.used != problem.used).mean() < 0.001 and problem.noise > 0.8 * before.noise
        if settled and same:
            break
        state, settled = adjust(problem, state)
    return problem, state


def finish(problem: Problem, state: State, settings: CalibrationSettings) -> tuple[Problem, State, Array]:
    """The last stages of every fit. The mask is of the parameters that had to be held."""
    model, asked = problem.model, problem.free
    problem, state = settle(*_with_better_boards(*settle(problem, state)), settings.outlier_limit)
    held = unfixed(problem, state)
    values = np.where(held, model.guesses, state.values)
    least = np.array([parameter.least for parameter in model.parameters])
    for _ in range(2):
        # Noise can put a port that is close to the lens behind it.
        beyond = values < least
        held, values = held | beyond, np.where(beyond, least + 0.1 * model.tolerances, values)
        if (problem.free & held).any():
            problem, state = replace(problem, free=asked & ~held), replace(state, values=values)
            problem, state = settle(*settle(problem, state), settings.outlier_limit)
            values = state.values
    return problem, state, held


def _with_better_boards(problem: Problem, state: State) -> tuple[Problem, State]:
    """A distant board has two likely tilts, and a poor first guess can pick the wrong one."""
    if problem.surveyed:
        return problem, state
    _, fresh = begin(problem.model, problem.corners, state.values, problem.free, problem.surveyed)
    turns = np.einsum("vij,vij->v", fresh.boards[:, :3, :3], state.boards[:, :3, :3])
    differs = ~(turns > 1 + 2 * math.cos(0.1)) & np.isfinite(fresh.boards[:, 0, 0])
    if not differs.any():
        return problem, state
    other = replace(state, boards=np.where(differs[:, None, None], fresh.boards, state.boards))
    everything = np.ones_like(problem.used)
    other, _ = adjust(replace(problem, free=np.zeros_like(problem.free), used=everything), other)
    better = _view_costs(problem, other) < _view_costs(problem, state)
    return problem, replace(state, boards=np.where(better[:, None, None], other.boards, state.boards))


def _view_costs(problem: Problem, state: State) -> Array:
    distances = np.hypot(*Reprojection(problem.model, problem.corners, state).errors.T)
    return np.bincount(problem.corners.view, np.nan_to_num(distances, nan=1e6))


def _judged(problem: Problem, state: State, outlier_limit: float) -> Problem:
    distances = np.hypot(*Reprojection(problem.model, problem.corners, state).errors.T)
    seen = np.isfinite(distances)
    if not seen.any():
        raise InputError("no ray of the first guess reaches the points; check its lens, housing and units")
    unknowns = problem.free.sum() + (0 if problem.surveyed else 6 * len(problem.corners.views))
    # The fit has taken up part of the noise: one coordinate's worth for each unknown.
    unfitted = math.sqrt(max(1 - unknowns / (2 * seen.sum()), 0.01))
    noise = max(float(np.median(distances[seen])) / _MEDIAN_DISTANCE / unfitted, _LEAST_NOISE)
    used = distances <= outlier_limit * noise
    if math.isfinite(outlier_limit):
        # What is left of a view that is mostly wrong agrees only by chance.
        view = problem.corners.view
        mostly_right = np.bincount(view, used) >= 0.5 * np.bincount(view)
        used = used & mostly_right[view] if mostly_right.any() else used
        noise = max(math.sqrt(np.mean(distances[used] ** 2) / 2) / unfitted, _LEAST_NOISE)
    return replace(problem, used=used, noise=noise)
