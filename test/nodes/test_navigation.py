"""The vehicle's attitude and velocity, from `imu` and `odom`."""

import math

import pytest
from nodes.test_supervisor_node import Vehicle

from uvms_vision.messages.mission import ground_velocity_from
from uvms_vision.messages.target import header_fields
from uvms_vision.mission.state import Cause

LEVEL = {"w": 1.0}
FIELDS = {
    "imu": lambda turn: {"orientation": turn},
    "odom": lambda turn: {"pose": {"pose": {"orientation": turn}}},
}


@pytest.mark.parametrize("topic", FIELDS)
@pytest.mark.slow
def test_a_flight_takes_up_an_attitude_and_ends_when_it_stops(ros, topic):
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu

    vehicle = Vehicle(ros, **{"trust.max_attitude_age": 600.0})
    sender, bare_frame = ros.sender(Imu if topic == "imu" else Odometry, topic), vehicle.frame

    def send(turn):
        sender({"header": header_fields(vehicle.stamp_ns), **FIELDS[topic](turn)})

    ros.diagnosis("supervisor", "not a unit quaternion", lambda: send({"w": math.nan}))
    vehicle.frame = lambda: (send(LEVEL), bare_frame())
    vehicle.fly()
    vehicle.state(lambda state: state.cause == Cause.ATTITUDE_STALE, bare_frame)
    vehicle.assert_halts(Cause.ATTITUDE_STALE)


@pytest.mark.parametrize(
    ("variance", "is_used"), [(0.0, False), (0.0004, True), (0.01, False), (-1.0, False)]
)
def test_a_velocity_counts_only_if_its_sender_vouches_for_it(rclpy, variance, is_used):
    from nav_msgs.msg import Odometry

    odometry = Odometry()
    odometry.twist.twist.linear.y = 0.25
    odometry.twist.covariance[:15:7] = variance
    assert ground_velocity_from(odometry) == ((0.0, 0.25, 0.0) if is_used else None)
