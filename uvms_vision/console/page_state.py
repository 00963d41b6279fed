"""The latest of everything that the pages show. One thread writes it, and another reads it."""

from __future__ import annotations

import json
import math
import struct
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from threading import Lock
from typing import Any

import cv2

from uvms_vision.console.settings import PictureSettings
from uvms_vision.imaging.frames import Frame
from uvms_vision.rig import EYES

_KEPT_FRAMES = 8
_KEPT_OVERLAYS = 64
"""Across a tether, a frame may come well after its box."""
_OVERLAY_WAIT = 0.25
"""Seconds that a frame waits for the tracker's box."""
_TRACKER_SILENT = 2.0  # s
_MOST_NODES = 32


@dataclass(eq=False)
class Picture:
    eye: str
    frame: Frame
    arrived: float
    overlay: dict[str, Any] | None = None
    _jpeg: bytes = field(default=b"", repr=False)
    candidates: Sequence[dict[str, Any]] = field(default=(), kw_only=True)

    @property
    def edition(self) -> tuple[float, bool]:
        """Grows with each frame, and when a frame's box comes late."""
        return self.arrived, self.overlay is not None

    def packet(self, settings: PictureSettings) -> bytes:
        """The length of a JSON header in four bytes, that header, and a JPEG, which all pages share."""
        if not self._jpeg:
            image, scale = self.frame.image, settings.width / self.frame.size[0]
            if scale < 1:
                size = settings.width, max(1, round(len(image) * scale))
                image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
            self._jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, settings.quality])[
                1
            ].tobytes()
        fields = {"eye": self.eye, "stamp": str(self.frame.stamp_ns), "size": self.frame.size}
        header = to_json({**fields, "target": self.overlay, "candidates": self.candidates}).encode()
        return struct.pack(">I", len(header)) + header + self._jpeg


class PageState:
    def __init__(self) -> None:
        self._lock = Lock()
        self._readings: dict[str, tuple[dict[str, Any], float]] = {}
        self._nodes: dict[str, tuple[dict[str, Any], float]] = {}
        self._pictures: dict[str, deque[Picture]] = {eye: deque(maxlen=_KEPT_FRAMES) for eye in EYES}
        self._overlays: dict[str, deque[tuple[int, dict[str, Any]]]] = {
            eye: deque(maxlen=_KEPT_OVERLAYS) for eye in EYES
        }
        self._tracked_at = dict.fromkeys(EYES, -math.inf)

    def post(self, name: str, reading: dict[str, Any]) -> None:
        with self._lock:
            self._readings[name] = reading, time.monotonic()

    def post_health(self, node: str, reading: dict[str, Any]) -> None:
        with self._lock:
            if node in self._nodes or len(self._nodes) < _MOST_NODES:
                self._nodes[node] = reading, time.monotonic()

    def add_frame(self, eye: str, frame: Frame, candidates: Sequence[dict[str, Any]] = ()) -> None:
        with self._lock:
            overlay = dict(self._overlays[eye]).get(frame.stamp_ns)
            self._pictures[eye].append(Picture(eye, frame, time.monotonic(), overlay, candidates=candidates))

    def add_overlay(self, eye: str, stamp_ns: int, overlay: dict[str, Any]) -> None:
        """It may come before its frame or after."""
        with self._lock:
            self._overlays[eye].append((stamp_ns, overlay))
            self._tracked_at[eye] = time.monotonic()
            for picture in self._pictures[eye]:
                if picture.frame.stamp_ns == stamp_ns:
                    picture.overlay = overlay

    def readings(self) -> dict[str, Any]:
        """Each with its `age` in seconds, by which a page tells that its source has stopped."""
        with self._lock:
            return {**_aged(self._readings), "nodes": _aged(self._nodes)}

    def picture(self, eye: str) -> Picture | None:
        """The newest frame with its own box. A tracker that is late or dead is not waited for."""
        with self._lock:
            now = time.monotonic()
            is_tracked = now - self._tracked_at[eye] < _TRACKER_SILENT
            for picture in reversed(self._pictures[eye]):
                if picture.overlay is not None or not is_tracked or now - picture.arrived > _OVERLAY_WAIT:
                    return picture
            return self._pictures[eye][0] if len(self._pictures[eye]) == _KEPT_FRAMES else None


def to_json(value: Any) -> str:
    return json.dumps(_finite(value), separators=(",", ":"))


def _finite(value: Any) -> Any:
    """JSON has no NaN, and one would cost a page the whole message."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _aged(readings: dict[str, tuple[dict[str, Any], float]]) -> dict[str, Any]:
    now = time.monotonic()
    return {name: {**reading, "age": round(now - at, 3)} for name, (reading, at) in readings.items()}
