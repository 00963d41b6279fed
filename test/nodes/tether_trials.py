"""What test_tether.py does, in a process of its own. They share one dive."""

from contextlib import ExitStack

from nodes.tank import SLOW_WATCHDOGS
from replay.dives import write_rig

from tools.tethered import TetheredDive
from uvms_vision.mission.state import Cause, Mode

LONG = 90
_stack, _dives = ExitStack(), []


def launch(folder):
    patient = {**SLOW_WATCHDOGS, "max_delay": 1.5, "history": 5.0}
    given = {"rig": str(write_rig(folder / "rig.yaml")), "rate": 10.0, "start_range": 1.0, **patient}
    log = _stack.enter_context((folder / "log").open("w"))
    _dives.append(_stack.enter_context(TetheredDive(given, log)))


def recover():
    _stack.close()


def is_still(dive):
    return dive.command == type(dive.command)()


def fly_the_mission():
    """Returns who listens to the left camera."""
    (dive,) = _dives

    def is_ready():
        dive.hand_over(LONG)  # A machine that stalls may trip a watchdog. The bench counts those.
        return dive.state.mode == Mode.READY

    assert dive.wait(is_ready, LONG), dive.state
    assert dive.wait(lambda: dive.page.state["mission"]["mode"] == "ready", LONG)
    assert any(picture["target"] for picture in dive.page.pictures.copy())
    raw_bytes = 320 * 240 * 3 * len(dive.page.pictures)
    assert 0.02 * raw_bytes < dive.tether.carried < 0.5 * raw_bytes
    return {
        topic: {one.node_name for one in dive.node.get_subscriptions_info_by_topic(f"/left/{topic}")}
        for topic in ("image_raw", "image_raw/compressed")
    }


def cut_the_tether(driver):
    """Returns whether the vehicle moved unasked when the link came back."""
    (dive,) = _dives
    dive.hand_over(LONG)
    if driver == "pilot":
        dive.page.sticks = [-0.1, 0.0, 0.0, 0.0, 0.0, 0.0]
        assert dive.wait(lambda: not dive.state.autonomous and dive.command.linear.x < 0, LONG)
    dive.tether.is_cut = True
    assert dive.wait(lambda: is_still(dive) and dive.state.cause == Cause.OPERATOR_SILENT, LONG)
    dive.page.order("hand_over")
    dive.wait(lambda: False, 1)
    dive.tether.is_cut = False
    assert dive.wait(lambda: dive.state.operator_present or not is_still(dive), LONG)
    moved = dive.wait(lambda: dive.state.autonomous or not is_still(dive), 3)

    dive.page.sticks = [0.0] * 6
    dive.wait(lambda: False, 0.5)
    dive.hand_over(LONG)
    return moved
