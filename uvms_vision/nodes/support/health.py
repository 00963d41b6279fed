"""A node's line on /diagnostics. It goes by the steady clock, because ROS time can stand still."""

from __future__ import annotations

import math
import re
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from uvms_vision.errors import InputError
from uvms_vision.io.text import printable

_PERIOD = 0.5  # s
_SILENCE = 2.0
"""Seconds after which an input counts as stopped, and a fault that has not come again as gone."""
_BETWEEN_TRACEBACKS = 60.0  # s
_NUMBER = re.compile(r"-?\d+")


class Health:
    def __init__(self, node: Node) -> None:
        self.summary, self.is_degraded = "starting", False
        self.values: dict[str, object] = {}
        self._node = node
        self._heard: dict[str, float] = {}
        self._faults: dict[str, tuple[str, float]] = {}
        self._warnings: dict[str, tuple[str, float]] = {}
        self._published_at = math.inf
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def heard(self, topic: str) -> None:
        """Note a message. From the first call on, silence on the topic is reported."""
        self._heard[topic] = time.monotonic()

    def fault(self, subject: str, cause: str) -> None:
        """Report bad input. A fault that keeps coming is logged once."""
        line, now = f"{subject}: {cause}", time.monotonic()
        last_line, last_time = self._faults.get(subject, ("", 0.0))
        if _NUMBER.sub("", line) != _NUMBER.sub("", last_line) or now - last_time > _SILENCE:
            self._node.get_logger().error(line)
        self._faults[subject] = line, now

    def warn(self, text: str, subject: str = "") -> None:
        """Report for a while that the node does less than it should. It replaces any on the same subject."""
        self._warnings[subject or text] = text, time.monotonic()

    @contextmanager
    def guarding(self, subject: str) -> Iterator[None]:
        """Turn an error into a fault, so that the node stays up."""
        try:
            yield
        except InputError as error:
            self.fault(subject, str(error))
        except Exception as error:  # Ours, or a library's; the next message may well do better.
            self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=_BETWEEN_TRACEBACKS)
            self.fault(subject, f"unexpected {type(error).__name__}: {printable(error)}")

    def _publish(self) -> None:
        now = time.monotonic()
        if now - self._published_at > 2 * _PERIOD:
            self.warn("starved: the node was held up for over half a second")
        # However long the node was held up, each is said once.
        since, self._published_at = min(now - _SILENCE, self._published_at), now
        warnings = [text for text, last in self._warnings.values() if last > since]
        errors = [line for line, last in self._faults.values() if last > since]
        errors += [f"nothing on {topic}" for topic, last in self._heard.items() if now - last > _SILENCE]
        level = DiagnosticStatus.WARN if self.is_degraded or warnings else DiagnosticStatus.OK
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [
            DiagnosticStatus(
                level=DiagnosticStatus.ERROR if errors else level,
                name=self._node.get_fully_qualified_name(),
                message="; ".join([*(errors or [self.summary]), *warnings]),
                hardware_id="uvms_vision",
                values=[KeyValue(key=key, value=str(value)) for key, value in self.values.items()],
            )
        ]
        self._publisher.publish(message)
