"""Keeps a stereo rig true while it works, by measuring how the right camera has turned since calibration.

Tie points show two of the turn's three parts well: the pitch across the baseline, and the roll. The vergence,
a turn along the baseline, looks almost exactly like another range. Only a gross one can be told from the
errors of the lenses, so the rest is stated as a deviation, which goes into every range's covariance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import Pyramid
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import dot, make_pose, unit
from uvms_vision.rig import EYES, Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.tie_points import find_tie_points

SWAPPED = "left and right look swapped"
SAME_PICTURE = "both eyes show the same picture"
UNRELATED = "the two pictures have almost nothing in common; are they of the same moment and scene?"
MISFIT = (
    "the pictures do not fit the calibration; is it this rig's, are they in step, and are they rectified?"
)
TURNED_TOO_FAR = "the pictures do not fit the calibration: the cameras have turned more than drift.max_turn"
UNSTEADY = "the turn between the cameras keeps changing; is one loose, or are their pictures out of step?"
NO_RANGE = (SWAPPED, SAME_PICTURE, TURNED_TOO_FAR)
"""With these, any match would give a wrong range."""

_FEWEST_POINTS = 20
_PROBE = 1e-5  # rad
_INLIER = 1.5e-3  # rad
_LENS_ERROR = 1e-4
"""Radians by which even a good calibration errs across the image. More tie points do not average it away."""
_EVIDENCE = np.array([1.0, 1.0, 3.0])
"""Deviations by which the pitch, roll and vergence must stand out to be corrected."""
_NEGLIGIBLE = 3e-4
"""Radians of pitch or roll: under a pixel."""
_BEHIND = 5e-3
"""Radians by which rays must diverge to show that their point cannot be in front."""
_JUMP = 2e-3  # rad


@dataclass(frozen=True)
class DriftSettings(Settings):
    correct: bool = setting(True, "Measure how the right camera has turned since calibration, and correct it")
    period: float = setting(2.0, "Between two such measurements", unit="s", bounds=(0.0, 3600.0))
    max_turn: float = setting(
        0.05,
        "A larger turn is taken for a wrong calibration, and gives no range",
        unit="rad",
        bounds=(0.0, 0.2),
    )
    vergence_sigma: float = setting(
        0.0009,
        "How far the cameras may have turned along the baseline, which their pictures do not show",
        unit="rad",
        bounds=(0.0, 0.05),
    )


class SelfCalibration:
    """For one rig. `drift` is the latest result."""

    def __init__(self) -> None:
        self.drift = Drift()
        self._due_ns: tuple[int, int] | None = None
        self._jumps = 0

    def hurry(self) -> None:
        """Measure on the next pair."""
        self._due_ns = None

    def update(self, rig: Rig, capture: Capture, settings: DriftSettings) -> Drift:
        """Measure again if that is due. Raises InputError if a lens or the joints are not known."""
        stamp_ns = capture.stamp_ns
        if not settings.correct:
            self.drift = Drift(vergence_sigma=settings.vergence_sigma)
        elif not (self._due_ns and self._due_ns[0] <= stamp_ns < self._due_ns[1]):
            cameras = [rig.camera(eye, capture.joints.get(eye), capture.frames[eye].size) for eye in EYES]
            self._due_ns = stamp_ns, stamp_ns + round(settings.period * NANOSECONDS)
            drift = self._measured(cameras, [Pyramid(capture.frames[eye]) for eye in EYES], settings)
            self.drift = replace(drift, withholds_range=drift.problem in NO_RANGE)
        return self.drift

    def _measured(self, cameras: list[Camera], images: list[Pyramid], settings: DriftSettings) -> Drift:
        """Pictures that show nothing leave the last correction in place."""
        left, right = find_tie_points(
            images[0], images[1], cameras[1].lens.matrix[0, 0] / cameras[0].lens.matrix[0, 0]
        )
        sigma = max(self.drift.vergence_sigma, settings.vergence_sigma)
        last = replace(self.drift, vergence_sigma=sigma, tie_points=0)
        if len(left) < _FEWEST_POINTS:
            return replace(last, problem=UNRELATED)
        # Text that is burnt into both pictures lies on the same pixels.
        moved = np.abs(left - right).max(axis=1) > 0.01
        if moved.mean() < 0.1:
            return replace(last, problem=SAME_PICTURE)
        left, right = left[moved], right[moved]
        drift = fit_drift(cameras, left, right, settings, last)
        if drift is None or math.hypot(*drift.turn) > settings.max_turn:
            swapped = fit_drift(cameras, right, left, settings, Drift())
            is_swapped = swapped and math.hypot(*swapped.turn) <= settings.max_turn
            return replace(last, problem=SWAPPED if is_swapped else TURNED_TOO_FAR if drift else MISFIT)
        has_jumped = np.abs(np.subtract(drift.turn, last.turn)[:2]).max() > _JUMP
        self._jumps = self._jumps + 1 if has_jumped else 0
        # The first jump may be the knock itself, and the second a camera settling back.
        return replace(drift, problem=UNSTEADY) if self._jumps > 2 else drift


def turned(left: Camera, right: Camera, turn: ArrayLike) -> Camera:
    """The right camera, turned about its lens by a pitch, a roll and a vergence."""
    return Camera(right.lens, right.housing, right.pose @ make_pose(_rotation(left, right, turn)))


def _rotation(left: Camera, right: Camera, turn: ArrayLike) -> Array:
    x, y, _ = (right.position - left.position) @ right.pose[:3, :3]
    cos, sin = np.cos(angle := np.arctan2(y, x)), np.sin(angle)
    return cv2.Rodrigues(np.asarray(turn) @ np.array([[cos, sin, 0], [0, 0, 1], [sin, -cos, 0]]))[0]


def fit_drift(
    cameras: list[Camera], left: Array, right: Array, settings: DriftSettings, last: Drift
) -> Drift | None:
    """From (N, 2) tie points; None unless some turn makes most of their rays meet, in front of the rig.

    A part of the turn that these points do not show stays as it `last` was.
    """
    rays = _RayPairs(cameras, left, right)
    misses, jacobian = rays.linearised(np.zeros(3))
    if len(misses) < _FEWEST_POINTS:
        return None
    turn = _consensus(misses, jacobian)
    spread = _INLIER / 2
    for _ in range(3):
        misses, jacobian = rays.linearised(turn)
        weights = np.clip(1 - (misses / (4 * spread)) ** 2, 0, 1) ** 2
        if np.count_nonzero(weights) < max(_FEWEST_POINTS, len(misses) / 2):
            return None
        mean_normal = (jacobian.T * weights) @ jacobian / weights.sum() + 1e-9 * np.eye(3)
        step = -np.linalg.solve(mean_normal, jacobian.T @ (weights * misses) / weights.sum())
        turn = turn + step
        spread = np.clip(
            1.48 * np.median(np.abs(misses + jacobian @ step)[weights > 0]), _LENS_ERROR, _INLIER
        )
    # Residuals are mostly the lenses' own errors, so all the points together count as one.
    sigmas = spread * np.sqrt(np.diag(np.linalg.inv(mean_normal)))
    known = np.array(last.turn)
    is_seen = np.abs(turn) > _EVIDENCE * sigmas
    is_seen[0] = True
    correction = np.where(is_seen | (np.abs(turn - known) > _EVIDENCE * sigmas), 0.0, known)
    seen = np.ix_(is_seen, is_seen)
    correction[is_seen] = np.linalg.solve(mean_normal[seen], (mean_normal @ (turn - correction))[is_seen])
    if rays.share_behind(correction, weights) > 0.5:
        return None
    if np.abs(correction).max() < _NEGLIGIBLE:
        correction[:] = 0
    pitch, roll, vergence = correction.tolist()
    if is_seen[2]:
        sigma = sigmas[2]
    else:
        sigma = (
            last.vergence_sigma if vergence else _unseen_vergence(correction, turn[2], sigmas[2], settings)
        )
    residual = spread * cameras[1].lens.matrix[0, 0]
    return Drift((pitch, roll, vergence), float(sigma), int(np.count_nonzero(weights)), float(residual))


def _unseen_vergence(correction: Array, measured: float, sigma: float, settings: DriftSettings) -> float:
    """The RMS of a vergence that is too small to correct. A knock has no favourite axis."""
    expected = max(settings.vergence_sigma**2, float(correction @ correction) / 2, measured**2 - 4 * sigma**2)
    gain = expected / (expected + sigma**2)
    return float(np.sqrt(gain * sigma**2 + (gain * measured) ** 2))


def _consensus(misses: Array, jacobian: Array) -> Array:
    """The turn that most points agree on, among those that triples of points give."""
    triples = np.random.default_rng(0).integers(len(misses), size=(100, 3))
    rows = jacobian[triples].transpose(0, 2, 1)
    turns = -np.linalg.solve(rows @ jacobian[triples] + 1e-5 * np.eye(3), rows @ misses[triples, None])[
        ..., 0
    ]
    costs = np.minimum(np.abs(misses + turns @ jacobian.T), _INLIER).sum(axis=1)
    return turns[costs.argmin()]


class _RayPairs:
    def __init__(self, cameras: list[Camera], left: Array, right: Array) -> None:
        self._cameras = cameras
        origins, directions = cameras[0].unproject(left)
        seen = np.isfinite(directions + cameras[1].unproject(right)[1]).all(axis=1)
        self._origins, self._directions = origins[seen], directions[seen]
        self._in_lens = cameras[1].lens.unproject(right[seen])

    def linearised(self, turn: Array) -> tuple[Array, Array]:
        """The angle by which each right ray leaves its epipolar plane, and how the turn changes that."""
        misses = np.nan_to_num([self._misses(turn + step) for step in _PROBE * np.eye(4, 3, -1)], nan=1.0)
        return misses[0], (misses[1:] - misses[0]).T / _PROBE

    def share_behind(self, turn: Array, weights: Array) -> float:
        baselines, directions = self._right(turn)
        parting = dot(directions - self._directions, unit(baselines))[:, 0]
        return float(np.average(parting > _BEHIND, weights=weights))

    def _misses(self, turn: Array) -> Array:
        baselines, directions = self._right(turn)
        return dot(unit(np.cross(self._directions, baselines)), directions)[:, 0]

    def _right(self, turn: Array) -> tuple[Array, Array]:
        camera = turned(self._cameras[0], self._cameras[1], turn)
        origins, directions = camera.trace(self._in_lens @ camera.pose[:3, :3].T)
        return origins - self._origins, directions
