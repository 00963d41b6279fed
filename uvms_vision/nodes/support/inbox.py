"""A subscription that its owner empties when it suits.

An executor wakes the node for each message, and takes one a turn. On `joint_states` that would cost a good
part of a core, and a busy node would never catch up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile

from uvms_vision.nodes.support.base import VisionNode


class Inbox(ReentrantCallbackGroup):
    """While `wakes` is true, the executor delivers its messages too."""

    def __init__(
        self,
        node: VisionNode,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        *,
        wakes: bool = False,
        watched: bool = False,
    ) -> None:
        super().__init__()
        self.wakes = wakes
        self.subscription = node.listen(kind, topic, callback, qos, watched=watched, group=self)
        self._depth = self.subscription.qos_profile.depth  # An override may have changed it.

    def can_execute(self, _: object) -> bool:
        return self.wakes

    def empty(self) -> None:
        subscription = self.subscription
        for _ in range(self._depth):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            subscription.callback(taken[0])
