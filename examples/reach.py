"""An arm's node in small: wait for Ready, put a tool on the target along its normal, and report done.

`make arm` runs it in the simulator. It needs nothing of uvms_vision but a message type. Both frames that it
reads are children of the rig's optical frame, in which the simulator's tool takes its goals; for an arm with
another base, look them up with tf2_ros.
"""

from __future__ import annotations

from collections import deque

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PointStamped, Transform, TransformStamped
from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from transforms3d.quaternions import quat2mat
from uvms_vision.msg import MissionState

RIG_FRAME = "rig_optical_frame"
STOWED = np.array([0.0, 0.25, 0.0])  # under the head
CLEARANCE = 0.08  # m over the surface, from where the tool comes straight down
DESCENT = 0.1  # m/s
ON_TARGET = 0.01  # m
WORK = 1.0  # s
STALE_STATE, STALE_NORMAL = 0.25, 1.0  # s


class Reach(Node):
    def __init__(self) -> None:
        super().__init__("reach")
        self.transforms: deque[TransformStamped] = deque(maxlen=200)
        self.tip = STOWED
        self.heard_at = 0.0
        self.step, self.step_began = "hover", 0.0

        self.goals = self.create_publisher(PointStamped, "tool/goal", 1)
        self.grip = self.create_publisher(Bool, "tool/grip", 1)
        self.done = self.create_client(Trigger, "mission/done")
        self.create_subscription(TFMessage, "/tf", lambda tf: self.transforms.extend(tf.transforms), 100)
        self.create_subscription(PointStamped, "tool/tip", self.on_tip, 1)
        self.create_subscription(MissionState, "mission/state", self.on_state, 10)
        self.create_timer(0.1, self.watch)

    def on_tip(self, tip: PointStamped) -> None:
        self.tip = np.array([tip.point.x, tip.point.y, tip.point.z])

    def watch(self) -> None:
        """A supervisor that has died says nothing, so silence ends Ready too."""
        if self.get_clock().now().nanoseconds / 1e9 - self.heard_at > STALE_STATE:
            self.let_go()

    def on_state(self, state: MissionState) -> None:
        self.heard_at, now = seconds(state.header.stamp), seconds(state.range_stamp)
        # A marker's own frame has both the point and the normal.
        surface = self.look_up(state.marker or "target_surface", now - STALE_NORMAL)
        if state.mode != MissionState.READY or surface is None:
            self.let_go()
        elif target := self.look_up(state.marker or "target", now):
            point, turn = target.translation, surface.rotation
            normal = quat2mat([turn.w, turn.x, turn.y, turn.z])[:, 2]
            self.work(np.array([point.x, point.y, point.z]), normal, now)

    def look_up(self, frame: str, since: float) -> Transform | None:
        """The newest, unless it is older than `since`, or says that the frame is no longer measured."""
        newest = next((one for one in reversed(self.transforms) if one.child_frame_id == frame), None)
        is_valid = newest and newest.header.frame_id == RIG_FRAME and seconds(newest.header.stamp) >= since
        return newest.transform if is_valid else None

    def work(self, point: np.ndarray, normal: np.ndarray, now: float) -> None:
        elapsed = now - self.step_began
        heights = {"descend": max(CLEARANCE - DESCENT * elapsed, 0.0), "grip": 0.0}
        goal = point + heights.get(self.step, CLEARANCE) * normal
        self.move(goal)
        self.grip.publish(Bool(data=self.step == "grip"))
        off = np.linalg.norm(self.tip - goal)
        if self.step == "hover" and off < 3 * ON_TARGET:
            self.step, self.step_began = "descend", now
        elif self.step == "descend" and heights["descend"] == 0 and off < ON_TARGET:
            self.step, self.step_began = "grip", now
        elif self.step == "grip" and elapsed >= WORK:
            self.step = "back off"
        elif self.step == "back off" and off < 3 * ON_TARGET:
            self.step = "finished"
            self.done.call_async(Trigger.Request())

    def let_go(self) -> None:
        self.step = "hover"
        self.grip.publish(Bool(data=False))
        self.move(STOWED)

    def move(self, goal: np.ndarray) -> None:
        message = PointStamped(point=Point(x=goal[0], y=goal[1], z=goal[2]))
        message.header.frame_id = RIG_FRAME
        self.goals.publish(message)


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec / 1e9


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(Reach())
    except KeyboardInterrupt:
        rclpy.try_shutdown()
    except Exception:  # A signal shuts ROS down under whichever call is running.
        if rclpy.ok():
            raise
