"""Which explains a pair's tie points best: the calibration, a turned camera, or one of the usual mistakes?

This is Bayesian model comparison. An explanation is a pair of cameras with a Gaussian prior on their errors.
It is fitted to the points' distances from their epipolar curves, and pays for each freedom that it uses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.robust import tukey_weights
from uvms_vision.optics import Camera, Cylinder, FlatPort, Lens
from uvms_vision.optics.geometry import dot, make_pose, unit
from uvms_vision.optics.plausibility import common_offset

UNFIT = "the pictures do not fit the calibration"
MISFIT = f"{UNFIT}, and no turn explains it; is it this rig's, and are the cameras in step?"
SWAPPED = "left and right look swapped"
EXTRA_HOUSING = f"{UNFIT}: it looks made in water, so its housing counts refraction twice; give it none"
MISSING_PORT = f"{UNFIT}: it looks made in air and used behind flat ports; add them, or calibrate in water"
OTHER_SIZE = f"{UNFIT}: K looks made for another image size; scale it, or calibrate at this size"
WRONG_LENS = f"{UNFIT}: a lens is wrong; is it this camera's, and calibrated in air if it has a housing?"
RECTIFIED = f"{UNFIT}: they look rectified already; say that they are, or give the raw images"
NOT_RECTIFIED = f"{UNFIT}: it is for rectified images, and these look raw or seen through a flat port"

# The errors: the turn, the baseline's direction, the image's size, and those of both lenses alike, of the
# left and of the right. A lens's are its focal length, aspect, principal point, k1 and k2.
PITCH, ROLL, VERGENCE = TURN = range(3)
_BASELINE, _SIZE, _BOTH, _LEFT, _RIGHT = range(3, 6), 6, range(7, 13), range(13, 19), range(19, 25)
FOCALS = [_LEFT.start, _RIGHT.start]
_TOLERANCES = 1e-3 * np.array([1, 1, 1, 5, 5, 5, 1, 10, 5, 5, 5, 20, 30, *[4, 1.5, 2, 2, 7, 10] * 2])
"""Their standard deviations in a good calibration."""
_WIDE = np.array([0.015, 0.015, 0.02, 0.015, 0.015, 0.015, 0.1, *12 * _TOLERANCES[_BOTH.start :]])
"""And after a turn, or a mistake."""
_TURNED = (PITCH, ROLL, *_BASELINE)
"""The left camera may have turned too, which moves the baseline in its view."""
_MISTAKE_COST, _VERGENCE_COST = 4.0, 3.0
"""Negative log prior odds. Most mistakes look much like a vergence, so that must fit clearly better."""
_OFF_CENTRE, _OFF_CENTRE_ODDS = 0.01, 3.0
"""Principal points that lie off the middle alike, by this share of the image, make another size likelier."""
EVIDENCE = np.array([0.0, 3.0, 4.0])
"""Standard deviations by which the pitch, roll and vergence must stand out to count."""
_INDEPENDENT = 80
"""A lens's own errors are smooth, so more points than this tell no more."""
_NOISE = 7e-5
"""Radians by which even a good calibration errs across the image."""
_WORST_RESIDUAL = 1.5e-3  # rad
_BEHIND = 5e-3
"""Radians by which rays must diverge to show that their point cannot be in front."""
_LINEAR = 2e-3  # rad
_PROBE = 1e-5
_NO_TURN = np.zeros(3)


@dataclass(frozen=True, eq=False)
class Fit:
    cause: str
    """Empty for the rig as calibrated, whether or not a camera has turned."""
    misfit: float
    """The negative log of the likelihood and of the errors' prior, but for a constant."""
    cost: float
    """With Occam's factor and the prior odds. The lowest is the likeliest."""
    errors: Array
    sigmas: Array
    residual: float
    """A robust standard deviation, in pixels."""
    weights: Array


