"""What the views say about each parameter: which ones they cannot fix, and how well they fix the rest."""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.adjustment import Problem, linearise, residuals
from uvms_vision.calibration.reprojection import Reprojection, State

_SIGNIFICANT = 3.0


def unfixed(problem: Problem, state: State) -> Array:
    """The free parameters that the views fix worse than a first guess does.

    The worst is taken out first, because holding one of two that look alike often fixes the other. One whose
    guess the views plainly contradict stays free.
    """
    model, columns = problem.model, np.flatnonzero(problem.free)
    rows = linearise(problem, Reprojection(model, problem.corners, state), columns)
    left = rows.eliminate_views()[0]
    information = left.T @ left
    moved = np.abs((state.values - model.guesses) / model.tolerances)[columns]
    kept = np.ones(len(columns), bool)
    while kept.any():
        deviations = np.sqrt(np.diag(np.linalg.inv(information[np.ix_(kept, kept)])))
        deviations[moved[kept] > _SIGNIFICANT * deviations] = 0.0
        if deviations.max() <= 1:
            break
        kept[np.flatnonzero(kept)[deviations.argmax()]] = False
    return np.isin(np.arange(len(model.parameters)), columns[~kept])


def covariance(problem: Problem, state: State, doubts: Array) -> Array:
    """Of all parameters. `doubts` is that of the ones that are not free, whose errors the rest inherit."""
    model, free = problem.model, problem.free
    reprojection = Reprojection(model, problem.corners, state)
    rows = linearise(problem, reprojection, np.arange(len(free)))
    left = rows.eliminate_views()[0] / model.tolerances
    scales = model.tolerances[free]
    scaled = left[:, free] * scales
    steps = np.linalg.inv(np.linalg.cholesky(scaled.T @ scaled)).T
    basis, steps = scaled @ steps, scales[:, None] * steps
    inherited = np.eye(len(free))[:, ~free]
    inherited[free] = -steps @ basis.T @ left[:, ~free]
    total = inherited @ doubts[np.ix_(~free, ~free)] @ inherited.T
    excess = _disagreement(basis, residuals(problem, state, reprojection), rows.view)
    total[np.ix_(free, free)] += excess * steps @ steps.T
    return total


def _disagreement(basis: Array, errors: Array, view: Array) -> float:
    """How much harder the views pull against each other than independent noise would, as a variance.

    A bent board or a moving one puts the same error into a whole view, and that does not average away.
    """
    pull = expected = 0.0
    order = np.argsort(view, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(view[order])) + 1):
        share = basis[rows].T @ basis[rows]
        pull += np.sum((errors[rows] @ basis[rows]) ** 2)
        expected += np.trace(share) - np.sum(share**2)
    return max(1.0, pull / expected) if expected > 0.5 else 1.0
