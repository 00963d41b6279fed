"""Nodes that are killed or interrupted."""

import signal

import pytest
from nodes.tank import NODES

from uvms_vision.mission.state import Cause, Mode

LASTING = [mode for mode in Mode if mode != Mode.COASTING]
"""The modes that a pilot can reach and stay in."""
WITNESSES = {
    "tracker": ("supervisor", "target/range"),
    "head": ("supervisor", "head/state"),
    "supervisor": ("head", "mission/state"),
    "console": ("supervisor", "no operator is heard"),
}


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


def test_ctrl_c_ends_every_node_cleanly_with_a_last_zero(tank):
    tank.reach(Mode.APPROACH)
    for process in tank.processes.values():
        process.send_signal(signal.SIGINT)
    tank.ros.until(lambda: all(process.poll() is not None for process in tank.processes.values()))
    # When all leave at once, Fast DDS may hang in one of them, after its last words. Its alarm ends that.
    failures = [process.returncode for process in tank.processes.values() if process.returncode]
    assert failures in ([], [-signal.SIGALRM])
    tank.ros.until(lambda: tank.states[-1].cause == Cause.SHUT_DOWN)
    tank.ros.until(lambda: tank.commands[-1] == type(tank.commands[-1])())
