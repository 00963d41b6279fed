"""The autopilot's alarms, its release, and its streams."""

import math

import numpy as np
import pytest
from ardusub.wire import AHEAD, VEHICLE, Wire, sticks
from transforms3d.euler import quat2euler

from uvms_vision.ardusub.thrust import NEUTRAL
from uvms_vision.errors import InputError
from uvms_vision.mission.state import STILL
from uvms_vision.mission.vehicle_check import VehicleStatus

CRITICAL, EMERGENCY = 5, 6


def thrusts(messages):
    return [message for message in messages if sticks(message) != NEUTRAL]


def say(wire, words):
    wire.hear(VEHICLE, "STATUSTEXT", 2, words.encode())


@pytest.mark.parametrize(
    ("words", "cause", "period"),
    [
        ("Leak Detected", "a leak", 20),
        ("Internal pressure critical!", "a high pressure", 30),
        ("Internal temperature critical!", "a high temperature", 30),
    ],
)
def test_an_alarm_that_comes_only_in_words_ends_autonomy_and_outlasts_a_lost_repeat(words, cause, period):
    wire = Wire().flying()
    say(wire, "Lights 50 %")
    assert thrusts(wire.run(0.1))
    say(wire, words)
    assert not thrusts(wire.run(1))
    wire.velocity, wire.is_autonomous = STILL, False
    wire.run(0.1)
    assert (wire.state.status, cause in wire.state.reason) == (VehicleStatus.NOT_READY, True)
    alarm = wire.bridge.autopilot.alarm
    assert (bool(alarm(wire.now + 2 * period)), alarm(wire.now + 2.3 * period)) == (True, "")


@pytest.mark.parametrize("status", [CRITICAL, EMERGENCY])
@pytest.mark.parametrize("is_supervised", [True, False])
def test_a_failsafe_in_the_heartbeat_ends_a_drive_that_is_not_known_to_be_a_pilots(status, is_supervised):
    wire = Wire()
    wire.velocity, wire.is_autonomous = AHEAD, is_supervised or None
    assert thrusts(wire.run(1.2))
    wire.status = status
    wire.run(0.04)
    assert (thrusts(wire.run(1)), "failsafe" in wire.state.reason) == ([], True)
    wire.status = 4
    assert not thrusts(wire.run(1))
    wire.velocity, wire.is_autonomous = STILL, False
    wire.run(0.1)
    assert wire.state.status == VehicleStatus.READY


def test_a_pilot_at_the_console_can_still_bring_up_a_vehicle_that_leaks():
    wire = Wire()
    wire.run(1.2)
    say(wire, "Leak Detected")
    wire.velocity = (0.0, 0.0, 0.3, 0.0, 0.0, 0.0)
    assert wire.run(0.1)[-1].z > 600
    assert wire.state.status == VehicleStatus.NOT_READY


@pytest.mark.parametrize(
    ("release", "kind", "told", "commanded"),
    [((4, 5), 1, -0.3, -0.3), ((4, 6), 1, -0.5, -0.3), ((4, 7), 1, -0.5, -0.3), ((4, 5), 7, -0.5, -0.5)],
)
def test_the_tilt_is_to_the_body_and_its_command_to_the_horizon_on_each_release(
    release, kind, told, commanded
):
    wire = Wire(MNT1_TYPE=kind)
    wire.release, wire.pitch, wire.tilt = release, 0.2, told
    wire.run(2.01)
    assert wire.readings[-1].tilt == pytest.approx(-0.5, abs=1e-3)
    orders = [one for one in wire.flying().run(0.3, "COMMAND_LONG") if one.command == 205]
    assert orders[-1].param1 == pytest.approx(math.degrees(commanded), abs=0.1)


def test_a_stabilised_mounts_tilt_is_withheld_until_the_release_is_known():
    wire = Wire(MNT1_TYPE=1)
    wire.release = None
    wire.run(2.01)
    assert wire.readings[-1].tilt is None
    wire.release = 4, 7
    wire.run(1.04)
    assert wire.readings[-1].tilt == 0
    assert not [one for one in wire.run(2, "COMMAND_LONG") if one.command == 512]


