"""Reads `sensor_msgs/Joy`. The defaults fit an Xbox pad under ROS 2's `joy_node`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks
from uvms_vision.settings import Settings, setting

_INDEX = (-1, 255)


@dataclass(frozen=True)
class StickSpeeds(Settings):
    speed: float = setting(0.4, "At full stick", unit="m/s", bounds=(0.0, 10.0))
    turn: float = setting(0.5, "The vehicle's yaw at full stick", unit="rad/s", bounds=(0.0, 10.0))
    aim: float = setting(0.5, "The head's tilt and pan at full stick", unit="rad/s", bounds=(0.0, 10.0))

    def sticks(self, deflections: Sequence[float]) -> Sticks:
        """From forward, left, up, turn left, look up and look left, each from -1 to 1."""
        forward, left, up, turn, look_up, look_left = deflections
        velocity = (forward * self.speed, left * self.speed, up * self.speed, 0.0, 0.0, turn * self.turn)
        return Sticks(velocity, (look_up * self.aim, -look_left * self.aim))


@dataclass(frozen=True)
class JoystickAxes(Settings):
    forward: int = setting(1, "The axis that drives forward; -1 for none, as for all below", bounds=_INDEX)
    left: int = setting(0, "The axis that drives left", bounds=_INDEX)
    up: int = setting(4, "The axis that drives up", bounds=_INDEX)
    turn: int = setting(3, "The axis that turns left", bounds=_INDEX)
    look_up: int = setting(7, "The axis that tilts the head up", bounds=_INDEX)
    look_left: int = setting(6, "The axis that pans the head left", bounds=_INDEX)


@dataclass(frozen=True)
class JoystickButtons(Settings):
    """Each is named after the supervisor's order."""

    hand_over: int = setting(0, "The button that hands over; -1 for none, as for all below", bounds=_INDEX)
    clear_stop: int = setting(7, "The button that clears the emergency stop", bounds=_INDEX)
    take_back: int = setting(2, "The button that takes control back", bounds=_INDEX)
    stop: int = setting(1, "The emergency stop", bounds=_INDEX)


@dataclass(frozen=True)
class JoystickSettings(Settings):
    deadman: int = setting(4, "The button without which the sticks command nothing", bounds=(0, 255))
    dead_zone: float = setting(0.1, "A smaller deflection counts as centred", bounds=(0.0, 0.9))
    full: StickSpeeds = field(default_factory=StickSpeeds)
    axis: JoystickAxes = field(default_factory=JoystickAxes)
    button: JoystickButtons = field(default_factory=JoystickButtons)


class Joystick:
    def __init__(self, settings: JoystickSettings | None = None) -> None:
        self.settings = settings or JoystickSettings()
        self.interrupt()
        self._awaits_centre = False

    def interrupt(self) -> None:
        """The link was lost. A stick, or a button that frees, counts only once it has been let go."""
        self._down = {name for name, _, _ in self.settings.button.describe()} - {"take_back"}
        self._awaits_centre = True

    def orders(self, buttons: Sequence[int]) -> list[str]:
        """The orders whose buttons have just gone down; and last, `stop` for as long as its button is."""
        down = [name for name, index, _ in self.settings.button.describe() if _at(buttons, index)]
        orders = [name for name in down if name not in self._down or name == "stop"]
        self._down = set(down)
        return orders

    def sticks(self, axes: Sequence[float], buttons: Sequence[int]) -> Sticks:
        deadman, dead_zone = self.settings.deadman, self.settings.dead_zone
        if deadman >= len(buttons):
            raise InputError(f"the deadman is button {deadman}, but the message has {len(buttons)} buttons")
        values = [_at(axes, index) for _, index, _ in self.settings.axis.describe()]
        if not all(math.isfinite(value) for value in values):
            raise InputError("an axis is not finite, and the message was dropped")
        deflections = [
            math.copysign(max(min(abs(value), 1.0) - dead_zone, 0.0) / (1 - dead_zone), value)
            for value in values
        ]
        self._awaits_centre &= any(deflections)
        if buttons[deadman] and not self._awaits_centre:
            return self.settings.full.sticks(deflections)
        return Sticks(touched=any(deflections))


def _at(values: Sequence[float], index: int) -> float:
    """An axis or a button that the pad lacks is at rest."""
    return float(values[index]) if 0 <= index < len(values) else 0.0
