"""The operator's sticks, and whether the operator is still there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.mission.settings import PilotLimits
from uvms_vision.mission.state import NO_AIM, STILL, Aim, Velocity

CONSOLE, JOYSTICK = "console", "joy"
"""Where an operator is heard: on the `operator/` topics, or on `joy`."""


@dataclass(frozen=True)
class Sticks:
    """One device's input."""

    velocity: Velocity = STILL
    aim: Aim = NO_AIM
    touched: bool = False
    """A stick is off centre, although it commands nothing: the deadman button is up."""

    def __post_init__(self) -> None:
        if not all(math.isfinite(value) for value in (*self.velocity, *self.aim)):
            raise InputError("the command is not finite, and was dropped")

    @property
    def are_moved(self) -> bool:
        return self.touched or any(self.velocity) or any(self.aim)


@dataclass(frozen=True)
class ConsoleInput:
    """ConsoleInput.msg describes the fields."""

    console_id: int
    sticks: Sticks = field(default_factory=Sticks)
    stop: bool = False
    take_back: bool = False
    blind: bool = False


class Controls:
    """Devices are kept apart, so that the zeros of an idle one do not interrupt the one in use."""

    def __init__(self) -> None:
        self.operators: dict[str, float] = {}
        """When each that is still there was last heard."""
        self._moved: dict[str, tuple[Sticks, float]] = {}

    @property
    def are_moved(self) -> bool:
        return bool(self._moved)

    def hear(self, now: float, operator: str = CONSOLE) -> None:
        self.operators[operator] = now

    def move(self, device: str, sticks: Sticks, now: float, is_present: bool) -> None:
        if is_present:
            self.hear(now, JOYSTICK if device == JOYSTICK else CONSOLE)
        if sticks.are_moved:
            self._moved[device] = sticks, now
        else:
            self._moved.pop(device, None)

    def expire(self, now: float, timeout: float) -> bool:
        """Forget what is too old. Returns whether the operator, or a device in use, has just gone silent."""
        before = bool(self.operators), len(self._moved)
        self.operators = {operator: at for operator, at in self.operators.items() if now - at <= timeout}
        self._moved = {device: last for device, last in self._moved.items() if now - last[1] <= timeout}
        return before != (bool(self.operators), len(self._moved))

    def command(self, limits: PilotLimits) -> tuple[Velocity, Aim]:
        """Of two devices in use, the one that moved first counts."""
        in_use = [sticks for sticks, _ in self._moved.values()]
        velocity = next((sticks.velocity for sticks in in_use if any(sticks.velocity)), STILL)
        aim = next((sticks.aim for sticks in in_use if any(sticks.aim)), NO_AIM)
        linear, angular = limited(velocity[:3], limits.max_speed), limited(velocity[3:], limits.max_turn)
        return (*linear.tolist(), *angular.tolist()), tuple(limited(aim, limits.max_turn).tolist())


def limited(vector: Array | tuple[float, ...], limit: float) -> Array:
    length = math.hypot(*vector)
    return np.multiply(vector, limit / length if length > limit else 1.0)
