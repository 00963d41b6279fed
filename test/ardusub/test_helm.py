"""Sharing the thrusters with the pilot."""

import math

import pytest
from ardusub.wire import AHEAD, AT_REST, STATION, VEHICLE, Wire, sticks

from uvms_vision.ardusub.bridge import PilotHeard
from uvms_vision.ardusub.thrust import NEUTRAL
from uvms_vision.errors import InputError
from uvms_vision.mission.state import STILL
from uvms_vision.mission.vehicle_check import VehicleStatus


def alone(**parameters):
    wire = Wire({"station.joystick": "none"}, **parameters)
    wire.has_station = False
    return wire


def thrusts(messages):
    return [message for message in messages if sticks(message) != NEUTRAL]


def test_it_answers_each_resting_message_at_once_and_says_nothing_else_as_the_station():
    wire = Wire().flying()
    assert [round(one.at * 100) % 4 for one in wire.run(2)] == [0] * 50
    assert {one.get_type() for one in wire.said if one.get_srcSystem() == 255} == {"MANUAL_CONTROL"}
    assert {one.get_srcComponent() for one in wire.said}.isdisjoint({190, 240})


def test_it_never_arms_presses_a_button_or_sets_a_mode_or_a_parameter():
    wire = Wire().flying()
    wire.is_armed, wire.mode = False, 19
    wire.run(6)
    names = {
        "HEARTBEAT",
        "MANUAL_CONTROL",
        "COMMAND_LONG",
        "PARAM_REQUEST_READ",
        "CAMERA_TRACKING_IMAGE_STATUS",
    }
    assert {one.get_type() for one in wire.said} == names
    assert {getattr(one, "command", 511) for one in wire.said} == {205, 511, 512}
    assert not any(getattr(one, "buttons", 0) for one in wire.said)


@pytest.mark.parametrize("moved", [(200, 0, 500, 0), (0, -200, 500, 0), (0, 0, 400, 0), (0, 0, 500, 200)])
def test_one_moved_stick_silences_it_until_the_supervisor_has_given_up(moved):
    wire = Wire().flying()
    wire.sticks = moved
    assert wire.run(0.04) == []
    wire.sticks = AT_REST
    assert wire.run(2) == []
    assert wire.state.status == VehicleStatus.PILOT_DRIVES
    wire.velocity, wire.is_autonomous = STILL, False
    assert wire.run(0.1) == []
    assert wire.state.status == VehicleStatus.READY


def test_a_held_button_is_not_interrupted_and_only_the_chosen_one_hands_over_once():
    wire = Wire({"station.hand_over_button": 3}).flying()
    for wire.buttons in (1, 9):
        assert wire.run(0.4) == []
    assert wire.readings.count(PilotHeard(True)) == 1
    wire.buttons = 0
    assert thrusts(wire.run(0.1))


def test_a_button_that_is_found_down_hands_nothing_over():
    wire = Wire({"station.hand_over_button": 3})
    wire.buttons = 8
    wire.run(1)
    assert PilotHeard(True) not in wire.readings


def test_a_lost_station_gets_no_thrust_then_neutral_then_silence_for_the_failsafes():
    wire = Wire().flying()
    wire.run(0.02)
    wire.has_station, lost_at = False, wire.now
    said = wire.run(3)
    assert [sticks(one) for one in said] == [NEUTRAL] * 3
    assert said[-1].at - lost_at < 0.45
    assert wire.state.reason == "the station's joystick is not heard"


def test_a_station_whose_sticks_do_not_reach_it_is_not_overruled():
    wire = Wire()
    wire.sticks, wire.velocity = None, AHEAD
    assert wire.run(2) == []
    assert wire.state.status == VehicleStatus.NOT_READY


def test_without_sticks_by_choice_the_stations_heartbeat_is_needed():
    wire = Wire({"station.joystick": "none"})
    wire.sticks = None
    wire.flying().has_station = False
    wire.run(2.6)
    assert (wire.run(1), wire.state.reason) == ([], "the station is not heard")


@pytest.mark.parametrize("silent", ["velocity", "is_autonomous"])
def test_a_silent_supervisor_gives_neutral_within_half_a_second(silent):
    wire = alone().flying()
    setattr(wire, silent, None)
    silent_at, said = wire.now, wire.run(2)
    assert [sticks(one) for one in said[-3:]] == [NEUTRAL] * 3
    assert said[-1].at - silent_at < 0.5


def test_a_command_that_is_not_finite_stops_the_vehicle():
    wire = alone().flying()
    wire.velocity = None
    with pytest.raises(InputError, match="not finite"):
        wire.bridge.helm.command((math.nan,) * 6, wire.now)
    assert sticks(wire.run(0.05)[0]) == NEUTRAL


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("is_armed", False, "disarmed"),
        ("mode", 19, "is in MANUAL"),
        ("mode", None, "not heard"),
        ("values", {"InputHold": 1}, "input hold"),
        ("values", {"RollPitch": 1}, "roll and pitch"),
    ],
)
def test_a_vehicle_that_would_not_obey_is_not_driven_even_once_it_would_again(name, value, reason):
    wire = Wire().flying()
    before = getattr(wire, name)
    setattr(wire, name, value)
    wire.run(0.6)
    setattr(wire, name, {**before, "InputHold": 0, "RollPitch": 0} if name == "values" else before)
    assert wire.run(1) == []
    assert reason in wire.state.reason


