import time

import pytest


@pytest.fixture
def lean(ros, rclpy):
    """A node under our executor, and a function that spins both it and the probe until something holds."""
    from uvms_vision.nodes.support.executor import LeanExecutor

    node = rclpy.create_node("lean", namespace=ros.namespace)
    executor = LeanExecutor(node)
    yield (
        node,
        executor,
        lambda holds, *meanwhile: ros.until(lambda: executor.spin_once(0.01) or holds(), *meanwhile),
    )
    executor.shutdown()
    node.destroy_node()


def test_a_flood_of_messages_starves_nothing_else(ros, lean):
    from std_msgs.msg import Empty
    from std_srvs.srv import Trigger

    node, _, until = lean
    served = set()
    flood = node.create_publisher(Empty, "flood", 10)
    node.create_subscription(
        Empty, "flood", lambda message: (served.add("topic"), flood.publish(message)), 10
    )
    until(lambda: served, lambda: flood.publish(Empty()))
    node.create_timer(0.05, lambda: served.add("timer"))
    node.create_guard_condition(lambda: served.add("guard")).trigger()
    node.create_service(Trigger, "ask", lambda _, response: served.add("service") or response)
    client = node.create_client(Trigger, "ask")
    until(client.service_is_ready)
    client.call_async(Trigger.Request()).add_done_callback(lambda _: served.add("answer"))
    assert until(lambda: served == {"topic", "timer", "guard", "service", "answer"})


def test_a_callback_may_destroy_a_subscription_that_has_mail(ros, lean):
    from std_msgs.msg import Empty

    node, executor, until = lean
    heard = []

    def destroy_the_other(index):
        heard.append(index)
        node.destroy_subscription(subscriptions[1 - index])

    subscriptions = [
        node.create_subscription(Empty, "mail", lambda _, n=n: destroy_the_other(n), 1) for n in (0, 1)
    ]
    ros.sender(Empty, "mail", listeners=2)(Empty())
    time.sleep(0.2)
    until(lambda: heard)
    executor.spin_once(0.05)
    assert len(heard) == 1
