"""Real nodes in processes of their own, and a real rclpy node in this one to talk to them."""

import os
import time
import uuid
from contextlib import closing, contextmanager

import pytest

from tools.processes import Nodes, private_network

TIMEOUT = 60.0
"""Only a broken test waits this long."""
PATIENCE = 5.0


def pytest_collection_modifyitems(items):
    for item in items:
        if "rclpy" in item.fixturenames:
            item.add_marker(pytest.mark.ros)


@pytest.fixture(scope="session")
def rclpy(tmp_path_factory):
    reason = "needs ROS 2 and the built package: run 'make test', or source tools/env.sh"
    module = pytest.importorskip("rclpy", reason=reason)
    pytest.importorskip("uvms_vision.msg", reason=reason)
    os.environ.update(private_network(), ROS_HOME=str(tmp_path_factory.mktemp("ros")))
    module.init()
    yield module
    module.shutdown()


@pytest.fixture
def ros(rclpy, tmp_path):
    with _graph(rclpy, tmp_path) as graph:
        yield graph


@pytest.fixture(scope="module")
def tank(rclpy, tmp_path_factory):
    """The vehicle's nodes, which a module's tests share."""
    from nodes.tank import Tank

    with _graph(rclpy, tmp_path_factory.mktemp("nodes")) as graph, closing(Tank(graph)) as tank:
        yield tank


@contextmanager
def _graph(rclpy, folder):
    with Nodes(f"/test_{uuid.uuid4().hex[:8]}") as nodes:
        graph = Graph(rclpy, nodes, folder)
        yield graph
        graph.node.destroy_node()
    for name in graph.logs:
        assert "Traceback" not in graph.log(name), graph.log(name)


class Graph:
    """A namespace of its own. Messages are given as nested fields."""

    def __init__(self, rclpy, nodes, folder):
        self.node = rclpy.create_node("probe", namespace=nodes.namespace)
        self.namespace = nodes.namespace
        self.logs, self._clients = {}, {}
        self._nodes, self.folder = nodes, folder
        self._executor = rclpy.executors.SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def start(self, name, parameters=None, arguments=()):
        self.logs[name] = self.folder / f"{name}.log"
        with self.logs[name].open("a") as log:
            return self._nodes.start(name, parameters, arguments, log)

    def log(self, name):
        return self.logs[name].read_text()

    def until(self, condition, meanwhile=None, timeout=TIMEOUT):
        """Spin until `condition()` is true and return it, calling `meanwhile` ten times a second."""
        deadline, due = time.monotonic() + timeout, 0.0
        while not (result := condition()):
            assert time.monotonic() < deadline, "".join(
                f"\n--- {name}\n{self.log(name)}" for name in self.logs
            )
            if meanwhile and time.monotonic() > due:
                meanwhile()
                due = time.monotonic() + 0.1
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def collect(self, kind, topic, qos=1000):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def sender(self, kind, topic, qos=100, listeners=1):
        """A function that publishes fields or a message, once enough nodes listen."""
        from uvms_vision.nodes.support.message_builder import build

        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= listeners)
        return lambda message: publisher.publish(
            build(kind, message) if isinstance(message, dict) else message
        )

    def call(self, kind, service, *, insists=False, **fields):
        """With `insists` it asks again and again, since a node that starts anew forgets what it was asked."""
        from uvms_vision.nodes.support.message_builder import build

        client, asked = self._client(kind, service), {}

        def ask():
            if not asked or (insists and time.monotonic() > max(asked) + PATIENCE):
                asked[time.monotonic()] = client.call_async(build(kind.Request, fields))

        return self.until(lambda: next((one for one in asked.values() if one.done()), None), ask).result()

    def _client(self, kind, service):
        """Kept, and given a head start: Fast DDS drops an answer if it has not found the client in 0.1 s."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
            self.until(self._clients[service].service_is_ready)
            found_by = time.monotonic() + 0.5
            self.until(lambda: time.monotonic() > found_by)
        return self._clients[service]

    def diagnosis(self, name, text, meanwhile=None):
        """Wait for a node to say `text` on /diagnostics, and return that status."""
        from diagnostic_msgs.msg import DiagnosticArray

        arrays = self.collect(DiagnosticArray, "/diagnostics")

        def said():
            statuses = (status for array in arrays for status in array.status)
            return next(
                (s for s in statuses if s.name == f"{self.namespace}/{name}" and text in s.message), None
            )

        return self.until(said, meanwhile)