@pytest.mark.parametrize(
    ("name", "value"),
    [("FS_PILOT_INPUT", 0), ("FS_GCS_ENABLE", 0), ("FS_PILOT_TIMEOUT", 3), ("SYSID_MYGCS", 1)],
)
def test_an_unsafe_parameter_is_named(name, value):
    wire = alone(**{name: value})
    wire.run(1.2)
    assert (wire.state.status, name in wire.state.reason) == (VehicleStatus.NOT_READY, True)


def test_a_failsafe_that_is_switched_off_in_flight_ends_it_without_the_supervisor():
    wire = Wire().flying()
    wire.hear(VEHICLE, "PARAM_VALUE", b"FS_GCS_ENABLE", 0, 9, 1, 0)
    assert not thrusts(wire.run(0.5))


def test_only_the_failsafes_parameters_must_be_known_and_again_after_a_reboot():
    wire = Wire()
    del wire.parameters["ACRO_YAW_P"], wire.parameters["FS_PILOT_INPUT"]
    wire.run(2)
    assert "not yet told its FS_PILOT_INPUT" in wire.state.reason
    wire.parameters["FS_PILOT_INPUT"] = 1
    wire.run(1.1)
    assert wire.state.status == VehicleStatus.READY
    wire.hear(VEHICLE, "ATTITUDE", *[0] * 7)
    assert not wire.bridge.autopilot.parameters


def test_other_components_and_sticks_for_another_vehicle_change_nothing():
    wire = Wire().flying()
    wire.hear((1, 100), "HEARTBEAT", 30, 8, 0, 0, 4)
    wire.hear((2, 1), "HEARTBEAT", 12, 3, 0, 19, 4)
    wire.hear(STATION, "MANUAL_CONTROL", 2, 900, 0, 500, 0, 0)
    assert wire.state.status == VehicleStatus.READY


def test_ross_left_and_anticlockwise_change_sign_and_no_stick_leaves_its_range():
    x, y, z, r = sticks(Wire().flying((0.2, 0.2, 0.1, 0, 0, 0.1)).run(0.04)[0])
    assert (x > 0, y < 0, z > 596, r < -100) == (True,) * 4
    wire = Wire()
    wire.values["PilotGain"] = 0.1
    assert sticks(wire.flying((-1e300, 0, -1e300, 0, 0, -1e300)).run(0.04)[0]) == (-1000, 0, 0, 1000)


def test_the_pilots_gain_does_not_change_the_pulse():
    full = Wire()
    full.values["PilotGain"] = 1.0
    assert Wire().flying().run(0.04)[0].x == pytest.approx(2 * full.flying().run(0.04)[0].x, abs=1)


@pytest.mark.parametrize(("moved", "takes_over"), [(80, False), (82, True)])
@pytest.mark.parametrize("axis", ["x", "y", "z", "r", "s", "t"])
def test_each_stick_takes_over_just_beyond_its_rest(axis, moved, takes_over):
    wire = Wire().flying()
    fields = {"x": 0, "y": 0, "z": 500, "r": 0, axis: 500 - moved // 2 if axis == "z" else -moved}
    wire.hear(STATION, "MANUAL_CONTROL", target=1, buttons=0, **fields)
    assert (wire.state.status == VehicleStatus.PILOT_DRIVES) == takes_over


@pytest.mark.parametrize(("timeout", "is_ready"), [(1.0, True), (1.01, False)])
def test_the_longest_pilot_timeout(timeout, is_ready):
    wire = Wire(FS_PILOT_TIMEOUT=timeout)
    wire.run(1.2)
    state = wire.state
    assert (state.status == VehicleStatus.READY, state.mode, state.armed) == (is_ready, "ALT_HOLD", True)


@pytest.mark.parametrize(("before", "after"), [({"PilotGain": 0.5}, {}), ({}, {"InputHold": 0})])
def test_a_gain_that_is_not_told_refuses_a_hand_over(before, after):
    wire = Wire()
    for wire.values in (before, after):
        wire.run(2.6)
    assert wire.state.reason == "the autopilot does not tell the pilot's gain"


@pytest.mark.parametrize(("is_attended", "has_joystick"), [(True, False), (False, False), (True, True)])
def test_neutral_keeps_the_failsafe_quiet_only_for_a_pilot_at_our_console(is_attended, has_joystick):
    wire = Wire() if has_joystick else alone()
    wire.is_attended = is_attended
    said = [sticks(one) for one in wire.run(2)]
    assert set(said) <= {NEUTRAL}
    assert 38 < len(said) <= 50 if is_attended and not has_joystick else not said


def test_each_drive_starts_from_rest_and_eases_off_once_it_is_up_to_speed():
    wire = Wire()
    wire.run(1.2)
    for _ in range(2):
        wire.velocity = AHEAD
        first, *_, last = wire.run(3)
        assert first.x > 1.3 * last.x > 0
        wire.velocity = STILL
        wire.run(0.1)
