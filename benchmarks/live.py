"""The vehicle's nodes, fed a simulated dive over DDS at a camera's pace: for the load and the soak."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from threading import Event, Thread

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Image, JointState
from tf2_msgs.msg import TFMessage

from tools.processes import Nodes, private_network
from uvms_vision import msg
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import read_rig
from uvms_vision.messages.target import joint_state_fields, nanoseconds, selection_fields
from uvms_vision.nodes.support.base import sensor_qos
from uvms_vision.nodes.support.message_builder import build, image_message
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig.tf_tree import TARGET_FRAME, UNSEEN_FRAME
from uvms_vision.sim.dive import DiveStep, fly
from uvms_vision.sim.simulator import SimSettings

RIG, RATE, SECONDS = "paper_head", 30, 12
NODES = ("tracker", "head", "supervisor")
_JOINTS_A_FRAME = 3


def record_dive(rig: str = RIG, seconds: float = SECONDS, **settings: float) -> list[DiveStep]:
    return list(fly(read_rig(rig), SimSettings(rate=RATE).updated(settings), seconds=seconds))


class Live:
    """Plays the dive forwards and backwards for ever. An image is stamped as it is handed to DDS."""

    def __init__(
        self, nodes: Nodes, steps: Sequence[DiveStep], names: Sequence[str], **given: object
    ) -> None:
        # The joints are played, and cannot follow the head's commands.
        parameters = {"rig": RIG, "stall.time": 3600.0, **given}
        self.processes = {name: nodes.start(name, parameters, ["--log-level", "error"]) for name in names}
        self.sent: list[int] = []
        self.delays: dict[int, float] = {}
        """From each stamp to the target's transform with that stamp, in seconds."""
        self.node = node = rclpy.create_node("cameras")
        self._steps, self._names = steps, read_rig(RIG).joint_names
        self._images = [
            {eye: image_message(frame.image, {}) for eye, frame in step.capture.frames.items()}
            for step in steps
        ]
        self._cameras = {
            eye: node.create_publisher(Image, f"{eye}/image_raw", sensor_qos(2)) for eye in self._images[0]
        }
        self._joints = node.create_publisher(JointState, "joint_states", 10)
        self._boxes = node.create_publisher(msg.Selection, "target/selection", 1)
        node.create_subscription(TFMessage, "/tf", self._on_transforms, 100, raw=True)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._is_over = Event()
        self._player = Thread(target=self._play)
        self._player.start()

    def close(self) -> None:
        self._is_over.set()
        self._player.join()
        self._executor.shutdown()
        self.node.destroy_node()

    def run(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.1)

    def cpu_seconds(self, name: str) -> float:
        fields = Path(f"/proc/{self.processes[name].pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, name: str) -> float:
        """Its own, without the files and shared memory that it maps."""
        lines = Path(f"/proc/{self.processes[name].pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon")) / 1000

    def _on_transforms(self, data: bytes) -> None:
        # Unpacking the head's transforms too would take processor time from the nodes.
        if TARGET_FRAME.encode() in data and UNSEEN_FRAME.encode() not in data:
            now_ns = time.time_ns()
            stamp_ns = nanoseconds(deserialize_message(data, TFMessage).transforms[0].header.stamp)
            self.delays[stamp_ns] = (now_ns - stamp_ns) / NANOSECONDS

    def _play(self) -> None:
        there_and_back = [*range(len(self._steps)), *range(len(self._steps) - 2, 0, -1)]
        started, index, position = time.monotonic(), 0, 0
        for tick in count():
            if self._is_over.wait(started + tick / RATE / _JOINTS_A_FRAME - time.monotonic()):
                return
            part = tick % _JOINTS_A_FRAME
            if part == 0:
                # The first frame is shown until the nodes have started and have the target.
                position += bool(position or self.delays)
                index = there_and_back[position % len(there_and_back)]
                self._send_images(index, is_boxed=not position and tick % (RATE * _JOINTS_A_FRAME) == 0)
            following = there_and_back[(position + bool(position)) % len(there_and_back)]
            before, after = (self._steps[at].capture.joints["left"] for at in (index, following))
            positions = before + (after - before) * part / _JOINTS_A_FRAME
            self._joints.publish(
                build(JointState, joint_state_fields(time.time_ns(), self._names, positions))
            )

    def _send_images(self, index: int, is_boxed: bool) -> None:
        self.sent.append(stamp_ns := time.time_ns())
        for eye, image in self._images[index].items():
            image.header.stamp.sec, image.header.stamp.nanosec = divmod(stamp_ns, NANOSECONDS)
            self._cameras[eye].publish(image)
        if is_boxed:
            selection = Selection(self._steps[0].selection.box, "left", stamp_ns)
            self._boxes.publish(build(msg.Selection, selection_fields(selection)))


@contextmanager
def running(steps: Sequence[DiveStep], names: Sequence[str] = NODES, **given: object) -> Iterator[Live]:
    """Yields once the target is in TF."""
    os.environ.update(private_network())
    rclpy.init()
    with Nodes() as nodes:
        live = Live(nodes, steps, names, **given)
        try:
            for _ in range(60):
                if not live.delays:
                    live.run(1)
            yield live
        finally:
            live.close()
            rclpy.shutdown()
