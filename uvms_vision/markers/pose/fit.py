"""The pose that brings a body's edges onto the rays of their pixels, in any number of images.

Edges that are straight on the marker are curved in the image, so nothing is fitted in the image. The errors
of the imaging, the joints and the water's index are fitted along with the pose, each held by its deviation,
which is how they reach the covariance.

Each residual is linear in those errors and in the 18 numbers of R and t x R. So all points fold into one
18x18 matrix, and a step of the search costs the same however many there are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.pose.edge_rays import EdgeRays
from uvms_vision.markers.robust_weights import biweights
from uvms_vision.optics.geometry import cross_matrices, make_pose

_STEPS = 40
_CONVERGED = 0.02
"""In chi-square."""
_LONGEST_TURN = 0.4  # rad
_LEAST_SIGMA = 0.035
"""In pixels. Errors finer than this come from the pixel grid, and do not average out."""
_LEFT_OUT_VARIANCE = 1.25
"""Tukey's weights hide this factor of the variance of normal errors."""
_FAINT_PRIOR = np.diag([1e-4] * 3 + [1.0] * 3)
"""Keeps the equations solvable when the edges say nothing of the lean."""
_EYE = np.eye(3)


def _expansion() -> tuple[Array, Array]:
    """A and B such that (A + B t) R holds R over t x R, then its slopes by position and by turn."""
    turns = cross_matrices(_EYE)
    fixed, by_position = np.zeros((7, 6, 3)), np.zeros((7, 6, 3, 3))
    fixed[0, :3], fixed[1:4, 3:], fixed[4:, :3] = _EYE, turns, turns
    by_position[0, 3:] = turns.transpose(1, 2, 0)
    by_position[4:, 3:] = np.einsum("aij,bjk->bika", turns, turns)
    return fixed.reshape(-1, 3), by_position.reshape(-1, 3)


_FIXED, _BY_POSITION = _expansion()


@dataclass(frozen=True, eq=False)
class Fit:
    """One of the two poses that a flat body fits."""

    pose: Array
    covariance: Array
    chi_square: float
    residual: float
    """In pixels, of the face that fits worst."""
    strain: float
    """The largest of the fitted errors, in its own deviations."""
    lean: float
    """Between the face's normal and the line of sight."""


class _Trial:
    def __init__(self, form: Array, rotation: Array, position: Array) -> None:
        self.rotation, self.position = rotation, position
        terms = (_FIXED + _BY_POSITION.dot(position).reshape(-1, 3)).dot(rotation).reshape(7, 18)
        products = terms.dot(form).dot(terms.T)
        self.numbers, self.cost, self.slope = terms[0], float(products[0, 0]), products[1:, 0]
        self.information = products[1:, 1:] + _FAINT_PRIOR


def fit_poses(rays: EdgeRays) -> tuple[Fit, Fit]:
    """The better pose comes first. If only one fits, they are alike."""
    problem = _Problem(rays, rays.weights * rays.trust / rays.sigma**2, *rays.starts[0])
    best = problem.solve(*min(rays.starts, key=lambda start: _Trial(problem.form, *start).cost))
    other = problem.solve(*_mirrored(best, rays), rival=best.cost)
    best, other = sorted((best, other), key=lambda trial: trial.cost)
    problem = problem.reweighted(best)
    best = problem.solve(best.rotation, best.position)
    other = problem.solve(other.rotation, other.position, rival=best.cost)
    first, second = sorted((best, other), key=lambda trial: trial.cost)
    return problem.summary(first), problem.summary(second)


def _mirrored(trial: _Trial, rays: EdgeRays) -> tuple[Array, Array]:
    """The pose that leans the other way, and from afar looks the same."""
    before, after = (_EYE - 2 * axis * axis[:, None] for axis in (rays.normal, rays.sight))
    rotation = after @ trial.rotation @ before
    return rotation, trial.position + (trial.rotation - rotation) @ rays.middle


class _Problem:
    def __init__(self, rays: EdgeRays, weights: Array, rotation: Array, position: Array) -> None:
        self._rays, self._terms = rays, rays.terms(rotation, position)
        products = (self._terms.T * weights).dot(self._terms)
        held = products[18:, 18:] + np.eye(len(products) - 18)
        self._errors = -cv2.solve(held, products[18:, :18], flags=cv2.DECOMP_CHOLESKY)[1]
        """Takes a pose's numbers to the errors that suit it best."""
        self.form = products[:18, :18] + products[:18, 18:].dot(self._errors)

    def solve(self, rotation: Array, position: Array, rival: float = math.inf) -> _Trial:
        """Gauss-Newton with a line search. A pose that cannot catch up with its `rival` is left rough."""
        trial = _Trial(self.form, rotation, position)
        for _ in range(_STEPS):
            step = -cv2.solve(trial.information, trial.slope[:, None], flags=cv2.DECOMP_CHOLESKY)[1].ravel()
            if not -trial.slope.dot(step) > max(_CONVERGED, 0.01 * (trial.cost - rival)):
                break
            longest = _LONGEST_TURN / max(math.hypot(*step[3:]), _LONGEST_TURN)
            for share in (1.0, 0.3, 0.1, 0.02):
                move = share * longest * step
                turned = cv2.Rodrigues(move[3:])[0].dot(trial.rotation)
                if (tried := _Trial(self.form, turned, trial.position + move[:3])).cost < trial.cost:
                    trial = tried
                    break
            else:
                break
        return trial

    def reweighted(self, trial: _Trial) -> _Problem:
        """Without the points that disagree with this pose, and with the noise that the rest show."""
        scaled = self._residuals(trial)[0] * np.sqrt(self._rays.weights)
        trust, _ = biweights(scaled, _LEAST_SIGMA)
        variance = _LEFT_OUT_VARIANCE * trust.dot(scaled**2) / max(trust.sum() - 8, 1)
        weights = self._rays.weights * trust / max(variance, _LEAST_SIGMA**2)
        return _Problem(self._rays, weights, trial.rotation, trial.position)

    def summary(self, trial: _Trial) -> Fit:
        residuals, errors = self._residuals(trial)
        facing = -self._rays.sight.dot(trial.rotation).dot(self._rays.normal)
        # By the trust that came from the image alone, so that a misplaced face cannot be left out unseen.
        weights = self._rays.weights * self._rays.trust
        squares, totals = np.add.reduceat([weights * residuals**2, weights], self._rays.firsts, axis=1)
        return Fit(
            pose=make_pose(trial.rotation, trial.position),
            covariance=cv2.invert(trial.information, flags=cv2.DECOMP_CHOLESKY)[1],
            chi_square=trial.cost,
            residual=math.sqrt(max(squares / totals)),
            strain=max(map(abs, errors.tolist())),
            lean=math.acos(min(max(facing, -1.0), 1.0)),
        )

    def _residuals(self, trial: _Trial) -> tuple[Array, Array]:
        errors = self._errors.dot(trial.numbers)
        return self._terms.dot(np.concatenate([trial.numbers, errors])), errors
