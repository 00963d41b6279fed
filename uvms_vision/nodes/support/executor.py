"""rclpy's executor, with a short cut for what happens many times a second."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from uvms_vision.imaging.frames import NANOSECONDS

_WaitSet: Any = rclpy_implementation.WaitSet
_ROUND_PERIOD = 2.0
"""Seconds after which rclpy gets a round in any case, for the events that the short cut does not wait on."""


class LeanExecutor(SingleThreadedExecutor):
    """For one node, whose subscriptions and timers call plain functions.

    For each message, rclpy builds a wait set, a timer and a task, and then another wait set because it has
    woken itself. This keeps one wait set, and calls subscriptions and timers directly. Services, clients and
    guard conditions wake it too, but are left to rclpy.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self.add_node(node)
        self._node = node
        self._counts: tuple[int, ...] = ()
        self._wait_set: Any = None
        self._round_due = 0.0

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """A message from each subscription that has one, and then all else that is due."""
        node = self._node
        subscriptions = [one for one in node.subscriptions if one.callback_group.can_execute(one)]
        guards, timers = list(node.guards), list(node.timers)
        ready = self._ready(
            timeout_sec,
            subscription=subscriptions,
            guard_condition=[self._guard, *guards],
            timer=timers,
            client=list(node.clients),
            service=list(node.services),
        )
        # A callback may destroy what comes after it, so each is looked for again.
        for subscription in _among(ready["subscription"], subscriptions):
            if subscription in node.subscriptions:
                _deliver(subscription)
        for timer in _among(ready["timer"], timers):
            if timer in node.timers and timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
        for guard in _among(ready["guard_condition"], guards):
            guard.trigger()  # Waiting has reset it.
        is_asked = ready["guard_condition"] or ready["client"] or ready["service"]
        if is_asked or time.monotonic() > self._round_due:
            self._round_of_rclpy()

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        self._wait_set = None
        return bool(super().shutdown(timeout_sec))

    def _ready(self, timeout_sec: float | None, **entities: list[Any]) -> dict[str, list[int]]:
        """Wait, and return the pointers of each kind that are ready. The kinds are in a wait set's order."""
        counts = tuple(map(len, entities.values()))
        if counts != self._counts:
            self._counts = counts
            self._wait_set = _WaitSet(*counts, 0, self.context.handle)
        self._wait_set.clear_entities()
        for kind, members in entities.items():
            add = getattr(self._wait_set, f"add_{kind}")
            for member in members:
                add(member.handle)
        self._wait_set.wait(-1 if timeout_sec is None else round(timeout_sec * NANOSECONDS))
        return {kind: self._wait_set.get_ready_entities(kind) for kind in entities}

    def _round_of_rclpy(self) -> None:
        """To its end, so that nothing is left half taken."""
        self._round_due = time.monotonic() + _ROUND_PERIOD
        with suppress(TimeoutException):
            while True:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()


def _among(pointers: list[int], entities: list[Any]) -> list[Any]:
    return [entity for entity in entities if entity.handle.pointer in pointers] if pointers else []


def _deliver(subscription: Any) -> None:
    group = subscription.callback_group
    if not group.beginning_execution(subscription):
        return
    try:
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is not None:
            subscription.callback(taken[0])
    finally:
        group.ending_execution(subscription)
