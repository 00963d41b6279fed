"""Tests a stereo rig's calibration against its pictures: corrects a turn, and gives no range for the rest.

Tie points show two of the turn's three parts well: the pitch across the baseline, and the roll. The vergence,
a turn along the baseline, looks almost exactly like another range. Only a gross one can be told from the
errors of the lenses, so the rest is stated as a standard deviation, which goes into every range's covariance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import grey_pyramid
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera
from uvms_vision.rig import EYES, Rig
from uvms_vision.rig.drift import UNRELATED, Drift, turn_axes
from uvms_vision.rig.kinematics import LEFT_PAN
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.calibration_fit import (
    EVIDENCE,
    FOCALS,
    TURN,
    UNFIT,
    VERGENCE,
    EpipolarErrors,
    Fit,
    explain,
)
from uvms_vision.stereo.tie_points import find_tie_points

SAME_PICTURE = "both cameras show the same picture"
TURNED_TOO_FAR = f"{UNFIT}: it would take a turn of more than drift.max_turn; calibrate again"
UNSTEADY = "the turn between the cameras keeps changing; is one loose, or are their pictures out of step?"
WRONG_PANS = f"{UNFIT} at the pans' readings; has an encoder stalled, or is a lens or housing wrong?"

_FEWEST_POINTS = 20
_NEGLIGIBLE = 3e-4
"""Radians of pitch or roll: under a pixel."""
_JUMP = 2e-3  # rad
_OFF_AXIS = 0.2  # rad, of a typical target
_PAN_ZERO, _PAN_SLIP = 0.015, 0.005
"""Radians of a head's vergence that may be there from the start, and that may come later."""
_PAN_TRAVEL = 0.05  # rad
_SOON, _EARLY = 0.2, 1e-3  # s
_TO_WITHHOLD, _TO_CLEAR = 2, 3
"""Pairs in a row that overturn a verdict."""
_WEAK = 0.25
"""What a pair with few points counts for. A verdict from the deck must still give way in murky water."""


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
        self._measured = self._checked = -math.inf, np.zeros(2)  # A time, and the pans' readings.
        self._shear, self._dissent, self._jumps = 0.0, 0.0, 0.0
        self._has_fitted, self._still_pans = False, 0

    def hurry(self) -> None:
        """Measure on the next pair."""
        self._measured = -math.inf, np.zeros(2)

    def update(self, rig: Rig, capture: Capture, settings: DriftSettings) -> Drift:
        """Measure again if that is due. Raises InputError if a lens is unfit, or the joints not known."""
        cameras = [rig.camera(eye, capture.joints.get(eye), capture.frames[eye].size) for eye in EYES]
        if not settings.correct:
            self.drift = Drift(vergence_sigma=settings.vergence_sigma)
        elif self._is_due(capture.stamp_ns, capture.joints.get("left"), settings.period):
            sigma = max(self.drift.vergence_sigma, settings.vergence_sigma)
            self.drift = replace(self.drift, vergence_sigma=sigma)
            self._weigh(self._measure(rig, cameras, capture, settings))
        return self.drift

    def _is_due(self, stamp_ns: int, joints: Array | None, period: float) -> bool:
        """Sooner on a head whose pans have moved far, or one of whose pans has stopped, as a stalled one."""
        time, pans = now = stamp_ns / NANOSECONDS, np.zeros(2) if joints is None else joints[LEFT_PAN:]
        if time < self._checked[0]:
            self._shear = 0.0  # A recording has looped, and each lap should give the same.
        is_due = not 0 <= time - self._measured[0] < period - _EARLY
        if is_due or time - self._checked[0] > _SOON - _EARLY:
            self._still_pans = int(np.count_nonzero(pans == self._checked[1]))
            is_due |= np.abs(pans - self._measured[1]).max() > (0 if self._still_pans else _PAN_TRAVEL)
            self._checked, self._measured = now, now if is_due else self._measured
        return is_due

    def _weigh(self, seen: Drift) -> None:
        """The first pair that shows anything decides. After that, no single pair overturns the verdict."""
        last, is_clearing = self.drift, self.drift.withholds_range and not seen.withholds_range
        # Far fewer points may miss a misfit, and a stalled encoder is right whenever its pan passes by.
        if is_clearing and (not seen.tie_points or (last.problem == WRONG_PANS and self._still_pans == 1)):
            return
        weight = _WEAK if is_clearing and 2 * seen.tie_points < last.tie_points else 1
        is_raising = self._has_fitted and seen.withholds_range and not last.withholds_range
        self._dissent = self._dissent + weight if is_clearing or is_raising else 0
        if is_raising and self._dissent < _TO_WITHHOLD:
            self.drift = replace(last, vergence_sigma=seen.vergence_sigma)
            self.hurry()
        elif not is_clearing or self._dissent >= _TO_CLEAR:
            self.drift, self._dissent = seen, 0
            self._has_fitted |= bool(seen.tie_points) and not seen.withholds_range

    def _measure(self, rig: Rig, cameras: list[Camera], capture: Capture, settings: DriftSettings) -> Drift:
        """What this pair alone says. Unless that is a turn, the last correction stays."""
        zoom = cameras[1].lens.matrix[0, 0] / cameras[0].lens.matrix[0, 0]
        images = [grey_pyramid(capture.frames[eye]) for eye in EYES]
        left, right, self._shear = find_tie_points(images[0], images[1], zoom, self._shear)
        # Text that is burnt into both pictures lies on the same pixels.
        moved, last = np.abs(left - right).max(axis=1) > 0.3, self.drift
        refusal = replace(last, tie_points=len(left))
        if len(left) >= _FEWEST_POINTS and moved.mean() < 0.1:
            return replace(refusal, problem=SAME_PICTURE)
        if moved.sum() < _FEWEST_POINTS:
            return replace(last, tie_points=0, problem=UNRELATED)
        errors, fit, cause = explain(cameras, [left[moved], right[moved]], turn_axes(rig))
        refusal = replace(refusal, residual=fit.residual)
        slip = abs(fit.errors[VERGENCE] - last.turn[VERGENCE])
        # Once the pictures have fitted, lenses and housing are the less likely cause.
        allowed = _PAN_SLIP if self._has_fitted else math.inf if cause else _PAN_ZERO
        has_stalled = cause and self._has_fitted and self._still_pans
        if rig.head and (has_stalled or slip > 3 * fit.sigmas[VERGENCE] + allowed):
            return replace(refusal, problem=WRONG_PANS, vergence_sigma=float(slip))
        if cause or math.hypot(*fit.errors[TURN]) > settings.max_turn:
            return replace(refusal, problem=cause or TURNED_TOO_FAR)
        # On a head, a vergence that comes later is an encoder's, and no turn of the camera would mend it.
        shows_vergence = not (rig.head and self._has_fitted)
        drift = _correction(errors, fit, shows_vergence, last, settings)
        has_jumped = np.abs(np.subtract(drift.turn, last.turn)[:VERGENCE]).max() > _JUMP
        self._jumps = min(self._jumps + 1, 4) if has_jumped else max(self._jumps - 1 / 3, 0)
        # The first jump may be the knock itself, and the second a camera settling back.
        if has_jumped and self._jumps > 2:
            return replace(drift, problem=UNSTEADY)
        if has_jumped:
            self.hurry()  # If this pair was a bad one, its turn must not last.
        return drift


