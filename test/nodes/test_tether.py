"""Vehicle and topside as two hosts, with 100 ms of delay and 5 % loss between them. The bench times it."""

import os

import pytest
from nodes.tank import SLOW_WATCHDOGS
from replay.dives import write_rig

from uvms_vision.mission.state import Cause, Mode

LONG = 120


@pytest.fixture(scope="module")
def dive(rclpy, tmp_path_factory):
    if os.geteuid():
        pytest.skip("network namespaces need root")
    from tools.tethered import TetheredDive

    folder = tmp_path_factory.mktemp("tether")
    patient = {**SLOW_WATCHDOGS, "max_delay": 1.5, "history": 5.0}
    given = {"rig": str(write_rig(folder / "rig.yaml")), "rate": 10.0, "start_range": 1.0, **patient}
    with (folder / "log").open("w") as log, TetheredDive(given, log) as dive:
        yield dive
    assert "Traceback" not in (folder / "log").read_text()


def is_still(dive):
    return dive.command == type(dive.command)()


def test_the_mission_completes_and_only_compressed_images_cross(dive):
    dive.hand_over(LONG)
    assert dive.wait(lambda: dive.state.mode == Mode.READY, LONG), dive.state.reason
    assert dive.wait(lambda: dive.page.state["mission"]["mode"] == "ready", LONG)
    assert any(picture["target"] for picture in dive.page.pictures.copy())
    for topic, listeners in [("image_raw", {"tracker", "compressor"}), ("image_raw/compressed", {"console"})]:
        assert {
            one.node_name for one in dive.node.get_subscriptions_info_by_topic(f"/left/{topic}")
        } == listeners
    raw_bytes = 320 * 240 * 3 * len(dive.page.pictures)
    assert 0.02 * raw_bytes < dive.tether.carried < 0.5 * raw_bytes


@pytest.mark.parametrize("driver", ["autopilot", "pilot"])
def test_a_cut_stops_the_vehicle_and_it_stays_stopped(dive, driver):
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
    assert not dive.wait(lambda: dive.state.autonomous or not is_still(dive), 3)

    dive.page.sticks = [0.0] * 6
    dive.wait(lambda: False, 0.5)
    dive.hand_over(LONG)
    assert dive.state.autonomous
