"""A simulated dive with the vehicle on one host and the console on another, as the launch files split it."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import IO, Any

import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor

from tools.hosts import Host, Tether
from tools.page import Page
from tools.processes import Nodes
from uvms_vision import msg
from uvms_vision.messages.target import nanoseconds

DELAY, LOSS = 0.1, 0.05
"""Each way."""
_PORT = 8642
_ON_BOARD = ("tracker", "head", "supervisor", "compressor")


def _networks() -> tuple[dict[str, str], dict[str, str]]:
    """The environments of the simulator, which stands for the cameras' drivers, and of our nodes."""
    plain = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0", "ROS_DOMAIN_ID": "42"}
    dds = "FASTRTPS" if "FASTRTPS_DEFAULT_PROFILES_FILE" in os.environ else "FASTDDS"
    profile = Path(__file__).parents[1] / "config" / f"tether_{dds.lower()}.xml"
    return plain, {**plain, f"{dds}_DEFAULT_PROFILES_FILE": str(profile)}


class TetheredDive(AbstractContextManager):
    """`parameters` go to every node. `state` and `command` are as heard on board.

    It needs a process that has made no node yet, because Fast DDS remembers the first network that it sees.
    """

    def __init__(self, parameters: dict[str, object], log: IO | None = None) -> None:
        self.state, self.command = msg.MissionState(), Twist()
        self._boxes: deque[msg.Selection] = deque(maxlen=200)
        with ExitStack() as stack:
            vehicle, topside = (stack.enter_context(Host(f"192.168.2.{number}")) for number in (2, 1))
            self.tether = stack.enter_context(Tether(vehicle, topside, DELAY, LOSS))
            nodes, (plain, tethered) = stack.enter_context(Nodes()), _networks()
            given = {"rig": "paper_head", "use_sim_time": True, **parameters}
            quiet = ["--log-level", "error"]
            vehicle.do(nodes.start, "simulator", {**given, "moored": True}, quiet, log, plain)
            for name in _ON_BOARD:
                vehicle.do(nodes.start, name, given, quiet, log, tethered)
            on_deck = {**given, "use_sim_time": False, "transport": "compressed", "reliable": True}
            topside.do(nodes.start, "console", on_deck, quiet, log, tethered)
            self.page = topside.do(Page, _PORT)
            stack.callback(setattr, self.page, "is_closed", True)
            vehicle.do(self._listen, stack, plain)
            self._stack = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def wait(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.01)
        return bool(condition())

    def hand_over(self, seconds: float) -> int:
        """As a pilot would, from what the page shows. Returns how many orders it took."""
        deadline, orders = time.monotonic() + seconds, 0
        while not self.state.autonomous:
            mission = self.page.state.get("mission", {})
            if time.monotonic() > deadline:
                raise TimeoutError(f"no hand-over; the page has {self.page.state}")
            if mission.get("mode") == "teleoperation" and (selection := self._selection()):
                self.page.order("select", **selection)
                orders += 1
                self.wait(lambda: self.page.state["mission"]["mode"] == "tracking", 3)
            elif mission.get("refusal") == "":
                self.page.order("hand_over")
                orders += 1
                self.wait(lambda: self.state.autonomous, 3)
            else:
                self.wait(lambda: False, 0.1)
        return orders

    def _selection(self) -> dict[str, Any] | None:
        """The starfish, on the newest left picture that has reached the page."""
        stamp = next((one["stamp"] for one in reversed(self.page.pictures.copy()) if one["eye"] == "left"), 0)
        for one in self._boxes:
            if nanoseconds(one.header.stamp) == int(stamp) and not one.release:
                box = [one.box.x, one.box.y, one.box.width, one.box.height]
                return {"eye": "left", "stamp": stamp, "box": box}
        return None

    def _listen(self, stack: ExitStack, environment: dict[str, str]) -> None:
        context, before = rclpy.Context(), os.environ.copy()
        os.environ.update(environment)
        try:
            context.init()
            self.node = rclpy.create_node("on_board", context=context)
        finally:
            os.environ.clear()
            os.environ.update(before)
        self._executor = SingleThreadedExecutor(context=context)
        for end in (context.shutdown, self.node.destroy_node, self._executor.shutdown):
            stack.callback(end)
        self._executor.add_node(self.node)
        listen = self.node.create_subscription
        listen(msg.MissionState, "mission/state", lambda new: setattr(self, "state", new), 1)
        listen(Twist, "cmd_vel", lambda new: setattr(self, "command", new), 1)
        listen(msg.Selection, "sim/starfish", lambda new: self._boxes.append(new), 100)
