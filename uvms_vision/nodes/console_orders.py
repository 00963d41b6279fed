"""Carries the helm's input to the supervisor and the tracker."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

import uvms_vision.srv as srv
from uvms_vision.console.helm import STOPPING, Refuse
from uvms_vision.console.protocol import Order
from uvms_vision.io.messages import box_fields, time_fields
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.state import ORDERS
from uvms_vision.nodes.base import VisionNode
from uvms_vision.nodes.building import build
from uvms_vision.nodes.mission_messages import aim_fields, twist_fields

_SERVICES = {
    **{order: (Trigger, f"mission/{order}") for order in ORDERS},
    "select_marker": (srv.SelectMarker, "mission/select_marker"),
    "select": (srv.SelectTarget, "target/select"),
    "release": (srv.ReleaseTarget, "target/release"),
}
_FREEING = ("hand_over", "clear_stop")
"""Orders that let the vehicle move, and so must not wait for a lost link."""


@dataclass(frozen=True)
class _Call:
    order: str
    refuse: Refuse
    made_at: float


class RosVehicle:
    """A `Vehicle`. The server's thread only queues jobs; the node's thread does them."""

    def __init__(self, node: VisionNode, patience: float, max_delay: float = math.inf) -> None:
        self._node, self._patience, self._max_delay = node, patience, max_delay
        self._heard_at = math.inf
        self._awaits_centre = False
        self._jobs: deque[Callable[[], None]] = deque()
        self._wake = node.create_guard_condition(self.work)
        self._heartbeats = node.publish_to(Empty, "operator/heartbeat", 1)
        self._drives = node.publish_to(Twist, "operator/cmd_vel", 1)
        self._aims = node.publish_to(Twist, "operator/head_vel", 1)
        self._clients = {order: node.create_client(*service) for order, service in _SERVICES.items()}
        self._calls: dict[Any, _Call] = {}
        self._sticks = Sticks()

    def steer(self, sticks: Sticks) -> None:
        self._queue(partial(self._steer, sticks))

    def halt(self) -> None:
        self._queue(partial(self._call, Order("take_back"), lambda _: None), partial(self._steer, Sticks()))

    def order(self, order: Order, refuse: Refuse) -> None:
        self._queue(partial(self._call, order, refuse))
        if order.name == "release":
            self._queue(partial(self._call, Order("select_marker"), lambda _: None))

    def hear(self) -> None:
        """The supervisor has spoken, so the link is up."""
        self._awaits_centre |= self._is_cut
        self._heard_at = time.monotonic()

    @property
    def _is_cut(self) -> bool:
        return time.monotonic() - self._heard_at > self._max_delay

    def work(self) -> None:
        while self._jobs:
            self._jobs.popleft()()
        overdue = [call for call in self._calls.values() if self._is_overdue(call)]
        for call in overdue:
            call.refuse(f"no answer from {_SERVICES[call.order][1]}")
        for order in {call.order for call in overdue}:
            self._abandon(order)

    def _is_overdue(self, call: _Call) -> bool:
        if self._is_cut and call.order in _FREEING:
            return True
        return time.monotonic() - call.made_at > self._patience

    def _queue(self, *jobs: Callable[[], None]) -> None:
        self._jobs.extend(jobs)
        self._wake.trigger()

    def _steer(self, sticks: Sticks) -> None:
        unanswered = {call.order for call in self._calls.values()}
        # A stick that was held through a cut must not move the vehicle when the link returns.
        self._awaits_centre = sticks.are_moved and (self._awaits_centre or self._is_cut)
        if self._awaits_centre:
            self._node.health.warn("the link was lost; centre the sticks")
        if "stop" in unanswered or self._awaits_centre:
            sticks = Sticks()
        # Centred sticks are sent once, so that they do not interrupt another device on the same topic.
        if any(sticks.velocity) or any(self._sticks.velocity):
            self._drives.publish(build(Twist, twist_fields(sticks.velocity)))
        if any(sticks.aim) or any(self._sticks.aim):
            self._aims.publish(build(Twist, aim_fields(sticks.aim)))
        self._sticks = sticks
        # Should a lossy tether hold up an order to stop, the supervisor's watchdog stops the vehicle instead.
        if unanswered.isdisjoint(STOPPING):
            self._heartbeats.publish(Empty())

    def _call(self, order: Order, refuse: Refuse) -> None:
        client = self._clients[order.name]
        if not client.service_is_ready() or (self._is_cut and order.name in _FREEING):
            refuse(f"nothing serves {_SERVICES[order.name][1]}")
            return
        fields: dict[str, Any] = {"name": order.marker} if order.name == "select_marker" else {}
        if selection := order.selection:
            stamp = time_fields(selection.stamp_ns or 0)
            fields = {"stamp": stamp, "eye": selection.eye, "box": box_fields(selection.box)}
        future = client.call_async(build(client.srv_type.Request, fields))
        self._calls[future] = _Call(order.name, refuse, time.monotonic())
        future.add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        call = self._calls.pop(future, None)
        if call and not getattr(future.result(), "success", True):
            call.refuse(future.result().message)

    def _abandon(self, order: str) -> None:
        """A request dies with its client, so a hand-over cannot wait out a cut tether and then be obeyed."""
        self._calls = {future: call for future, call in self._calls.items() if call.order != order}
        self._node.destroy_client(self._clients[order])
        self._clients[order] = self._node.create_client(*_SERVICES[order])
