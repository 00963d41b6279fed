"""What every node has: parameters, diagnostics, and a clean start and end."""

from __future__ import annotations

import gc
import signal
import sys
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from typing import Any

import rclpy
from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from uvms_vision.errors import InputError
from uvms_vision.messages.detections import DETECTIONS, MOST_DETECTION_BYTES
from uvms_vision.messages.target import Fields
from uvms_vision.nodes.support.health import Health
from uvms_vision.nodes.support.message_builder import build, message_type
from uvms_vision.nodes.support.overrides import (
    QosOverrides,
    adopt_sections,
    apply_launch_arguments,
    apply_shipped_defaults,
)
from uvms_vision.nodes.support.parameters import Parameters
from uvms_vision.nodes.support.spelling import check_sections
from uvms_vision.nodes.support.surroundings import (
    Launch,
    PortWatch,
    may_start_again,
    shared_memory_shortage,
    start_again,
)
from uvms_vision.pipeline.process_setup import tune_process

RESULTS = 100
"""The depth of queues that hold small messages, none of which should be lost."""
_SECONDS_TO_LEAVE = 10


class VisionNode(Node):
    def __init__(self, name: str, sections: Mapping[str, Mapping[str, str]] | None = None) -> None:
        """These `sections` of a parameter file count as its own. Each maps keys to the names used here."""
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        if sections:
            adopt_sections(self, sections)
        apply_launch_arguments(self)
        apply_shipped_defaults(self, name)
        self.parameters = Parameters(self)
        self.qos_overrides = QosOverrides(self)
        self.health = Health(self)
        self.exit_code: int | None = None
        """Setting it ends the node."""
        self._deferred: Callable[[], None] | None = None
        self._has_job = self.create_guard_condition(self._do_job)

    def publish_to(self, kind: type, topic: str, qos: QoSProfile | int = RESULTS) -> Any:
        """Make a publisher whose QoS the `qos_overrides` parameters can change."""
        with self.qos_overrides.of("publisher", topic) as options:
            return self.create_publisher(kind, topic, copy(qos), qos_overriding_options=options)

    def outlets(self, topics: Mapping[str, str]) -> Callable[[Iterable[tuple[str, Fields]]], None]:
        """A function that publishes each topic's fields, for these types by topic."""
        publishers = {topic: self.publish_to(message_type(kind), topic) for topic, kind in topics.items()}

        def publish(messages: Iterable[tuple[str, Fields]]) -> None:
            for topic, fields in messages:
                publish_if_heard(publishers[topic], fields)

        return publish

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile | int = RESULTS,
        *,
        watched: bool = False,
        group: CallbackGroup | None = None,
        raw: bool = False,
    ) -> Any:
        """Subscribe. Bad input is reported under the topic's name, and so is a watched one's ending."""
        name = self.resolve_topic_name(topic)

        def guarded(message: Any) -> None:
            if watched:
                self.health.heard(name)
            with self.health.guarding(name):
                callback(message)

        with self.qos_overrides.of("subscription", topic) as options:
            return self.create_subscription(
                kind, topic, guarded, copy(qos), callback_group=group, qos_overriding_options=options, raw=raw
            )

    def listen_for_detections(self, topic: str, callback: Callable[[Any], None]) -> None:
        """If `vision_msgs` is installed, which a vehicle can do without."""
        try:
            kind = message_type(DETECTIONS)
        except ImportError:
            self.get_logger().info(f"{topic} is not heard, since vision_msgs is not installed")
            return

        def unpack(data: bytes) -> None:
            if len(data) > MOST_DETECTION_BYTES:
                raise InputError(
                    f"a message is over {MOST_DETECTION_BYTES >> 10} KiB; send the best 200 boxes"
                )
            callback(deserialize_message(data, kind))

        self.listen(kind, topic, unpack, sensor_qos(1), raw=True)

    def work(self, executor: SingleThreadedExecutor) -> None:
        """One turn of the main loop. It must return soon, so that a signal is noticed."""
        executor.spin_once(timeout_sec=0.1)

    def defer(self, job: Callable[[], None] | None) -> None:
        """Do a slow job once the messages that are ready have been taken, in place of any that waits."""
        self._deferred = job
        if job:
            self._has_job.trigger()

    def _do_job(self) -> None:
        if job := self._deferred:
            self._deferred = None
            with self.health.guarding("a frame"):
                job()

    def finish(self) -> None:
        """Last words, while publishing still works."""


def is_heard(publisher: Any) -> bool:
    """Now, or later if it is latched."""
    is_latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return is_latched or publisher.get_subscription_count() > 0


def publish_if_heard(publisher: Any, fields: Fields) -> None:
    """Building a message costs more than sending it."""
    if is_heard(publisher):
        publisher.publish(build(publisher.msg_type, fields))


def sensor_qos(depth: int, reliable: bool = False) -> QoSProfile:
    """Best effort hears every publisher; reliable hears only reliable ones, but misses nothing."""
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=depth, reliability=reliability)


def run(make_node: Callable[[], VisionNode]) -> int:
    """Run a node until a signal or its launch's end. A bad parameter or rig is one line and exit code 2."""
    tune_process()
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    launch, shortage = Launch(), shared_memory_shortage()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
        check_sections(sys.argv, node.get_namespace(), node.get_name())
        node.parameters.check_unknown()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.shutdown()
        return 2
    node.qos_overrides.warn_of_unused()
    if shortage:
        node.get_logger().warning(shortage)
    gc.freeze()  # Or each full collection would stall a frame to look through the imports.
    executor, port, starts_again = SingleThreadedExecutor(), PortWatch(), False
    executor.add_node(node)
    try:
        while not signals and node.exit_code is None and not launch.has_ended:
            if starts_again := (port.finds_it_lost() and _can_get_new_port(node)):
                break
            node.work(executor)
    finally:
        node.finish()
        if starts_again and not signals:
            node.get_logger().warning("Fast DDS has lost its shared-memory port, so the node starts again")
            start_again()
        # DDS can hang here when its peers leave at the same moment, and no Python handler runs then.
        signal.alarm(_SECONDS_TO_LEAVE)
        executor.shutdown()  # Left to the garbage collector, it may print a traceback.
        node.destroy_node()
        rclpy.shutdown()
    return node.exit_code or 0


def _can_get_new_port(node: VisionNode) -> bool:
    """If not, the node's health says so."""
    if may_start_again():
        return True
    advice = "look for something that removes files from /dev/shm"
    node.health.fault("Fast DDS", f"its port keeps getting lost, so the node may hear nothing; {advice}")
    return False