def _correction(
    errors: EpipolarErrors, fit: Fit, shows_vergence: bool, last: Drift, settings: DriftSettings
) -> Drift:
    """A part of the turn that these points do not show stays as it `last` was, unless they refute that."""
    turn, sigmas, known = fit.errors[TURN], fit.sigmas[TURN], np.array(last.turn)
    is_seen, is_refuted = np.abs([turn, turn - known]) >= EVIDENCE * sigmas
    is_seen[VERGENCE] &= shows_vergence and (is_refuted[VERGENCE] or sigmas[VERGENCE] < last.vergence_sigma)
    correction = np.where(is_seen, turn, np.where(is_refuted, 0.0, known))
    # Only the turn is corrected, so its pitch and roll take up what they can of the other errors.
    distances = errors.distances + errors.jacobian[:, FOCALS] @ fit.errors[FOCALS]
    rows = np.column_stack([errors.jacobian[:, TURN], distances]) * np.sqrt(fit.weights)[:, None]
    free = np.flatnonzero(is_seen[:VERGENCE])
    correction[free] -= np.linalg.lstsq(rows[:, free], rows @ (*correction, 1), rcond=None)[0]
    if np.abs(correction).max() < _NEGLIGIBLE:
        correction[:] = 0
    pitch, roll, vergence = correction.tolist()
    sigma = sigmas[VERGENCE]
    if not is_seen[VERGENCE]:
        unseen = _unseen_vergence(correction[:VERGENCE], turn[VERGENCE] - vergence, sigma, settings)
        sigma = max(unseen, min(sigma, last.vergence_sigma) if vergence else 0)
    # Unequal focal lengths shift the picture's sides along the baseline, as a vergence would.
    sigma = math.hypot(sigma, _OFF_AXIS * np.ptp(fit.errors[FOCALS]))
    return Drift((pitch, roll, vergence), sigma, int(np.count_nonzero(fit.weights)), fit.residual)


def _unseen_vergence(correction: Array, measured: float, sigma: float, settings: DriftSettings) -> float:
    """The RMS of a vergence that is too small to correct. A knock has no favourite axis."""
    expected = max(settings.vergence_sigma**2, float(correction @ correction) / 2, measured**2 - 4 * sigma**2)
    gain = expected / (expected + sigma**2)
    return max(settings.vergence_sigma, math.sqrt(gain * sigma**2 + (gain * measured) ** 2))
