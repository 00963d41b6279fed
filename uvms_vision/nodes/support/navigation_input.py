"""The vehicle's attitude from `imu` or `odom`, and its velocity from `odom`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

from uvms_vision.messages.mission import ground_velocity_from, quaternion_from
from uvms_vision.messages.target import nanoseconds
from uvms_vision.nodes.support.base import VisionNode, sensor_qos
from uvms_vision.nodes.support.inbox import Inbox

Sink = Callable[[int, Sequence[float]], None]


class NavigationInput:
    """Once `imu` has given an attitude, that of `odom` is left out: their headings need not agree."""

    def __init__(self, node: VisionNode, attitudes: Sink, velocities: Sink | None = None) -> None:
        self._attitudes, self._velocities, self._has_imu = attitudes, velocities, False
        self._inboxes = [
            Inbox(node, Imu, "imu", self._on_imu, sensor_qos(50)),
            Inbox(node, Odometry, "odom", self._on_odometry, sensor_qos(50)),
        ]

    def empty(self) -> None:
        for inbox in self._inboxes:
            inbox.empty()

    def _on_imu(self, imu: Imu) -> None:
        if imu.orientation_covariance[0] != -1:  # Which is how a bare gyro says that it has none.
            self._attitudes(nanoseconds(imu.header.stamp), quaternion_from(imu.orientation))
            self._has_imu = True

    def _on_odometry(self, odometry: Odometry) -> None:
        stamp_ns = nanoseconds(odometry.header.stamp)
        if self._velocities and (velocity := ground_velocity_from(odometry)):
            self._velocities(stamp_ns, velocity)
        if not self._has_imu:
            self._attitudes(stamp_ns, quaternion_from(odometry.pose.pose.orientation))
