"""From an estimate to a command. Every gain follows from the lag that the vehicle has shown."""

from __future__ import annotations

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.mission.controls import limited
from uvms_vision.mission.estimator import Estimate
from uvms_vision.mission.settings import ApproachSettings

_SPEED_UP = 2.3
"""`response` over the closed loop's time constant. A vehicle that lags more is driven harder."""
_STIFFNESS = 0.5
_BRAKING = 0.12
"""The share of the acceleration at hand that is planned for slowing down. More would overshoot."""
_PICK_UP = 0.15  # m/s²
_TURNING, _TURN_DAMPING = 0.3, 0.3


def linear_command(error: Array, estimate: Estimate, flown: float, settings: ApproachSettings) -> Array:
    """`error` leads from the vehicle to the place to hold. `flown` is the time since the hand-over."""
    lag = estimate.lag
    time_constant = settings.response / _SPEED_UP * np.cbrt(lag / settings.response)
    at_hand = min(settings.closing_speed / (2 * settings.response), settings.max_speed / lag.max())
    braking = min(_BRAKING * at_hand, settings.max_acceleration / 2)
    # The fastest speed from which the vehicle, lagging, still stops at the stand-off.
    slack = braking * time_constant.max()
    stoppable = math.sqrt(slack**2 + 2 * braking * math.hypot(*error)) - slack
    fastest = min(stoppable, settings.closing_speed, _PICK_UP * flown)
    closing = limited(_STIFFNESS / time_constant * error, fastest)
    gain = np.maximum(lag / time_constant - estimate.drag, 0.0)
    feedback = estimate.drag * closing + gain * (closing + estimate.velocity)
    return _within(estimate.feed_forward, feedback, settings.max_speed)


def turn_command(bearing: float, rate: float, settings: ApproachSettings) -> float:
    """`rate` is the vehicle's own, if it is measured."""
    turn = _TURNING / settings.response * bearing - _TURN_DAMPING * rate
    return min(max(turn, -settings.max_turn), settings.max_turn)


def _within(first: Array, second: Array, limit: float) -> Array:
    """Their sum. What is too much comes mostly off `second`, so that a cross-current is still held."""
    first = limited(first, limit)
    if math.hypot(*(first + second)) <= limit:
        return first + second
    kept = limited(first, 0.8 * limit)
    second = second + first - kept
    along, square = kept @ second, second @ second
    return kept + second * (math.sqrt(along**2 + square * (limit**2 - kept @ kept)) - along) / square
