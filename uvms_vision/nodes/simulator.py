"""The simulated vehicle, cameras and servos. It owns /clock, and moves it only as the others keep up."""

from __future__ import annotations

import math
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, Twist, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, Imu, JointState
from std_msgs.msg import Bool, Float64, Header

import uvms_vision.msg as msg
from uvms_vision.errors import InputError
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.messages.target import (
    header_fields,
    nanoseconds,
    selection_fields,
    selection_from,
    time_fields,
    vector_fields,
    vector_from,
)
from uvms_vision.nodes.head import COMMAND_TYPES
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.message_builder import build, image_message
from uvms_vision.nodes.support.settings import SimulatorNodeSettings
from uvms_vision.nodes.support.surroundings import check_private_domain
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig.tf_tree import RIG_FRAME
from uvms_vision.sim.lockstep import Lockstep
from uvms_vision.sim.recorder import sensor_messages
from uvms_vision.sim.simulator import Moment, SimSettings, Simulator
from uvms_vision.sim.tool import Tool


class SimulatorNode(VisionNode):
    def __init__(self) -> None:
        check_private_domain()
        super().__init__("simulator")
        source = self.parameters.declare(replace(RigSettings(), rig="paper_head"))
        options = self.parameters.declare(SimulatorNodeSettings())
        self._rig, self._prefix = read_rig(source.rig), source.frame_prefix
        self._joint_names = self._rig.joint_names
        self._simulator = Simulator(self._rig, self.parameters.declare(SimSettings()))
        waits = options.wait_for
        if waits.cmd_vel and not options.stamped_cmd_vel:
            raise InputError("wait_for.cmd_vel: needs stamped_cmd_vel, to tell which frame a command answers")
        wanted = {
            "target/range": waits.range,
            "head/state": waits.head and self._rig.head,
            "cmd_vel": waits.cmd_vel,
            "markers": waits.markers,
            "mission/state": waits.mission,
            "sim/next": waits.pilot,
        }
        period = 1 / self._simulator.settings.rate / options.speed
        self._lockstep = Lockstep([topic for topic, wait in wanted.items() if wait], period, waits.patience)
        self._head_state, self._head_command = msg.HeadState(), [0.0]
        self._mission, self._twist = msg.MissionState(), Twist()

        self._clock_out = self.publish_to(Clock, "/clock")
        kinds = {"joint_states": JointState, "sim/truth": PointStamped}
        kinds |= {f"{eye}/camera_info": CameraInfo for eye in self._rig.eyes}
        self._sensors = {topic: self.publish_to(kind, topic) for topic, kind in kinds.items()}
        self._images = {eye: self.publish_to(Image, f"{eye}/image_raw", 4) for eye in self._rig.eyes}
        self._imu = self.publish_to(Imu, "imu")
        self._boxes = self.publish_to(msg.Selection, "sim/starfish")
        self._tool = Tool()
        self._tips, self._misses = (
            self.publish_to(PointStamped, "tool/tip"),
            self.publish_to(Float64, "sim/miss"),
        )
        self.listen(PointStamped, "tool/goal", self._on_tool_goal, 1)
        self.listen(Bool, "tool/grip", lambda grip: setattr(self._tool, "is_gripping", grip.data), 1)
        self.listen(TwistStamped if options.stamped_cmd_vel else Twist, "cmd_vel", self._on_velocity)
        self.listen(COMMAND_TYPES[options.head_command], "head/commands", self._on_head_command)
        self.listen(msg.HeadState, "head/state", self._on_head_state)
        self.listen(
            msg.TargetRange,
            "target/range",
            lambda answer: self._answered("target/range", answer.header.stamp),
        )
        self.listen(msg.Selection, "target/selection", self._on_selection)
        if waits.markers:
            self.listen(msg.MarkerArray, "markers", lambda seen: self._answered("markers", seen.header.stamp))
        if waits.mission:
            self.listen(msg.MissionState, "mission/state", self._on_mission)
        self.listen(Header, "sim/next", lambda header: self._answered("sim/next", header.stamp))

    def work(self, executor: SingleThreadedExecutor) -> None:
        if (delay := self._lockstep.delay(time.monotonic())) > 0:
            executor.spin_once(timeout_sec=min(delay, 0.1))
            return
        for _ in range(16):  # A machine that is always behind must still hear its commands.
            executor.spin_once(timeout_sec=0)
        if self._lockstep.delay(time.monotonic()) > 0:  # A node that has just joined is waited for too.
            return
        started, frozen = time.monotonic(), self._lockstep.is_starting
        moment = self._simulator.step(frozen)
        self._move_tool(moment.stamp_ns)
        self._publish(moment, frozen)
        self._lockstep.sent(moment.stamp_ns, started)
        self.health.values = {"marked_starfish": self._simulator.marked_starfish}
        missing = ", ".join(self._lockstep.missing)
        self.health.summary, self.health.is_degraded = (
            f"no answer on {missing}" if missing else "running",
            bool(missing),
        )

    def _publish(self, moment: Moment, frozen: bool) -> None:
        stamp_ns = moment.stamp_ns
        self._clock_out.publish(build(Clock, {"clock": time_fields(moment.latest_ns)}))
        if moment.attitude:
            header = header_fields(moment.latest_ns, self._prefix + self._rig.vehicle_frame)
            orientation = dict(zip("xyzw", moment.attitude, strict=True))
            self._imu.publish(build(Imu, {"header": header, "orientation": orientation}))
        if self._boxes.get_subscription_count():
            box = None if frozen else self._simulator.starfish_box()
            selection = Selection(box, "left", stamp_ns) if box else None
            self._boxes.publish(build(msg.Selection, selection_fields(selection, stamp_ns)))
        for _, topic, fields in sensor_messages(moment, self._simulator.truth, self._rig, self._prefix):
            if (eye := topic.removesuffix("/image_raw")) in self._images:
                self._images[eye].publish(image_message(moment.frames[eye].image, fields["header"]))
            else:
                self._sensors[topic].publish(build(self._sensors[topic].msg_type, fields))

    def _move_tool(self, stamp_ns: int) -> None:
        self._tool.advance(1 / self._simulator.settings.rate)
        if self._tips.get_subscription_count():
            header = header_fields(stamp_ns, self._prefix + RIG_FRAME)
            self._tips.publish(
                build(PointStamped, {"header": header, "point": vector_fields(self._tool.tip)})
            )
        if self._tool.is_gripping:
            self._misses.publish(Float64(data=math.dist(self._tool.tip, self._simulator.truth)))

    def _on_tool_goal(self, goal: PointStamped) -> None:
        if goal.header.frame_id != self._prefix + RIG_FRAME:
            raise InputError(f"the goal must be in the frame {self._prefix + RIG_FRAME}")
        self._tool.command(vector_from(goal.point))

    def _answered(self, topic: str, stamp: Any) -> None:
        self._lockstep.answered(topic, nanoseconds(stamp))

    def _on_velocity(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = np.append(vector_from(twist.linear), twist.angular.z)
        if not np.isfinite(velocity).all():
            raise InputError("the command is not finite")
        self._simulator.vehicle.command(velocity)
        if twist is not message:
            self._answered("cmd_vel", message.header.stamp)
        self._twist = twist
        self._on_mission(self._mission)

    def _on_mission(self, state: msg.MissionState) -> None:
        """The state says which frame a command answers; the command itself may come before it or after."""
        self._mission = state
        if state.command == self._twist:
            self._answered("mission/state", state.range_stamp)

    def _on_head_command(self, message: Any) -> None:
        if hasattr(message, "data"):
            positions = list(message.data)
        else:
            named = dict(
                zip(message.joint_names, message.points[-1].positions if message.points else (), strict=False)
            )
            positions = [named.get(name, np.nan) for name in self._joint_names]
        if not (self._simulator.servos and len(positions) == 4 and np.isfinite(positions).all()):
            raise InputError(
                f"expected finite positions for the head's joints ({', '.join(self._joint_names)})"
            )
        self._simulator.servos.command(np.array(positions))
        self._head_command = positions
        self._on_head_state(self._head_state)

    def _on_head_state(self, state: msg.HeadState) -> None:
        """A command has no stamp, so it answers a frame once it equals that frame's state."""
        self._head_state = state
        if list(state.commands) in ([], self._head_command):
            self._answered("head/state", state.header.stamp)

    def _on_selection(self, message: msg.Selection) -> None:
        if not message.release:
            self._simulator.mark(selection_from(message.header.stamp, message.eye, message.box))


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
