"""From a velocity through the water to MANUAL_CONTROL's sticks, in ALT_HOLD.

There the autopilot keeps a rate of climb and of yaw itself, but ahead and sideways it passes a thrust on.
Nothing measures those speeds, so a model of the vehicle says what thrust they take.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from uvms_vision.ardusub.autopilot import Autopilot
from uvms_vision.ardusub.settings import Dynamics
from uvms_vision.arrays import Array
from uvms_vision.mission.state import Velocity

_SPAN = 400.0  # µs, from neutral to the longest pulse
_LONGEST_STEP = 0.1  # s
_DIAGONALS = np.array([[1.0, 1.0], [1.0, -1.0]])
"""A vectored frame has a pair of thrusters on each, and each pair has its own curve and dead band."""
_FASTEST_CLIMB, _FASTEST_TURN = 0.5, 1.0  # m/s, rad/s


class ManualControl(NamedTuple):
    """Ahead, right and clockwise run from -1000 to 1000; `z` runs from 0 up to 1000."""

    x: int = 0
    y: int = 0
    z: int = 500
    r: int = 0


NEUTRAL = ManualControl()


class ThrustModel:
    """One drive, from rest."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._speed, self._owed = np.zeros(2), np.zeros(2)

    def sticks(self, wanted: Velocity, elapsed: float, autopilot: Autopilot) -> ManualControl:
        ahead, left = self._pulses(self._force(np.clip(wanted[:2], -10, 10), min(elapsed, _LONGEST_STEP)))
        gain = autopilot.gain / 1000 * _SPAN
        up = _climb_pulse(min(max(wanted[2], -_FASTEST_CLIMB), _FASTEST_CLIMB), autopilot)
        turn = _turn_pulse(min(max(wanted[5], -_FASTEST_TURN), _FASTEST_TURN), autopilot)
        z = _stick(up, gain * max(autopilot["JS_THR_GAIN"], 0.1)) // 2
        return ManualControl(_stick(ahead, gain), _stick(-left, gain), 500 + z, _stick(-turn, gain))

    def _force(self, wanted: Array, elapsed: float) -> Array:
        model = self._dynamics
        mass = np.array([model.surge_mass, model.sway_mass])
        drag = self._speed * (
            model.linear_drag + np.array([model.surge_drag, model.sway_drag]) * np.abs(self._speed)
        )
        force = mass * (wanted - self._speed) / model.response + drag
        force *= model.max_thrust / max(float(np.linalg.norm(force)), model.max_thrust)
        self._speed += (force - drag) / mass * elapsed
        return force

    def _pulses(self, force: Array) -> Array:
        """A thrust under the least that a thruster gives is saved up, and given now and then."""
        model = self._dynamics
        least = (model.dead_band / _SPAN) ** model.exponent
        shares = _DIAGONALS @ force / model.full_thrust + self._owed
        given = np.where(np.abs(shares) < least / 2, 0.0, np.sign(shares) * np.maximum(np.abs(shares), least))
        self._owed = shares - given
        return _DIAGONALS @ (np.sign(given) * np.abs(given) ** (1 / model.exponent)) * _SPAN / 2


def _climb_pulse(rate: float, autopilot: Autopilot) -> float:
    """The autopilot counts the throttle from 0 to 1000 above RC3_DZ, and ignores a band round the middle."""
    travel = 2 * _SPAN - autopilot["RC3_DZ"]
    middle, dead = 1000 * (1 - _SPAN / travel), autopilot["THR_DZ"] * autopilot.gain
    fastest_up = max(autopilot["PILOT_SPEED_UP"], 1.0) / 100
    if rate > 0:
        counts = dead + rate / fastest_up * (1000 - middle - dead)
    else:
        counts = -dead + rate / (abs(autopilot["PILOT_SPEED_DN"]) / 100 or fastest_up) * (middle - dead)
    return counts * travel / 1000 if rate else 0.0


def _turn_pulse(rate: float, autopilot: Autopilot) -> float:
    dead, fastest = autopilot["RC4_DZ"] * autopilot.gain, math.radians(45 * max(autopilot["ACRO_YAW_P"], 0.1))
    return math.copysign(dead + abs(rate) / fastest * (_SPAN - dead), rate) if rate else 0.0


def _stick(pulse: float, gain: float) -> int:
    """The autopilot rounds its pulses down, so half a microsecond is added."""
    return round(min(max((pulse + 0.5) / gain, -1000), 1000)) if abs(pulse) >= 1 else 0
