"""The pilot's last word stands, through real DDS, whatever is late, lost or restarted."""

import signal
from contextlib import contextmanager

import pytest
from nodes.test_supervisor_node import Vehicle

from tools.page import Page
from tools.processes import free_port
from uvms_vision.mission.state import Cause, Mode


@contextmanager
def console(ros, arguments=(), **parameters):
    port = free_port()
    ros.start("console", {"port": port, **parameters}, arguments)
    page = Page(port)
    try:
        ros.until(lambda: "mission" in page.state)
        yield page
    finally:
        page.is_closed = True


def test_waiting_orders_are_handled_as_they_were_sent_and_not_as_they_are_served(ros, rclpy):
    from std_srvs.srv import Trigger

    from uvms_vision.nodes.support.base import VisionNode
    from uvms_vision.nodes.support.ordered_inbox import OrderedInbox

    node, executor, handled = VisionNode("orders"), rclpy.executors.SingleThreadedExecutor(), []
    executor.add_node(node)
    inbox = OrderedInbox(node)
    for name in "abc":
        inbox.serve(Trigger, f"{ros.namespace}/{name}", lambda *_, name=name: handled.append(name))
    clients = {name: ros.node.create_client(Trigger, name) for name in "abc"}
    ros.until(lambda: all(client.service_is_ready() for client in clients.values()))

    def serve(names):
        """Within one process, DDS has delivered a request by the time that the call returns."""
        handled.clear()
        for name in names:
            clients[name].call_async(Trigger.Request())
        ros.until(lambda: len(handled) >= len(names), lambda: (executor.spin_once(0), inbox.empty()))
        return "".join(handled)

    serve("abc")  # By now every client has been found.
    orders = ["cba", "bcab", "acca"]
    assert [serve(names) for names in orders] == orders
    node.destroy_node()


def test_what_restrains_is_not_undone_by_an_order_that_was_sent_just_before(ros):
    from std_srvs.srv import Trigger

    vehicle = Vehicle(ros)
    names = ("stop", "clear_stop", "hand_over", "take_back")
    clients = {name: ros.node.create_client(Trigger, f"mission/{name}") for name in names}
    for name in names:
        vehicle.order(name)  # By now every client has been found.

    def at_once(*names):
        calls = [clients[name].call_async(Trigger.Request()) for name in names]
        ros.until(lambda: all(call.done() for call in calls))
        vehicle.frame()
        return vehicle.state(lambda state: state.range_stamp.nanosec == vehicle.stamp_ns % 10**9)

    for _ in range(5):
        assert at_once("stop", "clear_stop", "stop").mode == Mode.STOPPED
        assert at_once("clear_stop", "stop").mode == Mode.STOPPED
        assert at_once("clear_stop").mode != Mode.STOPPED
        vehicle.state(lambda state: not state.hand_over_refusal, vehicle.frame)
        assert not at_once("hand_over", "take_back").autonomous


def test_a_stick_and_a_stop_need_nothing_to_come_back(ros):
    from uvms_vision import msg

    vehicle = Vehicle(ros)
    # This test carries the state to the deck, and no service is within the console's reach.
    remaps = [f"mission/{name}:=deck/{name}" for name in ("state", "stop", "take_back")]
    uplink = [ros.node.create_publisher(msg.MissionState, "deck/state", 1).publish]
    ros.node.create_subscription(msg.MissionState, "mission/state", lambda new: uplink[0](new), 1)
    arguments = [word for remap in remaps for word in ("-r", remap)]
    with console(ros, arguments, patience=600.0, max_delay=1.5) as page:
        vehicle.fly()
        uplink[0] = lambda _: None
        ros.until(lambda: page.state["mission"]["age"] > 2)
        assert vehicle.states[-1].autonomous
        page.sticks = [-1.0, 0, 0, 0, 0, 0]
        vehicle.state(lambda state: state.command.linear.x == -0.4)
        page.order("stop")
        vehicle.assert_halts(Cause.EMERGENCY_STOP)
        ros.until(lambda: page.state["stop"]["isOwed"])


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.slow
def test_a_stop_outlives_a_restart_with_no_stop_file(ros, when):
    vehicle = Vehicle(ros)
    with console(ros) as page:
        if when == "before":
            page.order("stop")
            ros.until(lambda: page.state["mission"]["mode"] == "stopped" and not page.state["stop"]["isOwed"])
        vehicle.process.send_signal(signal.SIGKILL)
        ros.until(lambda: page.state["mission"]["age"] > 0.5)
        if when == "during":
            page.order("stop")
        ros.start("supervisor", {"timeout.operator": 600.0})
        vehicle.state(lambda state: state.mode == Mode.STOPPED)


def test_it_says_that_nobody_listens_and_that_two_pilots_speak(ros):
    from geometry_msgs.msg import Twist

    ros.start("supervisor", {"timeout.operator": 600.0})
    assert ros.diagnosis("supervisor", "nothing listens for a Twist").level == b"\1"
    pilots = {speed: ros.sender(Twist, "operator/cmd_vel") for speed in (0.3, -0.3)}
    commands = ros.collect(Twist, "cmd_vel")
    ros.diagnosis(
        "supervisor", "two publishers", lambda: [send({"linear": {"x": x}}) for x, send in pilots.items()]
    )
    ros.until(lambda: commands and commands[-1] == Twist())


def test_a_release_on_the_trackers_topic_ends_a_flight_to_a_marker(ros):
    from uvms_vision import msg, srv

    vehicle = Vehicle(ros)
    ros.until(
        lambda: ros.call(srv.SelectMarker, "mission/select_marker", name="panel").success, vehicle.frame
    )
    vehicle.fly()
    ros.sender(msg.Selection, "target/selection")({"release": True})
    vehicle.assert_halts(Cause.TARGET_LOST)
    assert vehicle.states[-1].marker == ""
