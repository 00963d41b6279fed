"""What the supervisor decides, and the words for it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

Velocity = tuple[float, ...]
"""A Twist's six numbers: forward, left and up in m/s, then roll, pitch and yaw in rad/s."""
Aim = tuple[float, float]
"""How fast the head turns: upwards and to the right, in rad/s."""

ORDERS = ("hand_over", "take_back", "stop", "clear_stop")
"""The supervisor's methods, and its services under `mission/`."""

STILL: Velocity = (0.0,) * 6
NO_AIM: Aim = (0.0, 0.0)


class Mode(IntEnum):
    """The same numbers as in MissionState.msg."""

    TELEOPERATION = 0
    TRACKING = 1
    APPROACH = 2
    HOLD = 3
    READY = 4
    STOPPED = 5
    COASTING = 6

    @property
    def is_autonomous(self) -> bool:
        return self in (Mode.APPROACH, Mode.HOLD, Mode.READY, Mode.COASTING)


class Cause(IntEnum):
    """The same numbers as in MissionState.msg."""

    STARTED = 0
    HANDED_OVER = 1
    TAKEN_BACK = 2
    STICK_MOVED = 3
    EMERGENCY_STOP = 4
    STOP_CLEARED = 5
    OPERATOR_SILENT = 6
    TARGET_LOST = 7
    TARGET_CHANGED = 8
    NO_RANGE = 9
    JOINTS_STALE = 10
    TOO_NEAR = 11
    SHUT_DOWN = 12
    NO_PROGRESS = 13
    VIEW_FROZEN = 14
    VEHICLE_NOT_READY = 15
    ATTITUDE_STALE = 16
    DONE = 17
    CONTACT = 18
    ATTITUDE_WRONG = 19

    @property
    def is_fault(self) -> bool:
        """Whether the supervisor stopped the vehicle unasked."""
        return self >= Cause.OPERATOR_SILENT and self != Cause.DONE


@dataclass(frozen=True)
class Reason:
    cause: Cause
    text: str


@dataclass(frozen=True)
class Decision:
    """MissionState.msg describes the fields."""

    mode: Mode
    reason: Reason
    velocity: Velocity
    aim: Aim
    hand_over_refusal: str
    operator_present: bool
    range_stamp_ns: int
    target_id: int
    marker: str
    position_error: float
    ready_refusal: str = ""
    """Why the arm must wait although the vehicle is within tolerance, if so."""