def explain(cameras: list[Camera], pixels: list[Array], axes: Array) -> tuple[EpipolarErrors, Fit, str]:
    """For (N, 2) tie points in each camera: their errors, the best turn, and a likelier cause, if any.

    `axes` are those of `turn_axes`.
    """
    errors = EpipolarErrors(cameras, pixels, axes)
    best, turned = errors.fit(), errors.fit((*_TURNED, VERGENCE))
    if np.abs(turned.errors[TURN]).max() > _LINEAR:
        errors = EpipolarErrors(cameras, pixels, axes, turned.errors[TURN])
        turned = errors.fit((*_TURNED, VERGENCE))
    # If all the freedom there is gains less than a mistake costs, none need be tried.
    if best.misfit > errors.fit(range(len(_WIDE))).misfit + _MISTAKE_COST:
        fits = best, turned, errors.fit(_TURNED), *_mistakes(errors, cameras, pixels, axes)
        best = min(fits, key=lambda fit: fit.cost)
    cause = MISFIT if best.residual > _WORST_RESIDUAL * errors.focal else best.cause
    # Raw principal points differ along the baseline, which does not show, so no vergence would mend that.
    is_verged = abs(turned.errors[VERGENCE]) > EVIDENCE[VERGENCE] * turned.sigmas[VERGENCE]
    is_rectified = _is_pinhole_pair(cameras) and np.allclose(cameras[0].pose[:3, :3], cameras[1].pose[:3, :3])
    looks_raw = cause in (MISSING_PORT, WRONG_LENS) or (is_verged and not cause)
    return errors, turned, NOT_RECTIFIED if is_rectified and looks_raw else cause