@pytest.mark.parametrize(
    ("release", "is_warned"), [((4, 1), True), ((4, 5), False), ((4, 7), False), ((5, 5), True)]
)
def test_another_release_is_named(release, is_warned):
    wire = Wire()
    wire.release = release
    assert wire.bridge.autopilot.caveat == ""
    wire.run(0.1)
    assert ("ArduSub {}.{},".format(*release) in wire.bridge.autopilot.caveat) == is_warned


def requests(wire, seconds, number):
    said = wire.run(seconds, "COMMAND_LONG")
    return [one for one in said if (one.command, one.param1) == (511, number)]


@pytest.mark.parametrize(
    ("name", "number", "rate"), [("ATTITUDE", 30, 25), ("GIMBAL_DEVICE_ATTITUDE_STATUS", 285, 20)]
)
def test_a_stream_that_a_station_slows_is_asked_for_again_at_once_but_not_in_a_flood(name, number, rate):
    wire = Wire()
    (first,) = requests(wire, 7, number)
    assert (first.param2, first.target_system, first.target_component) == (1e6 / rate, *VEHICLE)
    wire.muted, muted_at = {name}, wire.now
    asked = requests(wire, 2, number)
    assert asked[0].at - muted_at < 0.11
    assert len(asked) == 8


def test_a_stream_that_never_came_is_seldom_asked_for_and_the_other_releases_mount_not_at_all():
    wire = Wire()
    assert (len(requests(wire, 11, 33)), requests(wire, 6, 158)) == (3, [])


def test_an_autopilot_that_is_not_heard_is_asked_for_nothing():
    wire = Wire()
    wire.mode = None
    assert wire.run(2, "COMMAND_LONG") + wire.run(6, "PARAM_REQUEST_READ") == []


def test_parameters_are_read_again_every_five_seconds():
    wire = Wire()
    wire.run(1.2)
    wire.parameters["FS_PILOT_TIMEOUT"] = 1.1
    assert wire.run(3.5, "PARAM_REQUEST_READ") == []
    wire.run(1.5)
    assert "1.1 s" in wire.state.reason


def test_the_stations_system_is_read_under_its_new_name_too_and_the_bridge_speaks_as_it():
    wire = Wire(MAV_GCS_SYSID=250)
    del wire.parameters["SYSID_MYGCS"]
    wire.has_station, wire.second = False, (250, 190)
    assert {one.get_srcSystem() for one in wire.flying().run(1)} == {250}
    assert {one.param_index for one in wire.said if one.get_type() == "PARAM_REQUEST_READ"} == {-1}


def test_a_rebooted_autopilot_counts_as_disarmed():
    wire = Wire().flying()
    wire.hear(VEHICLE, "ATTITUDE", *[0] * 7)
    assert (wire.state.status, wire.state.armed) == (VehicleStatus.NOT_READY, False)


def test_attitude_and_depth_come_in_ross_axes():
    """Nose up, right side down and heading east of north, by north-east-down."""
    wire = Wire()
    wire.hear(VEHICLE, "ATTITUDE", 0, 0.1, 0.2, 0.3, 1.0, 2.0, 3.0)
    wire.hear(VEHICLE, "GLOBAL_POSITION_INT", 0, 0, 0, 0, -2500, 0, 0, 0, 0)
    attitude, depth = wire.readings
    assert quat2euler(np.roll(attitude.quaternion, 1)) == pytest.approx((0.1, -0.2, math.pi / 2 - 0.3))
    assert (attitude.rates, attitude.tilt, depth.metres) == ((1.0, -2.0, -3.0), None, 2.5)


def test_an_older_release_tells_its_tilt_in_hundredths_of_a_degree():
    wire = Wire()
    wire.muted = {"GIMBAL_DEVICE_ATTITUDE_STATUS"}
    wire.hear(VEHICLE, "MOUNT_STATUS", 0, 0, -2000, 0, 0)
    wire.run(0.01)
    assert wire.readings[-1].tilt == pytest.approx(math.radians(-20))


def test_it_beats_once_a_second_and_is_a_camera_only_if_asked_to_be():
    beats = Wire({"station.camera": 0}).run(4.5, "HEARTBEAT")
    assert [one.get_srcComponent() for one in beats] == [191] * 5
    assert Wire({"station.camera": 100}).bridge.camera
    for component in (1, 99):
        with pytest.raises(InputError, match="from 100"):
            Wire({"station.camera": component})
