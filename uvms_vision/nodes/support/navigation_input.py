"""The vehicle's attitude from `imu` or `odom`, and its velocity from `odom`, in the vehicle's own axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from uvms_vision.errors import InputError
from uvms_vision.messages.mission import ground_velocity_from, quaternion_from
from uvms_vision.messages.target import nanoseconds
from uvms_vision.nodes.support.base import VisionNode, sensor_qos
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.rig.mounting import Mountings

Sink = Callable[[int, Sequence[float]], None]

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class NavigationInput:
    """Once `imu` has given an attitude, that of `odom` is left out: their headings need not agree."""

    def __init__(
        self, node: VisionNode, vehicle_frame: str, attitudes: Sink, velocities: Sink | None = None
    ) -> None:
        self._attitudes, self._velocities, self._has_imu = attitudes, velocities, False
        self._mountings = Mountings(vehicle_frame)
        node.listen(TFMessage, "/tf_static", self._on_static, _STATIC)
        self._inboxes = [
            Inbox(node, Imu, "imu", self._on_imu, sensor_qos(50)),
            Inbox(node, Odometry, "odom", self._on_odometry, sensor_qos(50)),
        ]

    def empty(self) -> None:
        for inbox in self._inboxes:
            inbox.empty()

    def _on_static(self, message: TFMessage) -> None:
        for one in message.transforms:
            self._mountings.add(
                one.header.frame_id, one.child_frame_id, quaternion_from(one.transform.rotation)
            )

    def _on_imu(self, imu: Imu) -> None:
        if imu.orientation_covariance[0] != -1:  # Which is how a bare gyro says that it has none.
            attitude = self._mountings.attitude(imu.header.frame_id, quaternion_from(imu.orientation))
            self._attitudes(nanoseconds(imu.header.stamp), attitude)
            self._has_imu = True

    def _on_odometry(self, odometry: Odometry) -> None:
        stamp_ns, frame = nanoseconds(odometry.header.stamp), odometry.child_frame_id
        if self._velocities and (velocity := ground_velocity_from(odometry)):
            self._velocities(stamp_ns, self._mountings.velocity(frame, velocity))
        if self._has_imu:
            return
        if odometry.header.frame_id.endswith("_ned"):  # As REP-105 names them.
            raise InputError(f"{odometry.header.frame_id} has z down, so its attitude is not used")
        self._attitudes(
            stamp_ns, self._mountings.attitude(frame, quaternion_from(odometry.pose.pose.orientation))
        )
