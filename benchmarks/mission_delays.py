"""How soon `cmd_vel` follows a takeover or a failure: real nodes, real DDS, default watchdogs, wall time.

The tracker plays a still simulated scene, so that no renderer competes with the nodes for the processor.
"""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable
from importlib.util import find_spec
from threading import Event, Thread
from typing import Any

import numpy as np

from benchmarks.common import print_table
from tools.page import Page
from tools.processes import Nodes, free_port, private_network
from uvms_vision.io import read_rig
from uvms_vision.messages.target import box_fields, header_fields
from uvms_vision.sim.simulator import SimSettings, Simulator

RIG = "flat_stereo"
TAKEOVERS, FAILURES = 50, 5


class Bench:
    def __init__(self, nodes: Nodes) -> None:
        import rclpy
        from geometry_msgs.msg import Twist
        from sensor_msgs.msg import Image
        from std_srvs.srv import Trigger

        from uvms_vision import msg, srv

        port = free_port()
        self._nodes, self._parameters = nodes, {"rig": RIG, "port": port}
        self.processes = {name: self._start(name) for name in ("tracker", "supervisor", "console")}
        self.operator = Page(port)
        self.node = node = rclpy.create_node("bench")
        self._spin = lambda: rclpy.spin_once(node, timeout_sec=0.01)
        self._state, self._command = msg.MissionState(), Twist()
        node.create_subscription(
            msg.MissionState, "mission/state", lambda new: setattr(self, "_state", new), 1
        )
        node.create_subscription(Twist, "cmd_vel", lambda new: setattr(self, "_command", new), 1)
        self._sticks = node.create_publisher(Twist, "operator/cmd_vel", 1)
        self._select = node.create_client(srv.SelectTarget, "target/select")
        self._hand_over = node.create_client(Trigger, "mission/hand_over")
        simulator = Simulator(read_rig(RIG), SimSettings(start_range=1.5))
        self._frames, self._box = simulator.step().frames, simulator.starfish_box()
        self._cameras = {eye: node.create_publisher(Image, f"{eye}/image_raw", 1) for eye in self._frames}
        self.done = Event()

    def film(self) -> None:
        from uvms_vision.nodes.support.message_builder import image_message

        while not self.done.wait(1 / 15):
            header = header_fields(time.time_ns())
            for eye, camera in self._cameras.items():
                camera.publish(image_message(self._frames[eye].image, header))

    def takeover(self) -> float:
        twist = type(self._command)
        stick = twist()
        stick.linear.x = -0.1
        delay = self._delay(lambda: self._sticks.publish(stick), lambda: self._command == stick)
        self._sticks.publish(twist())
        return delay

    def until_zero(self, event: Callable[[], Any]) -> float:
        return self._delay(event, lambda: self._command == type(self._command)())

    def kill(self, name: str) -> float:
        delay = self.until_zero(self.processes[name].kill)
        self.processes[name] = self._start(name)
        return delay

    def silence(self) -> float:
        delay = self.until_zero(lambda: setattr(self.operator, "is_silent", True))
        self.operator.is_leaving = True
        self._wait(lambda: not self.operator.is_leaving, 5)
        return delay

    def _start(self, name: str) -> subprocess.Popen:
        return self._nodes.start(name, self._parameters, ["--log-level", "fatal"])

    def _delay(self, event: Callable[[], Any], is_seen: Callable[[], bool]) -> float:
        self._fly()
        started = time.monotonic()
        event()
        self._wait(is_seen, 5)
        return time.monotonic() - started

    def _fly(self) -> None:
        """Until the vehicle moves by itself, and then for a random part of a frame."""
        from uvms_vision.nodes.support.message_builder import build

        for _ in range(200):
            if not self._wait(lambda: self._state.mode == self._state.TRACKING, 0.5):
                request = build(self._select.srv_type.Request, {"box": box_fields(self._box)})
                self._wait(self._select.call_async(request).done, 1)
            if self._wait(lambda: not self._state.hand_over_refusal, 1):
                self._wait(self._hand_over.call_async(self._hand_over.srv_type.Request()).done, 1)
                self._wait(lambda: False, 0.25 + np.random.default_rng().uniform(0, 0.07))
                if self._state.autonomous and self._command.linear.x > 0:
                    return
        raise TimeoutError(f"no hand-over: {self._state.hand_over_refusal or self._state.reason}")

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self._spin()
        return condition()


def main() -> None:
    if not find_spec("rclpy"):
        print("\n### Delays on cmd_vel\n\nSkipped: needs ROS 2.")
        return
    import rclpy

    os.environ.update(private_network())
    rclpy.init()
    with Nodes() as nodes:
        bench = Bench(nodes)
        camera = Thread(target=bench.film, daemon=True)
        camera.start()
        trials = {
            "A stick moves": [bench.takeover() for _ in range(TAKEOVERS)],
            "The page's socket closes": [
                bench.until_zero(lambda: setattr(bench.operator, "is_leaving", True)) for _ in range(FAILURES)
            ],
            "The page falls silent": [bench.silence() for _ in range(FAILURES)],
            "The console is killed": [bench.kill("console") for _ in range(FAILURES)],
            "The tracker is killed": [bench.kill("tracker") for _ in range(FAILURES)],
        }
        bench.done.set()
        camera.join()
    rclpy.shutdown()
    rows = [
        (name, len(delays), f"{1000 * np.median(delays):.0f} ms", f"{1000 * max(delays):.0f} ms")
        for name, delays in trials.items()
    ]
    print_table("Delays on cmd_vel", ["During an approach", "Trials", "Median", "Worst"], rows)
