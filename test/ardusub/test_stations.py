"""More than one ground station, and the button that hands over."""

import pytest
from ardusub.wire import AT_REST, STATION, Wire

from uvms_vision.ardusub.bridge import PilotHeard
from uvms_vision.mission.state import STILL
from uvms_vision.mission.vehicle_check import VehicleStatus

SECOND = (255, 240)
MOVED = (300, 0, 500, 0)
BUTTON = {"station.hand_over_button": 3}


def with_second(address=SECOND, settings=BUTTON, **parameters):
    wire = Wire(settings, **parameters)
    wire.second = address
    return wire


def hand_overs(wire):
    return wire.readings.count(PilotHeard(True))


def land(wire):
    wire.velocity, wire.is_autonomous = STILL, False
    wire.run(0.5)


def test_by_default_nothing_is_driven_until_a_joystick_is_heard():
    wire = Wire()
    wire.has_station, wire.velocity = False, (0.2, *STILL[1:])
    assert (wire.run(3), wire.state.reason) == ([], "the station's joystick is not heard")


@pytest.mark.parametrize(("has_station", "is_driven"), [(False, True), (True, False)])
def test_auto_needs_a_joystick_once_a_station_is_heard(has_station, is_driven):
    wire = Wire({"station.joystick": "auto"})
    wire.has_station, wire.sticks, wire.velocity = has_station, None, (0.2, *STILL[1:])
    wire.run(0.1)
    assert bool(wire.run(1)) == is_driven


def test_each_stations_resting_sticks_are_answered():
    assert len(with_second().flying().run(2)) == 100


@pytest.mark.parametrize("address", [SECOND, STATION])
def test_a_held_button_hands_over_once_beside_a_station_at_rest(address):
    wire = with_second(address)
    wire.run(1.2)
    wire.buttons = 8
    wire.run(1)
    assert hand_overs(wire) == 1


def test_a_button_that_is_held_at_a_station_that_has_gone_is_not_waited_for():
    wire = with_second()
    wire.second_buttons = 1
    wire.run(0.5)
    wire.second, wire.sticks = None, MOVED
    wire.run(0.1)
    wire.sticks = AT_REST
    assert wire.flying().run(0.1)


@pytest.mark.parametrize("touch", [{}, {"buttons": 1}, {"sticks": MOVED}])
def test_another_stations_resting_sticks_do_not_hide_the_loss_of_the_pilots(touch):
    wire = with_second()
    vars(wire).update(touch)
    wire.run(0.1)
    wire.buttons, wire.sticks = 0, AT_REST
    wire.flying().has_station = False
    wire.run(0.35)
    assert wire.run(2) == []
    land(wire)
    assert (wire.state.status, wire.state.reason) == (
        VehicleStatus.NOT_READY,
        "one of the stations has fallen silent",
    )
    wire.second_sticks = MOVED
    wire.run(0.1)
    wire.second_sticks = AT_REST
    assert wire.flying().state.status == VehicleStatus.READY


def test_a_station_that_nobody_flies_from_may_leave():
    wire = with_second()
    wire.buttons = 1
    wire.run(0.1)
    wire.buttons = 0
    wire.flying().second = None
    assert len(wire.run(2)) == 50


@pytest.mark.parametrize(("system", "takes_over"), [(249, False), (250, True), (252, True), (253, False)])
def test_a_stick_takes_over_from_any_system_that_the_autopilot_obeys(system, takes_over):
    wire = Wire(SYSID_MYGCS=250, MAV_GCS_SYSID_HI=252)
    wire.has_station, wire.second = False, (251, 190)
    wire.flying().hear((system, 190), "MANUAL_CONTROL", 1, *MOVED, 0)
    assert (wire.state.status == VehicleStatus.PILOT_DRIVES) == takes_over


def test_two_stations_under_one_address_are_told_by_their_counters():
    wire = with_second(STATION)
    wire.counts = True
    wire.run(2)
    assert (wire.state.status, wire.state.reason) == (
        VehicleStatus.NOT_READY,
        "two stations send sticks under one address",
    )
    wire.second = None
    wire.run(1.1)
    assert len(wire.flying().run(12)) == 300  # The counter comes round, which is no step back.


@pytest.mark.parametrize(
    ("parameters", "hands_over"),
    [
        ({"BTN3_FUNCTION": 0}, True),
        ({"BTN3_FUNCTION": 91, "BTN3_SFUNCTION": 96, "BTN4_FUNCTION": 33}, True),
        ({"BTN3_FUNCTION": 33}, False),
        ({"BTN3_FUNCTION": 97}, False),
        ({"BTN3_FUNCTION": 0, "BTN3_SFUNCTION": 90}, False),
    ],
)
def test_a_button_with_a_function_on_the_vehicle_does_not_hand_over(parameters, hands_over):
    wire = Wire(BUTTON, **parameters)
    wire.run(1.2)
    wire.buttons = 8
    told = "".join(piece.text for piece in wire.run(0.5, "STATUSTEXT"))
    assert (hand_overs(wire), "set BTN3_" in told, bool(told)) == (hands_over, not hands_over, not hands_over)


@pytest.mark.parametrize("button", [0, 15, 16, 31])
def test_any_of_the_32_buttons_can_hand_over_and_no_other_does(button):
    wire = Wire({"station.hand_over_button": button})
    for wire.buttons in (0, 0, (2**32 - 1) ^ 1 << button, 0):
        wire.run(0.2)
    assert hand_overs(wire) == 0
    for wire.buttons in (1 << button, 0, 1 << button):
        wire.run(0.2)
    assert hand_overs(wire) == 2


def test_a_button_that_is_down_after_a_gap_hands_nothing_over():
    wire = Wire(BUTTON)
    wire.run(1)
    wire.has_station = False
    wire.run(0.4)
    wire.has_station, wire.buttons = True, 8
    wire.run(1)
    assert hand_overs(wire) == 0


def test_a_held_button_hands_over_once_from_a_station_that_sends_seldom():
    wire = Wire(BUTTON)
    wire.sticks = None
    for buttons in (0, 0, 8, 8, 8):
        wire.run(0.2)
        wire.hear(STATION, "MANUAL_CONTROL", 1, *AT_REST, buttons)
    assert hand_overs(wire) == 1


def test_button_0_is_checked_like_any_other():
    wire = Wire({"station.hand_over_button": 0}, BTN0_FUNCTION=33)
    wire.run(0.1)
    assert "BTN0_FUNCTION" in wire.bridge.autopilot.button_conflict


def test_a_joystick_that_is_heard_is_heeded_even_if_the_setting_says_that_there_is_none():
    wire = Wire({"station.joystick": "none"}).flying()
    wire.sticks = None
    wire.run(0.35)
    assert wire.state.reason == "the station's joystick is not heard"


def test_with_no_joystick_a_station_that_beats_is_no_obstacle():
    wire = Wire({"station.joystick": "none"})
    wire.sticks = None
    wire.run(4)
    assert wire.state.status == VehicleStatus.READY


@pytest.mark.parametrize("steps_back", [3, 4])
def test_a_few_packets_out_of_order_are_not_a_second_station(steps_back):
    wire = Wire()
    wire.run(1.2)
    for counter in range(-1, -1 - steps_back, -1):
        wire.hear(STATION, "MANUAL_CONTROL", 1, *AT_REST, 0, counter=counter)
    assert (wire.state.status == VehicleStatus.READY) == (steps_back == 3)
