"""The pose that brings a body's edges onto the rays of their pixels, in any number of images.

Edges that are straight on the marker are curved in the image, so nothing here is fitted in the image. The
errors of the imaging, the joints and the water's index are fitted along with the pose, each held by its
deviation, which is how they reach the covariance.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.rays import EdgeRays
from uvms_vision.markers.robust import biweights
from uvms_vision.optics.geometry import dot, make_pose, transform, unit

_STEPS = 40
_CONVERGED = 0.02
"""In chi-square."""
_LEAST_SIGMA = 0.02
"""In pixels. Errors finer than this come from the pixel grid, and do not average out."""
_LEFT_OUT_VARIANCE = 1.25
"""Tukey's weights hide this factor of the variance of normal errors."""


@dataclass(frozen=True, eq=False)
class Solution:
    pose: Array
    errors: Array
    """What was fitted beside the pose, each in its own deviations."""
    residuals: Array
    """In pixels."""
    jacobian: Array
    """Of the residuals, by position, turn and errors."""


@dataclass(frozen=True, eq=False)
class Fit:
    """One of the two poses that a flat body fits."""

    pose: Array
    covariance: Array
    chi_square: float
    residual: float
    """In pixels."""
    strain: float
    """The largest fitted error, in its own deviations."""
    lean: float
    """Between the face's normal and the line of sight."""


@np.errstate(all="ignore")
def fit_poses(rays: EdgeRays, starts: list[Array]) -> tuple[Fit, Fit]:
    """The better pose first. Where only one fits, the two are alike."""
    problem = _Problem(rays, rays.weights * rays.trust / rays.sigma**2)
    best = min((problem.at(pose) for pose in starts), key=problem.cost)
    for _ in range(2):
        best = problem.solve(best)
        problem = _reweighted(rays, best)
        best = problem.solve(best)
        other = problem.solve(problem.at(_mirrored(best.pose, rays), best.errors), rival=problem.cost(best))
        if not problem.cost(other) < problem.cost(best) - 1:
            break
        best, other = other, best
    first, second = sorted(map(problem.summary, (best, other)), key=lambda fit: fit.chi_square)
    return first, second


def _reweighted(rays: EdgeRays, solution: Solution) -> _Problem:
    scaled = solution.residuals * np.sqrt(rays.weights)
    trust, _ = biweights(scaled, _LEAST_SIGMA)
    variance = _LEFT_OUT_VARIANCE * (trust @ scaled**2) / max(trust.sum() - 8, 1)
    return _Problem(rays, rays.weights * trust / max(variance, _LEAST_SIGMA**2))


def _mirrored(pose: Array, rays: EdgeRays) -> Array:
    """The pose that leans the other way, and from afar looks the same."""
    sight, normal = rays.sight, rays.frames[2, 0]
    rotation = (np.eye(3) - 2 * np.outer(sight, sight)) @ pose[:3, :3]
    rotation = rotation @ (np.eye(3) - 2 * np.outer(normal, normal))
    return make_pose(rotation, transform(pose, rays.middle) - rotation @ rays.middle)


@dataclass(frozen=True, eq=False)
class _Problem:
    rays: EdgeRays
    weights: Array

    def at(self, pose: Array, errors: Array | None = None) -> Solution:
        rays, moving = self.rays, len(self.rays.shifts)
        errors = np.zeros(moving + rays.biases.shape[1]) if errors is None else errors
        places, across, normals = rays.frames @ pose[:3, :3].T
        slant = rays.directions / dot(normals, rays.directions)
        gaps = rays.origins - pose[:3, 3] - places
        if moving:
            gaps = gaps + (rays.shifts.T @ errors[:moving]).T
        # Moving a ray along `pull` moves its hit on the face across the edge.
        pull = across - normals * dot(across, slant)
        hits = places + gaps - slant * dot(gaps, normals)
        turn = pull[:, [1, 2, 0]] * hits[:, [2, 0, 1]] - pull[:, [2, 0, 1]] * hits[:, [1, 2, 0]]
        jacobian = np.hstack([-pull, turn, dot(rays.shifts, pull)[..., 0].T, rays.biases])
        return Solution(pose, errors, dot(pull, gaps)[:, 0] + rays.biases @ errors[moving:], jacobian)

    def cost(self, solution: Solution) -> float:
        cost = float(self.weights @ solution.residuals**2 + solution.errors @ solution.errors)
        return cost if cost < np.inf else np.inf

    def solve(self, solution: Solution, rival: float = np.inf) -> Solution:
        """Gauss-Newton with a line search. A pose that cannot catch up with its `rival` is left rough."""
        cost = self.cost(solution)
        for _ in range(_STEPS):
            slope = (self.weights * solution.residuals) @ solution.jacobian
            slope[6:] += solution.errors
            step = -np.linalg.solve(self._information(solution), slope)
            gain = -float(slope @ step)
            if not gain > max(_CONVERGED, 0.01 * (cost - rival)):
                break
            longest = min(1.0, 0.4 / (np.abs(step[3:6]).max() + 1e-12))
            for share in (1.0, 0.3, 0.1, 0.02):
                tried = self._stepped(solution, share * longest * step)
                if (tried_cost := self.cost(tried)) < cost:
                    solution, cost = tried, tried_cost
                    break
            else:
                break
        return solution

    def summary(self, solution: Solution) -> Fit:
        facing = unit(solution.pose[:3, :3] @ self.rays.frames[2, 0]) @ self.rays.sight
        return Fit(
            pose=solution.pose,
            covariance=np.linalg.inv(self._information(solution))[:6, :6],
            chi_square=self.cost(solution),
            residual=float(np.sqrt(self.weights @ solution.residuals**2 / self.weights.sum())),
            strain=float(np.abs(solution.errors).max()),
            lean=float(np.arccos(np.clip(-facing, -1, 1))),
        )

    def _stepped(self, solution: Solution, step: Array) -> Solution:
        pose = solution.pose
        moved = make_pose(cv2.Rodrigues(step[3:6])[0] @ pose[:3, :3], pose[:3, 3] + step[:3])
        return self.at(moved, solution.errors + step[6:])

    def _information(self, solution: Solution) -> Array:
        """A faint prior on the pose keeps it invertible when the edges say nothing of the lean."""
        information = (solution.jacobian.T * self.weights) @ solution.jacobian
        information.flat[:: len(information) + 1] += [1e-4] * 3 + [1.0] * (len(information) - 3)
        return information
