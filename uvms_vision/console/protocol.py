"""What a page may send: JSON objects, told apart by their `type`."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from uvms_vision.errors import InputError
from uvms_vision.mission.state import ORDERS
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig import EYES

MAX_BYTES = 1024
_HELM_ORDERS = ("claim", "give_up", "halt")


@dataclass(frozen=True)
class Pulse:
    """The answer to a state. Its absence is what stops the vehicle."""

    seen: float
    """The `time` of the newest state that the page had."""
    deflections: tuple[float, ...] | None
    """As `StickSpeeds` takes them; None from a hidden page."""
    is_touched: bool = False
    """A gamepad's stick is off centre, with the deadman button up."""


@dataclass(frozen=True)
class Shown:
    """The page has drawn this eye's frame, and can take another."""

    eye: str


@dataclass(frozen=True)
class Order:
    name: str
    seen: float = 0.0
    selection: Selection | None = None
    marker: str = ""
    size: float = 0.0


def parse(text: str) -> Pulse | Shown | Order:
    try:
        return _message(json.loads(text))
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError("the message is not one that the console knows") from None


def _message(fields: Any) -> Pulse | Shown | Order:
    kind = fields["type"]
    if kind == "shown":
        return Shown(_eye(fields))
    (seen,) = _numbers([fields["seen"]], 1, 1e12)
    if kind == "pulse":
        sticks = None if fields["sticks"] is None else _numbers(fields["sticks"], 6, 1.0)
        return Pulse(seen, sticks, bool(fields.get("touched")))
    if kind in ("select", "learn", "reject"):
        x, y, width, height = _numbers(fields["box"], 4, 1e5)
        # A stamp is text, because JavaScript's numbers cannot hold nanoseconds.
        stamp_ns = int(_text(fields["stamp"]))
        if not 0 <= stamp_ns < 2**31 * 10**9:
            raise ValueError
        return Order(kind, seen, Selection((x, y, width, height), _eye(fields), stamp_ns))
    if kind == "select_marker":
        return Order(kind, seen, marker=_text(fields["name"]))
    if kind == "set_size":
        return Order(kind, seen, size=_numbers([fields["size"]], 1, 1e12)[0])
    if kind in (*ORDERS, *_HELM_ORDERS, "release", "forget"):
        return Order(kind, seen)
    raise ValueError


def _numbers(values: Any, count: int, limit: float) -> tuple[float, ...]:
    if len(values) != count or not all(
        type(value) in (int, float) and abs(value) <= limit for value in values
    ):
        raise ValueError
    return tuple(map(float, values))


def _text(value: Any) -> str:
    if not (isinstance(value, str) and value.isprintable()):
        raise ValueError
    return value


def _eye(fields: Any) -> str:
    return EYES[EYES.index(fields["eye"])]
