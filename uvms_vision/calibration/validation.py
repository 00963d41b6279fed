"""How well a fit predicts what it has not seen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.adjustment import adjust
from uvms_vision.calibration.fit import Fit
from uvms_vision.calibration.reprojection import Reprojection


def leaves_out_views(fit: Fit, folds: int) -> bool:
    """With fewer views than folds, as in one table of surveyed points, points are left out in their place."""
    return len(fit.problem.corners.views) >= folds


def left_out_errors(fit: Fit, folds: int) -> Array:
    """Like `fit.errors`, but each from a fit made without its view, to which only the board is fitted."""
    problem, corners = fit.problem, fit.problem.corners
    by_view = leaves_out_views(fit, folds)
    fold_of = (corners.view if by_view else np.random.default_rng(0).permutation(len(corners))) % folds
    errors = np.empty_like(fit.errors)
    for fold in range(folds):
        left_out = fold_of == fold
        state, _ = adjust(replace(problem, used=problem.used & ~left_out), fit.state)
        if by_view:
            state, _ = adjust(replace(problem, free=np.zeros_like(problem.free), used=left_out), state)
        errors[left_out] = Reprojection(problem.model, corners, state).errors[left_out]
    return errors
