"""Topics and services whose messages are handled in the order in which they were sent.

rclpy's executor serves whatever is waiting in an order of its own, and does not tell when a request was sent.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.nodes.support.base import VisionNode

_MOST = 50
"""From one channel in one turn, so that a flood cannot keep the node from its other work."""

Sent = float | None
"""In seconds of the sender's clock, if the middleware tells."""


class OrderedInbox(ReentrantCallbackGroup):
    """A message wakes the executor, which leaves it for `empty`."""

    def __init__(self, node: VisionNode) -> None:
        super().__init__()
        self._node = node
        self._takers: list[Callable[[], tuple[int, Callable[[], None]] | None]] = []
        self._answers: list[Callable[[], None]] = []
        self._has_mail = False

    def beginning_execution(self, _: object) -> bool:
        self._has_mail = True
        return False

    def listen(self, kind: type, topic: str, callback: Callable[[Any, Sent], None], qos: QoSProfile) -> None:
        subscription = self._node.listen(kind, topic, lambda pair: callback(*pair), qos, group=self)

        def take() -> tuple[int, Callable[[], None]] | None:
            with subscription.handle:
                taken = subscription.handle.take_message(kind, False)
            if taken is None:
                return None
            sent_ns = taken[1]["source_timestamp"]
            return sent_ns, partial(subscription.callback, (taken[0], _seconds(sent_ns)))

        self._takers.append(take)

    def serve(self, kind: Any, name: str, callback: Callable[[Any, Sent], Any]) -> None:
        """`callback` returns the response."""
        service = self._node.create_service(kind, name, lambda _, response: response, callback_group=self)

        def handle(request: Any, header: Any) -> None:
            response = callback(request, _seconds(header.source_timestamp))
            self._answers.append(partial(service.send_response, response, header))

        def take() -> tuple[int, Callable[[], None]] | None:
            with service.handle:
                request, header = service.handle.service_take_request(kind.Request)
            return None if header is None else (header.source_timestamp, partial(handle, request, header))

        self._takers.append(take)

    def empty(self) -> None:
        if not self._has_mail:
            return
        self._has_mail, mail = False, []
        for take in self._takers:
            for _ in range(_MOST):
                if (taken := take()) is None:
                    break
                mail.append(taken)
        for _, handle in sorted(mail, key=lambda taken: taken[0]):
            handle()

    def answer(self) -> None:
        """Apart from `empty`, so that the node can first do what the answers confirm."""
        while self._answers:
            try:
                self._answers.pop(0)()
            except RuntimeError:  # In some releases of rclpy; others only warn.
                self._node.health.warn("an order was obeyed or refused, but its client could not be answered")


def _seconds(sent_ns: int) -> Sent:
    return sent_ns / NANOSECONDS if sent_ns > 0 else None
