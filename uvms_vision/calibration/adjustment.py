"""Bundle adjustment: SciPy's sparse least squares, with a robust loss.

A board's pose can hide nearly all of a change in the housing, and on so narrow a valley SciPy's iterative
solver crawls. So it is given other unknowns, in which each board follows the rig's parameters and the
Jacobian's columns are orthonormal. The Jacobian stays sparse, and the work grows linearly with the views.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_matrix
from scipy.spatial.transform import Rotation

from uvms_vision.arrays import Array
from uvms_vision.calibration.model import Model
from uvms_vision.calibration.reprojection import Corners, Reprojection, State
from uvms_vision.errors import InputError

LEASH = 10.0
"""Each parameter is tied to its guess with a deviation of this many tolerances, lest a blind one run off."""

_BOARD_FREEDOM = 10.0  # m and rad, in one adjustment
_LOSS_SCALE = 3.0  # deviations
_EVALUATIONS = 15
_SETTLED = 0.05
"""A gain in the cost, which is half of chi-square, that is too small to matter."""


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    corners: Corners
    free: Array
    """Which parameters may change."""
    used: Array
    """Which corners count."""
    noise: float
    """The deviation of a pixel's coordinate."""
    surveyed: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    """A linearised problem, in deviations. Every row depends on the parameters and on one view."""

    by_parameter: Array
    """For a change of one tolerance."""
    by_view: Array
    view: Array

    def eliminate_views(self) -> tuple[Array, Array, Array]:
        """What is left of `by_parameter` once each view has made up for all that it can; how each view does
        so; and the steps that make each view's own columns orthonormal."""
        order = np.argsort(self.view, kind="stable")
        left, follows, steps = self.by_parameter.copy(), [], []
        for rows in np.split(order, np.flatnonzero(np.diff(self.view[order])) + 1):
            basis, triangle = np.linalg.qr(self.by_view[rows])
            hidden = basis.T @ left[rows]
            left[rows] -= basis @ hidden
            steps.append(np.linalg.inv(triangle))
            follows.append(-steps[-1] @ hidden)
        return left, np.array(follows), np.array(steps)


def adjust(problem: Problem, state: State) -> tuple[State, bool]:
    """The state that fits best, and whether the search settled."""
    columns = np.flatnonzero(problem.free)
    start = Reprojection(problem.model, problem.corners, state)
    problem = replace(problem, used=problem.used & np.isfinite(start.errors[:, 0]))
    first_rows = linearise(problem, start, columns)
    left, follows, view_steps = first_rows.eliminate_views()
    steps = np.linalg.inv(np.linalg.cholesky(left.T @ left)).T
    follows = follows @ steps
    views, width = view_steps.shape[:2]

    @lru_cache(maxsize=1)
    def evaluate(key: bytes) -> tuple[State, Reprojection]:
        shared, own = np.split(np.frombuffer(key), [len(columns)])
        if not (shared.any() or own.any()):
            return state, start
        view_changes = follows @ shared + (view_steps @ own.reshape(views, width, 1))[..., 0]
        moved = _moved(problem, state, steps @ shared, view_changes)
        return moved, Reprojection(problem.model, problem.corners, moved)

    def residuals_at(unknowns: Array) -> Array:
        try:
            return residuals(problem, *evaluate(unknowns.tobytes()))
        except InputError:  # no such lens or housing can be built: SciPy will try a shorter step
            return np.full(len(first_rows.view), np.nan)

    def jacobian_at(unknowns: Array) -> csr_matrix:
        rows = linearise(problem, evaluate(unknowns.tobytes())[1], columns) if unknowns.any() else first_rows
        mixed = np.einsum(
            "rk,rkj->rj", rows.by_view, np.concatenate([follows, view_steps], axis=2)[rows.view]
        )
        mixed[:, : len(columns)] += rows.by_parameter @ steps
        places = np.arange(mixed.shape[1])
        places = places + (places >= len(columns)) * width * rows.view[:, None]
        starts = np.arange(len(mixed) + 1) * mixed.shape[1]
        return csr_matrix((mixed.ravel(), places.ravel(), starts), shape=(len(mixed), len(unknowns)))

    zero = np.zeros(len(columns) + views * width)
    solution = least_squares(
        residuals_at,
        zero,
        jacobian_at,
        loss="soft_l1",
        f_scale=_LOSS_SCALE,
        x_scale=max(float(np.linalg.norm(residuals_at(zero))), 1.0),
        ftol=_SETTLED / max(problem.used.sum(), 1),
        max_nfev=_EVALUATIONS,
        tr_solver="lsmr",
        tr_options={"regularize": False},
    )
    return evaluate(solution.x.tobytes())[0], solution.success


def residuals(problem: Problem, state: State, reprojection: Reprojection) -> Array:
    """In deviations: the corners, then each view's own unknowns, then the parameters' leashes."""
    freedom = _view_freedom(problem)
    own = np.hstack([np.zeros((len(state.slips), 6)), state.slips]) / np.where(freedom > 0, freedom, 1.0)
    leashes = (state.values - problem.model.guesses) / (LEASH * problem.model.tolerances)
    errors = reprojection.errors[problem.used] / problem.noise
    return np.concatenate([errors.ravel(), own.ravel(), leashes * problem.free])


def linearise(problem: Problem, reprojection: Reprojection, columns: Array) -> Rows:
    """The derivatives of `residuals`."""
    freedom, views = _view_freedom(problem), len(problem.corners.views)
    by_parameter, by_view = (
        np.nan_to_num(part[problem.used]).reshape(2 * problem.used.sum(), part.shape[2]) / problem.noise
        for part in reprojection.derivatives(columns)
    )
    leashes = np.diag(problem.free / LEASH)[:, columns]
    own = np.tile(np.eye(len(freedom)), (views, 1))
    view = [problem.corners.view[problem.used].repeat(2), np.arange(views).repeat(len(freedom))]
    return Rows(
        np.vstack(
            [by_parameter * problem.model.tolerances[columns], np.zeros((len(own), len(columns))), leashes]
        ),
        np.vstack([by_view * freedom, own, np.zeros((len(leashes), len(freedom)))]),
        np.concatenate([*view, np.zeros(len(leashes), int)]),
    )


def _view_freedom(problem: Problem) -> Array:
    """The deviation allowed to a board's shift and turn, and to each encoder."""
    head = problem.model.first_guess.head
    board = np.full(6, 0.0 if problem.surveyed else _BOARD_FREEDOM)
    return np.concatenate([board, head.vector("sigma") if head else []])


def _moved(problem: Problem, state: State, changes: Array, view_changes: Array) -> State:
    values, boards = state.values.copy(), state.boards.copy()
    values[problem.free] += changes * problem.model.tolerances[problem.free]
    shifts, turns, slips = np.split(view_changes * _view_freedom(problem), [3, 6], axis=1)
    boards[:, :3, :3] = Rotation.from_rotvec(turns).as_matrix() @ boards[:, :3, :3]
    boards[:, :3, 3] += shifts
    return State(values, boards, state.slips + slips)