class EpipolarErrors:
    """The tie points' Sampson distances in pixels, as a linear function of the errors near a `turn`."""

    def __init__(
        self, cameras: list[Camera], pixels: list[Array], axes: Array, turn: Array = _NO_TURN
    ) -> None:
        self.focal = cameras[1].lens.matrix[0, 0]
        probes = [(each + _PROBE * np.eye(3, 2, -1)[:, None]).reshape(-1, 2) for each in pixels]
        left_origins, left = np.reshape(cameras[0].unproject(probes[0]), (2, 3, -1, 3))
        in_air = cameras[1].lens.unproject(probes[1]).reshape(3, -1, 3) @ cv2.Rodrigues(turn @ axes)[0].T
        in_air = np.concatenate([in_air, in_air[0] + _PROBE * np.cross(axes[:, None], in_air[0])])
        origins, right = cameras[1].trace(in_air @ cameras[1].pose[:3, :3].T)
        baselines = unit(origins - left_origins[0])
        by_left = dot(np.cross(left, unit(origins[0] - left_origins)), right[0])[..., 0]
        by_right = dot(np.cross(left[0], baselines), right)[..., 0]
        # By the left pixel, the right pixel and the turn.
        slopes = (np.vstack([by_left[1:], by_right[1:]]) - by_right[0]) / _PROBE
        # Taken on the epipolar curves, or a smaller focal length would seem to shrink the noise.
        on_curves = pixels[0], pixels[1] - (by_right[0] * slopes[2:4] / (slopes[2:4] ** 2).sum(axis=0)).T
        first, second = (
            (_pixel_shifts(cameras[at].lens, on_curves[at]) * slopes[2 * at : 2 * at + 2]).sum(axis=1)
            for at in (0, 1)
        )
        rows = by_right[:1], slopes[4:], np.cross(right[0], left[0]).T, first + second, first[1:], second[1:]
        table = (np.vstack(rows) / np.sqrt((slopes[:4] ** 2).sum(axis=0) / 2)).T
        table[~np.isfinite(table).all(axis=1)] = self.focal * np.eye(1, table.shape[1])  # A ray is blocked.
        self.jacobian = table[:, 1:]
        self.distances = table[:, 0] - self.jacobian[:, TURN] @ turn
        parting = np.nan_to_num(dot(right[0] - left[0], baselines[0]))
        self._parting = np.median(parting) + turn[VERGENCE]

    def fit(self, free: Sequence[int] = (), cause: str = "") -> Fit:
        """By iteratively reweighted least squares. Errors that are `free` may be far beyond tolerance."""
        priors = np.where(np.isin(np.arange(len(_WIDE)), free), _WIDE, _TOLERANCES)
        jacobian, noise = self.jacobian * priors, _NOISE * self.focal
        count, residuals = min(len(jacobian), _INDEPENDENT), self.distances - np.median(self.distances)
        for _ in range(6):
            spread = np.hypot(1.48 * np.sort(np.abs(residuals))[len(residuals) // 2], noise)
            weights = tukey_weights(residuals, 4 * spread)
            weighted = jacobian.T * (weights * count / weights.sum() / spread**2)
            information = weighted @ jacobian + np.eye(len(priors))
            errors = -np.linalg.solve(information, weighted @ self.distances)
            residuals = self.distances + jacobian @ errors
        # A principal point that is free can bring any point in front of the rig.
        is_behind = self._parting - (errors * priors)[VERGENCE] > _BEHIND and _LEFT.start not in free
        misfit = (count * np.log(residuals**2 + (2 * noise) ** 2).mean() + errors @ errors) / 2
        misfit += count * is_behind
        odds = _MISTAKE_COST * bool(cause) + _VERGENCE_COST * (VERGENCE in free)
        cost = misfit + np.linalg.slogdet(information)[1] / 2 + odds
        sigmas = priors * np.sqrt(np.diag(np.linalg.inv(information)))
        return Fit(cause, misfit, cost, errors * priors, sigmas, float(spread), weights)


def _mistakes(own: EpipolarErrors, cameras: list[Camera], pixels: list[Array], axes: Array) -> Iterator[Fit]:
    """Most are tried with a turn too, but not with a vergence, which would stand in for the mistake."""
    rivals = [(SWAPPED, cameras, pixels[::-1])]
    rivals += [
        (WRONG_LENS, [Camera(one.lens, c.housing, c.pose) for c in cameras], pixels) for one in cameras
    ]
    # A tube along the baseline bends each ray within its epipolar plane, so it shows neither way.
    housing = cameras[0].housing
    if housing and not isinstance(housing, Cylinder):
        rivals.append((EXTRA_HOUSING, [Camera(c.lens, None, c.pose) for c in cameras], pixels))
    if not isinstance(housing, FlatPort | Cylinder):
        rivals.append((MISSING_PORT, [_behind_port(camera) for camera in cameras], pixels))
    for cause, others, points in rivals:
        rival = EpipolarErrors(others, points, axes)
        yield from (rival.fit(turn, cause) for turn in ((), _TURNED))
    is_off_centre = common_offset(cameras[0].lens, cameras[1].lens) > _OFF_CENTRE
    for turn in ((), _TURNED):
        fit = own.fit((*turn, _SIZE), OTHER_SIZE)
        yield replace(fit, cost=fit.cost - _OFF_CENTRE_ODDS * is_off_centre)
        for free in ([_RIGHT.start], _BOTH, _LEFT, _RIGHT, [*_BOTH, *_LEFT, *_RIGHT]):
            yield own.fit((*turn, *free), WRONG_LENS)
    if not _is_pinhole_pair(cameras):
        lens = Lens(cameras[0].lens.matrix, cameras[0].lens.size)
        parallel = [Camera(lens), Camera(lens, None, make_pose(translation=axes[PITCH].round()))]
        fit = EpipolarErrors(parallel, pixels, axes).fit((), RECTIFIED)
        # Through a housing that is rarer. Most tools then undo only the lenses.
        yield replace(fit, cost=fit.cost + 2 * _MISTAKE_COST * bool(housing))
        if housing:
            undistorted = [Camera(lens, c.housing, c.pose) for c in cameras]
            fit = EpipolarErrors(undistorted, pixels, axes).fit((), RECTIFIED)
            yield replace(fit, cost=fit.cost + _MISTAKE_COST)


def _is_pinhole_pair(cameras: list[Camera]) -> bool:
    is_plain = not any(camera.housing or camera.lens.distortion.any() for camera in cameras)
    return is_plain and cameras[0].lens.matrix[1, 1] == cameras[1].lens.matrix[1, 1]


def _pixel_shifts(lens: Lens, pixels: Array) -> Array:
    """(7, 2, N): how the pixels move with the image's size, and with each error of their lens."""
    focal, offsets = lens.matrix[0, 0], (pixels - lens.matrix[:2, 2]).T
    radius2, (x, y) = (offsets**2).sum(axis=0) / focal**2, np.eye(2)[:, :, None] + 0 * offsets
    return np.array(
        [pixels.T, offsets, x * offsets, x * focal, y * focal, *(offsets * radius2**n for n in (1, 2))]
    )


def _behind_port(camera: Camera) -> Camera:
    normal = camera.pose[:3, 2]
    distance = normal @ camera.position + 0.015
    port = FlatPort(normal=normal, distance=distance, thickness=0.008, n_wall=1.5, n_water=1.335)
    return Camera(camera.lens, port, camera.pose)
