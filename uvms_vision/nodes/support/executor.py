"""rclpy's executor, with a short cut for the messages that come many times a second."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from uvms_vision.imaging.frames import NANOSECONDS


class LeanExecutor(SingleThreadedExecutor):
    """For one node, whose subscriptions' callbacks are plain functions of the message.

    rclpy builds a wait set, a timer and a task for each message, and then another wait set because it has
    woken itself. This keeps one wait set and calls subscriptions directly. The rest it leaves to rclpy.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self.add_node(node)
        self._node = node
        self._counts: tuple[int, ...] = ()
        self._wait_set: Any = None

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """A message from each subscription that has one, and then all else that is due."""
        node = self._node
        subscriptions = [one for one in node.subscriptions if one.callback_group.can_execute(one)]
        guards = [self._guard, *node.guards]
        others = {"timer": list(node.timers), "client": list(node.clients), "service": list(node.services)}
        waited = self._waited(
            {"subscription": subscriptions, "guard_condition": guards, **others}, timeout_sec
        )

        ready, triggered = map(waited.get_ready_entities, ("subscription", "guard_condition"))
        has_more = triggered or any(map(waited.get_ready_entities, others))
        for guard in guards[1:]:
            if guard.handle.pointer in triggered:
                guard.trigger()  # Waiting has reset it.
        for subscription in [one for one in subscriptions if one.handle.pointer in ready]:
            # An earlier callback may have destroyed it.
            if subscription in node.subscriptions:
                _deliver(subscription)
        if has_more:
            self._serve_the_rest()

    def _waited(self, entities: dict[str, list[Any]], timeout_sec: float | None) -> Any:
        counts = tuple(map(len, entities.values()))
        if counts != self._counts:
            self._counts = counts
            self._wait_set = rclpy_implementation.WaitSet(*counts, 0, self.context.handle)
        self._wait_set.clear_entities()
        for kind, members in entities.items():
            add = getattr(self._wait_set, f"add_{kind}")
            for member in members:
                add(member.handle)
        self._wait_set.wait(-1 if timeout_sec is None else round(timeout_sec * NANOSECONDS))
        return self._wait_set

    def _serve_the_rest(self) -> None:
        """To the end of one of rclpy's rounds, so that nothing is left half taken."""
        with suppress(TimeoutException):
            while True:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        self._wait_set = None
        return bool(super().shutdown(timeout_sec))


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
