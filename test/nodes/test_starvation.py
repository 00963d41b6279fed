"""Nodes that are starved of the processor."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest

from uvms_vision.messages.target import nanoseconds
from uvms_vision.mission.state import Cause, Mode


@contextmanager
def held_up(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def test_a_starved_node_drops_old_frames_and_does_not_fall_behind(tank):
    name, kept = "tracker", 2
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


# Last, since stopping a process again and again may break the shared memory that it has open.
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
            # It has a sixteenth of whatever a busy machine would give it.
            tank.ros.until(lambda: sum(one.status == one.OK for one in tank.ranges) > 5, timeout=300)
        finally:
            is_over.set()
