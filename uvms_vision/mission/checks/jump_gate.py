"""The one gate against jumps: tells the target's own motion from a leap to something else."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.estimator import Prior, range_noise
from uvms_vision.mission.settings import RangeTrust
from uvms_vision.ranging import Measurement

_PRIOR_MARGIN, _PRIOR_SIGMAS = 0.04, 3.0  # m, and standard deviations
_NOISE_SIGMAS = 5.0
_VELOCITY_WINDOW_NS = 3 * NANOSECONDS // 10
_FRAME_PERIODS = (1 / 30, 0.1)  # s; the least and the most that one step is credited with
_ACCELERATION = 1.0  # m/s²

Run = Sequence[Measurement]
"""The latest of an unbroken run of good ranges, the newest first."""


class JumpGate:
    """A validation gate. It widens through a gap, but never more than halfway to what it has refused."""

    def __init__(self) -> None:
        self._max_radius = math.inf

    def admits(self, seen: Measurement, run: Run, prior: Prior | None, trust: RangeTrust) -> bool:
        """It lies round the estimator's `prior`, or round the run's extrapolation if that is narrower."""
        centres, radius, swing = _extrapolated(run, seen, trust)
        if prior:
            predicted = _PRIOR_MARGIN + _PRIOR_SIGMAS * math.hypot(prior.sigma, range_noise(seen))
            if predicted < radius + swing:
                centres, radius, swing = [prior.position], predicted, 0.0
        new = np.asarray(seen.position)
        miss = min(max(abs(math.hypot(*new) - math.hypot(*at)), math.dist(new, at) - swing) for at in centres)
        is_inside = miss <= min(radius, self._max_radius)
        self._max_radius = math.inf if is_inside else min(self._max_radius, max(radius, miss / 2))
        return is_inside


def _extrapolated(run: Run, seen: Measurement, trust: RangeTrust) -> tuple[list[Array], float, float]:
    """Where the target was, and was heading; one frame's travel; and what a turn adds across the ray."""
    ages = [run[0].stamp_ns - one.stamp_ns for one in run]
    frames = min(sum(age < _VELOCITY_WINDOW_NS for age in ages), len(run) - 1)
    elapsed, span = (seen.stamp_ns - run[0].stamp_ns) / NANOSECONDS, ages[frames] / NANOSECONDS
    last = np.asarray(run[0].position)
    period, velocity = (span / frames, (last - run[frames].position) / span) if frames else (elapsed, 0.0)
    step = min(elapsed, float(np.clip(period, *_FRAME_PERIODS)))
    travel = trust.max_rate * step + _ACCELERATION * (elapsed - step) ** 2 / 2
    noise = _NOISE_SIGMAS * math.hypot(range_noise(seen), range_noise(run[0]))
    return [last, last + velocity * elapsed], travel + noise, trust.max_swing * step * math.hypot(*last)
