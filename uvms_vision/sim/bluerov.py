"""A BlueROV2 Heavy in a sea, by the equations of Fossen, "Handbook of Marine Craft Hydrodynamics and Motion
Control".

Surge, sway, heave and yaw answer to forces. Roll and pitch are imposed, and tilt the thrust with them.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import make_pose
from uvms_vision.settings import Settings, setting


@dataclass(frozen=True, eq=False)
class Hull:
    """In SI units. Each array is for surge, sway, heave and yaw."""

    rigid: Array
    added: Array
    linear: Array
    quadratic: Array
    thrust: float
    """Of one thruster."""

    def drag(self, velocity: Array) -> Array:
        return (self.linear + self.quadratic * np.abs(velocity)) * velocity


HULLS = {
    "wu": Hull(
        np.array([11.5, 11.5, 11.5, 0.16]),
        np.array([5.5, 12.7, 14.57, 0.12]),
        np.array([4.03, 6.22, 5.18, 0.07]),
        np.array([18.18, 21.66, 36.99, 1.55]),
        40.0,
    ),
    "von_benzon": Hull(
        np.array([13.5, 13.5, 13.5, 0.37]),
        np.array([6.36, 7.12, 18.68, 0.222]),
        np.array([13.7, 0.0, 33.0, 0.0]),
        np.array([141.0, 217.0, 190.0, 1.5]),
        30.4,
    ),
}
"""From Wu, "6-DoF Modelling and Control of a Remotely Operated Vehicle" (2018), and von Benzon and others,
"An Open-Source Benchmark Simulator: Control of a BlueROV2 Underwater Robot" (2022)."""
DRIVES = ("inertia", "drag", "linear", "feedback")

_SLANT, _ARM = math.sqrt(0.5), 0.19
_FORCES = np.array(
    [
        [_SLANT, _SLANT, _SLANT, _SLANT, 0, 0, 0, 0],
        [_SLANT, -_SLANT, -_SLANT, _SLANT, 0, 0, 0, 0],
        [0, 0, 0, 0, 1, 1, 1, 1],
        [_ARM, -_ARM, _ARM, -_ARM, 0, 0, 0, 0],
    ]
)
"""What a newton from each of the eight thrusters does to the hull."""
_MIXER = np.linalg.pinv(_FORCES)
_LONGEST_STEP = 0.025  # s
_COMMAND_TIMEOUT = 1.0  # s
_RESPONSE = 0.5  # s; what the drives `inertia` and `feedback` aim for
_MATCHED_SPEED = 0.3  # m/s; where the drive `linear` is right
_HEADING_HOLD = 3.0  # rad/s; less, if the thrusters are too slow for that
_TILT_PERIODS, _SURGE_PERIODS = (2.5, 6.0), (6.0, 12.0)  # s


@dataclass(frozen=True)
class VehicleSettings(Settings):
    model: str = setting(
        "ideal",
        "ideal obeys cmd_vel and has no IMU; the others are BlueROV2s, to which the settings below apply",
        choices=("ideal", *HULLS),
    )
    drive: str = setting("inertia", "How cmd_vel becomes thrust; see the simulator's page", choices=DRIVES)
    thrust: float = setting(1.0, "The true thrust over what the drive expects", bounds=(0.1, 3.0))
    latency: float = setting(0.02, "From a command to the autopilot's answer", unit="s", bounds=(0.0, 2.0))
    thruster_lag: float = setting(0.1, "The thrusters' time constant", unit="s", bounds=(0.001, 2.0))
    dead_band: float = setting(0.25, "A thruster that is asked for less gives none", unit="N", bounds=(0, 10))
    tilt: float = setting(0.07, "The most roll, and the most pitch", unit="rad", bounds=(0.0, 0.8))
    surge: float = setting(0.03, "The waves' speed to and fro", unit="m/s", bounds=(0.0, 2.0))
    tether: float = setting(0.5, "The tether's mean pull, astern and upwards", unit="N", bounds=(0.0, 100.0))


class BlueRov:
    """It stands in for `Vehicle`, and starts adrift."""

    def __init__(
        self, position: Array, yaw: float, current: Array, settings: VehicleSettings, rng: np.random.Generator
    ) -> None:
        self.is_moored = False
        """It stays where it is, until it is first driven."""
        self._settings, self._hull = settings, HULLS[settings.model]
        self._inertia = self._hull.rigid + self._hull.added
        self._position, self._yaw, self._current = position, yaw, current
        self._through_water, self._thrusts = np.zeros(4), np.zeros(8)
        self._time = 0.0
        self._commands = deque([(-math.inf, np.zeros(4))])
        self._expected, self._heading = np.zeros(4), yaw
        """The drive's idea of the velocity, and the heading that the autopilot holds."""
        self._tilt_rates = 2 * np.pi / rng.uniform(*_TILT_PERIODS, (2, 2))
        self._tilt_phases = rng.uniform(0, 2 * np.pi, (2, 2))
        self._surge_rate = 2 * np.pi / rng.uniform(*_SURGE_PERIODS)
        self._surge_phase, waves, aside = rng.uniform(0, 2 * np.pi, 3)
        self._surge = settings.surge * np.array([math.cos(waves), math.sin(waves), 0.0])
        self._pull = settings.tether * euler2mat(0, -0.5, yaw + math.pi + 0.5 * math.sin(aside))[:, 0]
        self._last_attitude = self._attitude()

    @property
    def velocity(self) -> Array:
        """Over the ground, in the body's axes, as a DVL measures it."""
        return self._through_water[:3] + self._water() @ self._attitude()

    def command(self, velocity: Array) -> None:
        """Forward, left and up in m/s through the water, and the rate of yaw in rad/s."""
        self._commands.append((self._time + self._settings.latency, np.asarray(velocity, float)))
        self.is_moored = self.is_moored and not np.any(velocity)

    def advance(self, duration: float) -> None:
        count = math.ceil(duration / _LONGEST_STEP)
        for _ in range(count):
            self._time += duration / count
            while len(self._commands) > 1 and self._commands[1][0] <= self._time:
                self._commands.popleft()
            if not self.is_moored:
                self._step(duration / count)

    def lift(self, height: float) -> None:
        self._position = self._position + np.array([0.0, 0.0, height])

    def world_from_vehicle(self, time: float | None = None) -> Array:
        """The vehicle keeps its own time; the argument is there for `Vehicle`'s callers."""
        return make_pose(self._attitude(), self._position)

    def _attitude(self) -> Array:
        waves = np.sin(self._tilt_rates * self._time + self._tilt_phases)
        roll, pitch = self._settings.tilt * waves @ (0.8, 0.2)
        return euler2mat(roll, pitch, self._yaw)

    def _water(self) -> Array:
        return self._current + self._surge * math.sin(self._surge_rate * self._time + self._surge_phase)

    def _step(self, duration: float) -> None:
        settings, attitude = self._settings, self._attitude()
        asked = (_MIXER @ self._drive(duration)).clip(-self._hull.thrust, self._hull.thrust)
        given = settings.thrust * asked * (np.abs(asked) >= settings.dead_band)
        self._thrusts += (given - self._thrusts) * (1 - math.exp(-duration / settings.thruster_lag))

        # In velocities through the water, a neutrally buoyant hull feels no force from a uniform flow.
        force = _FORCES @ self._thrusts - self._hull.drag(self._through_water)
        # The Coriolis terms: momentum keeps its direction as the body turns, and gives Munk's moment.
        momentum = self._last_attitude @ (self._inertia * self._through_water)[:3] @ attitude
        self._through_water[:3], self._last_attitude = momentum / self._inertia[:3], attitude
        force[3] += momentum[0] * self._through_water[1] - momentum[1] * self._through_water[0]
        force[:3] += self._pull @ attitude * (1 + 0.5 * math.sin(0.5 * self._surge_rate * self._time))
        self._through_water = self._through_water + force / self._inertia * duration
        self._position = self._position + (attitude @ self._through_water[:3] + self._water()) * duration
        self._yaw += self._through_water[3] * duration

    def _drive(self, duration: float) -> Array:
        """The forces that the vehicle's controller asks for."""
        since, wanted = self._commands[0]
        wanted = wanted if self._time - since < _COMMAND_TIMEOUT else np.zeros(4)
        hull, drive = self._hull, self._settings.drive
        if drive == "drag":
            force = hull.drag(wanted)
        elif drive == "linear":
            force = (hull.linear + hull.quadratic * _MATCHED_SPEED) * wanted
        else:
            velocity = self._through_water if drive == "feedback" else self._expected
            force = self._inertia * (wanted - velocity) / _RESPONSE + hull.drag(velocity)
            self._expected = self._expected + (wanted - self._expected) * duration / _RESPONSE
        # Whatever the drive, the autopilot holds the heading by its gyros.
        self._heading += wanted[3] * duration
        error, rate_error = self._heading - self._yaw, wanted[3] - self._through_water[3]
        haste = min(_HEADING_HOLD, 0.45 / self._settings.thruster_lag)
        force[3] = self._inertia[3] * haste * (haste * error + 2 * rate_error)
        return force
