"""Nodes that are killed, starved of the processor, or interrupted."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest
from nodes.tank import NODES

from uvms_vision.messages.target import nanoseconds
from uvms_vision.mission.state import Cause, Mode

LASTING = [mode for mode in Mode if mode != Mode.COASTING]
"""The modes that a pilot can reach and stay in."""
WITNESSES = {
    "tracker": ("ranging", "target/track"),
    "ranging": ("supervisor", "target/range"),
    "head": ("supervisor", "head/state"),
    "supervisor": ("head", "mission/state"),
    "console": ("supervisor", "no operator is heard"),
}


@contextmanager
def held_up(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(
    "mode",
    [pytest.param(mode, marks=() if mode == Mode.APPROACH else pytest.mark.slow) for mode in LASTING],
    ids=lambda mode: mode.name.lower(),
)
@pytest.mark.parametrize("name", NODES)
def test_a_killed_node_is_named_and_can_be_restarted_alone(tank, name, mode):
    tank.reach(mode)
    tank.processes[name].kill()
    try:
        tank.says(*WITNESSES[name])
        if name != "supervisor":
            assert Cause(tank.stops().cause).is_fault or not mode.is_autonomous
    finally:
        tank.start(name)
    tank.says(name, "")
    tank.stays_stopped()
    assert (tank.states[-1].mode == Mode.STOPPED) == (mode == Mode.STOPPED)
    tank.reach(Mode.APPROACH)
    assert "another node" not in tank.says("supervisor", "").message


@pytest.mark.parametrize(("name", "kept"), [("tracker", 2), ("ranging", 5)])
def test_a_starved_node_drops_old_frames_and_does_not_fall_behind(tank, name, kept):
    tank.reach(Mode.APPROACH)
    with held_up(tank.processes[name]):
        began_ns = time.time_ns()
        assert tank.stops().cause == Cause.NO_RANGE
        time.sleep(1)
        ended_ns = time.time_ns()
    tank.says(name, "starved")
    tank.ros.until(lambda: nanoseconds(tank.ranges[-1].header.stamp) > ended_ns)
    late = [one for one in tank.ranges if began_ns < nanoseconds(one.header.stamp) < ended_ns]
    # One more may have been in hand, and one on its way.
    assert len(late) <= kept + 2
    tank.stays_stopped()


@pytest.mark.slow
def test_an_overloaded_tracker_says_so_and_still_gives_ranges(tank):
    def starve():
        while not is_over.wait(0.04):
            with held_up(tank.processes["tracker"]):
                time.sleep(0.6)

    tank.reach(Mode.TRACKING)
    is_over = Event()
    with ThreadPoolExecutor(1) as other_work:
        other_work.submit(starve)
        try:
            tank.says("tracker", "overloaded")
            tank.ranges.clear()
            tank.ros.until(lambda: sum(one.status == one.OK for one in tank.ranges) > 5)
        finally:
            is_over.set()


def test_sticks_that_waited_for_a_starved_supervisor_are_not_obeyed(tank):
    from geometry_msgs.msg import Twist

    drive = tank.ros.sender(Twist, "operator/cmd_vel")
    tank.reach(Mode.TRACKING)
    tank.ros.until(lambda: tank.commands[-1].linear.y, lambda: drive({"linear": {"y": 0.1}}))
    with held_up(tank.processes["supervisor"]):
        time.sleep(0.2)
        drive({"linear": {"z": 0.5}})
        time.sleep(2)
    tank.next_states(10)
    assert not any(command.linear.z == 0.5 for command in tank.commands)


def test_ctrl_c_ends_every_node_cleanly_with_a_last_zero(tank):
    tank.reach(Mode.APPROACH)
    for process in tank.processes.values():
        process.send_signal(signal.SIGINT)
    tank.ros.until(lambda: all(process.poll() is not None for process in tank.processes.values()))
    assert [process.returncode for process in tank.processes.values()] == [0] * len(NODES)
    tank.ros.until(lambda: tank.states[-1].cause == Cause.SHUT_DOWN)
    tank.ros.until(lambda: tank.commands[-1] == type(tank.commands[-1])())
