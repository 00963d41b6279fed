"""From an estimate to a command. Every gain follows from the lag that the vehicle has shown."""

from __future__ import annotations

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.mission.estimator import Estimate
from uvms_vision.mission.settings import ApproachSettings

_HASTE = 2.3
"""By how much a vehicle whose lag is `response` is hurried. One that lags more is driven harder."""
_STIFFNESS = 0.5
_BRAKING = 0.12
"""The share of the acceleration at hand that is planned for slowing down. Haste here means overshoot."""
_PICK_UP = 0.15  # m/s²
_TURNING, _TURN_DAMPING = 0.3, 0.3


def linear_command(error: Array, estimate: Estimate, flown: float, settings: ApproachSettings) -> Array:
    """`error` leads from the vehicle to the place to hold. `flown` is the time since the hand-over."""
    lag = estimate.lag
    hurried = settings.response / _HASTE * np.cbrt(lag / settings.response)
    at_hand = min(settings.closing_speed / (2 * settings.response), settings.max_speed / lag.max())
    braking = min(_BRAKING * at_hand, settings.max_acceleration / 2)
    # The fastest speed from which the vehicle, lagging, still stops at the stand-off.
    slack = braking * hurried.max()
    stoppable = math.sqrt(slack**2 + 2 * braking * math.hypot(*error)) - slack
    closing = limited(_STIFFNESS / hurried * error, min(stoppable, settings.closing_speed, _PICK_UP * flown))
    wanted = estimate.drag * closing + np.maximum(lag / hurried - estimate.drag, 0.0) * (
        closing + estimate.velocity
    )
    return _within(estimate.keeping, wanted, settings.max_speed)


def turn_command(bearing: float, rate: float, settings: ApproachSettings) -> float:
    """`rate` is the vehicle's own, if it is measured."""
    turn = _TURNING / settings.response * bearing - _TURN_DAMPING * rate
    return min(max(turn, -settings.max_turn), settings.max_turn)


def limited(vector: Array, limit: float) -> Array:
    length = math.hypot(*vector)
    return vector * (limit / length if length > limit else 1.0)


def _within(first: Array, second: Array, limit: float) -> Array:
    """Their sum. What is too much comes mostly off `second`, so that a cross-current is still held."""
    first = limited(first, limit)
    if math.hypot(*(first + second)) <= limit:
        return first + second
    kept = limited(first, 0.8 * limit)
    second = second + first - kept
    along, square = kept @ second, second @ second
    return kept + second * (math.sqrt(along**2 + square * (limit**2 - kept @ kept)) - along) / square
