"""What the bridge says in MAVLink."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

AUTOPILOT, BRIDGE = 1, 191
"""Components. A router withholds a station's messages from whoever has used its component: 190, or 240."""
SET_MESSAGE_INTERVAL, REQUEST_MESSAGE = 511, 512
GROUND_STATION = 6
"""A heartbeat's type."""

Address = tuple[int, int]
"""A system and a component."""


@dataclass(frozen=True)
class Outgoing:
    sender: Address
    name: str
    fields: dict[str, Any]


def sender_of(message: Any) -> Address:
    return message.get_srcSystem(), message.get_srcComponent()


def heartbeat(sender: Address, kind: int) -> Outgoing:
    no_autopilot, active = 8, 4
    modes = {"base_mode": 0, "custom_mode": 0, "system_status": active, "mavlink_version": 3}
    return Outgoing(sender, "HEARTBEAT", {"type": kind, "autopilot": no_autopilot, **modes})


def to_autopilot(system: int, name: str, **fields: Any) -> Outgoing:
    """Under the vehicle's own system, so that no failsafe takes it for a sign of the pilot."""
    return Outgoing(
        (system, BRIDGE), name, {"target_system": system, "target_component": AUTOPILOT, **fields}
    )


def command(system: int, number: int, *values: float) -> Outgoing:
    parameters = {f"param{index + 1}": value for index, value in enumerate((*values, *[0] * 7)[:7])}
    return to_autopilot(system, "COMMAND_LONG", command=number, confirmation=0, **parameters)


def notice(system: int, text: str, number: int) -> list[Outgoing]:
    """Words for the station to show. It joins the pieces that share a `number`, up to a short one."""
    data, warning, size = text.encode("ascii", "replace")[:240], 4, 50
    shared = {"severity": warning, "id": number % 65535 + 1 if len(data) >= size else 0}
    return [
        Outgoing(
            (system, BRIDGE), "STATUSTEXT", {"text": data[at : at + size], "chunk_seq": at // size, **shared}
        )
        for at in range(0, len(data) + 1, size)
    ]
