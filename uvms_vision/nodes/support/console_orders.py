"""Carries the helm's input to the supervisor and the tracker."""

from __future__ import annotations

import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.console.control_owner import Refuse
from uvms_vision.console.protocol import Order
from uvms_vision.console.relay import SERVICES, Relay
from uvms_vision.messages.mission import aim_fields, console_input_fields, twist_fields
from uvms_vision.messages.target import box_fields, time_fields
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.state import Aim, Velocity
from uvms_vision.nodes.support.base import VisionNode
from uvms_vision.nodes.support.message_builder import build

_TYPES = {
    "select_marker": srv.SelectMarker,
    "select": srv.SelectTarget,
    "learn": srv.SelectTarget,
    "reject": srv.SelectTarget,
    "set_size": srv.SetTargetSize,
    "release": srv.ReleaseTarget,
}


class RosVehicle:
    """A `CommandSink`. The server's thread only queues jobs; the node's thread does them."""

    def __init__(self, node: VisionNode, patience: float, max_delay: float = math.inf) -> None:
        self.is_autonomous = False
        self._health = node.health
        self._wire = RosWire(node)
        self._relay = Relay(self._wire, secrets.randbits(63), patience, max_delay)
        self._jobs: deque[Callable[[float], None]] = deque()
        self._wake = node.create_guard_condition(self.work)

    @property
    def owes_stop(self) -> bool:
        return self._relay.owes_stop

    @property
    def has_finder(self) -> bool:
        return self._wire.is_served("learn")

    def steer(self, sticks: Sticks) -> None:
        self._queue(partial(self._relay.steer, sticks))

    def halt(self) -> None:
        self._queue(self._relay.halt)

    def order(self, order: Order, refuse: Refuse) -> None:
        self._queue(partial(self._relay.order, order, refuse))

    def hear(self, state: msg.MissionState) -> None:
        self.is_autonomous, marker = state.autonomous, state.marker if state.autonomous else ""
        self._relay.hear(state.cause, state.operator_present, time.monotonic(), marker)

    def work(self) -> None:
        while self._jobs:
            self._jobs.popleft()(time.monotonic())
        self._relay.work(time.monotonic())
        if self._relay.awaits_centre:
            self._health.warn("the link was lost; centre the sticks")

    def _queue(self, job: Callable[[float], None]) -> None:
        self._jobs.append(job)
        self._wake.trigger()


class RosWire:
    """A `Wire`."""

    def __init__(self, node: VisionNode) -> None:
        self._node = node
        self._heartbeats = node.publish_to(Empty, "operator/heartbeat", 1)
        self._drives = node.publish_to(Twist, "operator/cmd_vel", 1)
        self._aims = node.publish_to(Twist, "operator/head_vel", 1)
        self._inputs = node.publish_to(msg.ConsoleInput, "operator/input", 1)
        self._clients = {name: self._connect(name) for name in SERVICES}

    def send_heartbeat(self) -> None:
        self._heartbeats.publish(Empty())

    def send_drive(self, velocity: Velocity) -> None:
        self._drives.publish(build(Twist, twist_fields(velocity)))

    def send_aim(self, aim: Aim) -> None:
        self._aims.publish(build(Twist, aim_fields(aim)))

    def send_input(self, said: ConsoleInput) -> None:
        self._inputs.publish(build(msg.ConsoleInput, console_input_fields(said)))

    def is_served(self, name: str) -> bool:
        return bool(self._clients[name].service_is_ready())

    def call(self, order: Order, on_answer: Callable[[str | None], None]) -> bool:
        client = self._clients[order.name]
        if not self.is_served(order.name):
            return False
        simple: dict[str, Any] = {"select_marker": {"name": order.marker}, "set_size": {"size": order.size}}
        fields = simple.get(order.name, {})
        if selection := order.selection:
            stamp = time_fields(selection.stamp_ns or 0)
            fields = {"stamp": stamp, "eye": selection.eye, "box": box_fields(selection.box)}

        def on_done(future: Any) -> None:
            if (answer := future.result()) is not None:
                on_answer(None if getattr(answer, "success", True) else answer.message)

        client.call_async(build(client.srv_type.Request, fields)).add_done_callback(on_done)
        return True

    def abandon(self, name: str) -> None:
        """A request dies with its client, so a hand-over cannot wait out a cut tether and then be obeyed."""
        self._node.destroy_client(self._clients[name])
        self._clients[name] = self._connect(name)

    def _connect(self, name: str) -> Any:
        return self._node.create_client(_TYPES.get(name, Trigger), SERVICES[name])
