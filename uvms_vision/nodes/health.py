"""A node's line on /diagnostics. It goes by the steady clock, because ROS time can stand still."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from uvms_vision.errors import InputError

_PERIOD = 0.5  # s
_SILENCE = 2.0
"""Seconds after which an input counts as stopped, and a fault that has not come again as gone."""


class Health:
    def __init__(self, node: Node) -> None:
        self.summary, self.is_degraded = "starting", False
        self.values: dict[str, object] = {}
        self._node = node
        self._heard: dict[str, float] = {}
        self._faults: dict[str, tuple[str, float]] = {}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def heard(self, topic: str) -> None:
        """Note a message. From the first call on, silence on the topic is reported."""
        self._heard[topic] = time.monotonic()

    def fault(self, subject: str, cause: str) -> None:
        """Report bad input. A fault that keeps coming is logged once."""
        line, now = f"{subject}: {cause}", time.monotonic()
        last_line, last_time = self._faults.get(subject, ("", 0.0))
        if line != last_line or now - last_time > _SILENCE:
            self._node.get_logger().error(line)
        self._faults[subject] = line, now

    @contextmanager
    def guarding(self, subject: str) -> Iterator[None]:
        """Turn an InputError into a fault, so that the node stays up."""
        try:
            yield
        except InputError as error:
            self.fault(subject, str(error))

    def _publish(self) -> None:
        now = time.monotonic()
        errors = [line for line, last in self._faults.values() if now - last < _SILENCE]
        errors += [f"nothing on {topic}" for topic, last in self._heard.items() if now - last > _SILENCE]
        level = DiagnosticStatus.WARN if self.is_degraded else DiagnosticStatus.OK
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [
            DiagnosticStatus(
                level=DiagnosticStatus.ERROR if errors else level,
                name=self._node.get_fully_qualified_name(),
                message="; ".join(errors) or self.summary,
                hardware_id="uvms_vision",
                values=[KeyValue(key=key, value=str(value)) for key, value in self.values.items()],
            )
        ]
        self._publisher.publish(message)
