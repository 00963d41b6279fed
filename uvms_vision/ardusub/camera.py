"""A MAVLink camera that can only track, so that the pilot boxes a target on QGroundControl's own picture.

It announces no video stream, because the station would then leave the one that the pilot has set up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from uvms_vision.ardusub.mavlink import (
    GROUND_STATION,
    REQUEST_MESSAGE,
    SET_MESSAGE_INTERVAL,
    Address,
    Outgoing,
    heartbeat,
    sender_of,
)
from uvms_vision.imaging.boxes import Box
from uvms_vision.ranging.sighting import IDLE, Sighting

_CAMERA = 30
_REQUEST_INFORMATION, _REQUEST_SETTINGS = 521, 522
_TRACK_POINT, _TRACK_RECTANGLE, _STOP_TRACKING = 2004, 2005, 2010
_INFORMATION, _SETTINGS, _TRACKING_STATUS = 259, 260, 275
_ACCEPTED, _NOT_NOW, _DENIED, _UNSUPPORTED, _FAILED = range(5)
_TRACKS_RECTANGLES = 1024
_STATUSES = {IDLE: 0, "tracking": 1, "uncertain": 1, "lost": 2}
_HEAD_START = 5.0
"""Seconds. A station selects the first camera that answers, and can record only with one that has video."""
_STATUS_PERIOD, _STALE = 0.1, 1.0  # s


@dataclass(frozen=True)
class BoxOrder:
    """The pilot's, to be answered. With no box it releases the target."""

    box: Box | None
    command: int
    sender: Address


class TrackingCamera:
    def __init__(self, address: Address, tell: Callable[[str], None]) -> None:
        self._address, self._tell = address, tell
        self._other_camera_at = self._station_at = self._station_since = -math.inf
        self._sighting: Sighting | None = None
        self._replies: list[Outgoing] = []
        self._seen_at = self._beat_at = self._status_at = -math.inf

    def follow(self, sighting: Sighting, now: float) -> None:
        self._sighting, self._seen_at = sighting, now

    def hear_heartbeat(self, message: Any, now: float) -> None:
        if message.type == _CAMERA and sender_of(message) != self._address:
            self._other_camera_at = now
        elif message.type == GROUND_STATION:
            if now - self._station_at > _HEAD_START:
                self._station_since = now
            self._station_at = now

    def hear_command(self, message: Any, now: float) -> BoxOrder | None:
        if (message.target_system, message.target_component) != self._address:
            return None
        order = BoxOrder(None, message.command, sender_of(message))
        if order.command == _STOP_TRACKING:
            return order
        if order.command == _TRACK_POINT:  # Its radius is the same for any target, and would set the range.
            self._acknowledge(order, _DENIED)
            self._tell("refused: a click gives no size; drag a box round the target")
        elif order.command != _TRACK_RECTANGLE:
            self._describe(order, message.param1)
        elif (sighting := self._fresh(now)) is None:
            self._acknowledge(order, _NOT_NOW)
        elif box := _box(message, *sighting.lead.image_size):
            return BoxOrder(box, order.command, order.sender)
        else:
            self._acknowledge(order, _DENIED)
        return None

    def answer(self, order: BoxOrder, is_done: bool) -> None:
        self._acknowledge(order, _ACCEPTED if is_done else _FAILED)

    def speak(self, now: float) -> Iterator[Outgoing]:
        replies, self._replies = self._replies, []
        yield from replies
        has_chosen = (
            self._station_at - self._station_since >= _HEAD_START and now - self._station_at < _HEAD_START
        )
        if now - self._other_camera_at < _HEAD_START and not has_chosen:
            return
        if is_beat := now - self._beat_at >= 1:
            self._beat_at = now
            yield heartbeat(self._address, _CAMERA)
        # Unasked, because some builds of the station never ask.
        sighting = self._fresh(now)
        if is_beat or (sighting and sighting.state != IDLE and now - self._status_at >= _STATUS_PERIOD):
            self._status_at = now
            yield Outgoing(self._address, "CAMERA_TRACKING_IMAGE_STATUS", _status(sighting))

    def _fresh(self, now: float) -> Sighting | None:
        return self._sighting if now - self._seen_at <= _STALE else None

    def _describe(self, order: BoxOrder, number: float) -> None:
        by_command = {_REQUEST_INFORMATION: _INFORMATION, _REQUEST_SETTINGS: _SETTINGS}
        wanted = number if order.command == REQUEST_MESSAGE else by_command.get(order.command)
        is_about_status = (
            order.command in (SET_MESSAGE_INTERVAL, REQUEST_MESSAGE) and number == _TRACKING_STATUS
        )
        is_known = wanted in (_INFORMATION, _SETTINGS) or is_about_status
        self._acknowledge(order, _ACCEPTED if is_known else _UNSUPPORTED)
        if wanted == _INFORMATION:
            self._replies.append(Outgoing(self._address, "CAMERA_INFORMATION", _information()))
        elif wanted == _SETTINGS:
            self._replies.append(
                Outgoing(self._address, "CAMERA_SETTINGS", {"time_boot_ms": 0, "mode_id": 1})
            )

    def _acknowledge(self, order: BoxOrder, result: int) -> None:
        to = dict(zip(("target_system", "target_component"), order.sender, strict=True))
        self._replies.append(
            Outgoing(self._address, "COMMAND_ACK", {"command": order.command, "result": result, **to})
        )


def _box(message: Any, width: int, height: int) -> Box | None:
    """The station gives shares of the picture, and a drag may run any way and off its edge."""
    corners = [message.param1, message.param2, message.param3, message.param4]
    if not all(map(math.isfinite, corners)):
        return None
    (left, right), (top, bottom) = (sorted(min(max(one, 0), 1) for one in corners[at::2]) for at in (0, 1))
    box = left * width, top * height, (right - left) * width, (bottom - top) * height
    return box if min(box[2:]) > 0 else None


def _status(sighting: Sighting | None) -> dict[str, float]:
    """The station draws the box whatever the status, so a lost target gets an empty one."""
    status, corners = _STATUSES[sighting.state if sighting else IDLE], [0.0] * 4
    if sighting and status == 1 and sighting.lead.box and min(sighting.lead.image_size) > 0:
        (x, y, w, h), (width, height) = sighting.lead.box, sighting.lead.image_size
        corners = [min(max(one, 0), 1) for one in (x / width, y / height, (x + w) / width, (y + h) / height)]
    return {
        "tracking_status": status,
        "tracking_mode": 2 if status else 0,
        "target_data": 4 if status else 0,  # in this message
        **dict.fromkeys(("point_x", "point_y", "radius"), math.nan),
        **dict(zip(("rec_top_x", "rec_top_y", "rec_bottom_x", "rec_bottom_y"), corners, strict=True)),
    }


def _information() -> dict[str, Any]:
    unknown = "time_boot_ms firmware_version resolution_h resolution_v lens_id cam_definition_version"
    return {
        "vendor_name": list(b"uvms_vision".ljust(32, b"\0")),
        "model_name": list(b"uvms_vision tracker".ljust(32, b"\0")),
        "flags": _TRACKS_RECTANGLES,
        "cam_definition_uri": b"",
        **dict.fromkeys(unknown.split(), 0),
        **dict.fromkeys(("focal_length", "sensor_size_h", "sensor_size_v"), math.nan),
    }
