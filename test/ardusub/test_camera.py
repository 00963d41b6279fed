"""The tilt, and boxing a target at the station."""

import math

import numpy as np
import pytest
from ardusub.wire import STATION, Wire

from uvms_vision.ardusub.camera import BoxOrder
from uvms_vision.ranging.sighting import Sighting, View

CAMERA = (1, 105)


def watching(state="idle", box=None):
    wire = Wire()
    wire.bridge.camera.follow(Sighting((View("left", 1, (960, 540), box=box),), state), wire.now)
    return wire


def ask(wire, command, *values, to=CAMERA):
    """The results that the station gets at once."""
    wire.hear(STATION, "COMMAND_LONG", *to, command, 0, *(*values, *[0] * 7)[:7])
    return [ack.result for ack in wire.run(0.01, "COMMAND_ACK")]


def orders(wire):
    return [reading for reading in wire.readings if isinstance(reading, BoxOrder)]


@pytest.mark.parametrize("request_", [(521, 1), (512, 259)])
def test_the_station_finds_a_camera_that_tracks_and_has_no_video(request_):
    wire = watching()
    assert ask(wire, *request_) == [0]
    said = {one.get_type(): one for one in wire.said if one.get_srcComponent() == CAMERA[1]}
    assert (said["HEARTBEAT"].type, said["CAMERA_INFORMATION"].flags) == (30, 1024)
    assert (ask(wire, 522), ask(wire, 511, 30)) == ([0], [3])
    assert [one.mode_id for one in wire.said if one.get_type() == "CAMERA_SETTINGS"] == [1]
    assert (ask(wire, 511, 275, 5e5), ask(wire, 2500), ask(wire, *request_, to=(1, 100))) == ([0], [3], [])


@pytest.mark.parametrize(
    ("command", "box"),
    [
        ((2005, 0.25, 0.5, 0.5, 0.75), (240, 270, 240, 135)),
        ((2005, 1.5, 0.75, 0.5, 0.5), (480, 270, 480, 135)),
        ((2010,), None),
    ],
)
def test_an_order_is_answered_once_the_tracker_has(command, box):
    wire = watching()
    assert ask(wire, *command) == []
    (order,) = orders(wire)
    assert order.box == pytest.approx(box)
    wire.bridge.camera.answer(order, True)
    (ack,) = wire.run(0.01, "COMMAND_ACK")
    assert (ack.command, ack.result, ack.target_component) == (command[0], 0, STATION[1])
    wire.bridge.camera.answer(order, False)
    assert [ack.result for ack in wire.run(0.01, "COMMAND_ACK")] == [4]


def test_a_click_is_denied_with_the_advice_to_drag():
    wire = watching()
    assert (ask(wire, 2004, 0.5, 0.5, 0.016), orders(wire)) == ([2], [])
    assert "drag a box" in "".join(one.text for one in wire.said if one.get_type() == "STATUSTEXT")


def test_a_camera_with_video_is_left_to_answer_each_new_station_first():
    wire = Wire()

    def beats(seconds):
        said = []
        for _ in range(seconds):
            wire.hear((1, 100), "HEARTBEAT", 30, 8, 0, 0, 4)
            said += wire.run(1, "HEARTBEAT")
        return sum(one.get_srcComponent() == CAMERA[1] for one in said)

    for _ in range(2):
        wire.has_station = True
        assert (beats(5), beats(3) > 1) == (0, True)
        wire.has_station = False
        assert (beats(5) > 1, beats(2)) == (True, 0)
    assert CAMERA[1] in {one.get_srcComponent() for one in wire.run(6, "HEARTBEAT")}


def test_a_bad_box_is_denied_and_one_with_no_pictures_put_off():
    wire = watching()
    assert ask(wire, 2005, math.nan, 0, 1, 1) + ask(wire, 2005, 0.5, 0.2, 0.5, 0.4) == [2, 2]
    wire.run(1.1)
    assert (ask(wire, 2005, 0.2, 0.2, 0.4, 0.4), orders(wire)) == ([1], [])


@pytest.mark.parametrize(("state", "shown"), [("tracking", (1, 0.25, 0.75)), ("lost", (2, 0, 0))])
def test_the_station_is_shown_the_box_only_while_it_is_good(state, shown):
    first, *_, last = watching(state, (240, 270, 240, 135)).run(2.1, "CAMERA_TRACKING_IMAGE_STATUS")
    assert (first.tracking_status, first.rec_top_x, first.rec_bottom_y) == shown
    assert last.tracking_status == 0


@pytest.mark.parametrize("length", [10, 42, 92, 120])
def test_long_words_go_in_pieces_that_end_with_a_short_one(length):
    wire = Wire()
    wire.bridge.tell("x" * length)
    pieces = wire.run(0.01, "STATUSTEXT")
    assert "".join(piece.text for piece in pieces) == "Vision: " + "x" * length
    assert len(pieces[-1].text) < 50
    assert {bool(piece.id) for piece in pieces} == {len(pieces) > 1}


def tilts(wire, seconds):
    return [(one.param7, one.param1) for one in wire.run(seconds, "COMMAND_LONG") if one.command == 205]


def test_the_tilt_follows_the_target_only_in_flight_and_then_goes_back_to_the_pilot():
    wire = Wire()
    wire.bridge.mount.look_at(np.array([0, math.sin(0.4), math.cos(0.4)]))
    assert tilts(wire, 1) == []
    assert tilts(wire.flying(), 1)[-1] == pytest.approx((2, -math.degrees(0.4)), abs=3)
    wire.is_autonomous = False
    assert [mode for mode, _ in tilts(wire, 2)] == [3] * 3


def test_notices_that_come_together_are_all_told_under_numbers_of_their_own():
    wire = Wire()
    for letter in "ab":
        wire.bridge.tell(letter * 60)
    assert len({piece.id for piece in wire.run(0.01, "STATUSTEXT")}) == 2


@pytest.mark.parametrize(
    ("rate", "seconds", "degrees"), [(0.2, 1, 11.5), (-9.0, 1, -28.6), (9.0, 3, 45), (math.nan, 1, None)]
)
def test_the_operator_aims_the_camera_within_its_limits_and_it_is_given_back_when_they_stop(
    rate, seconds, degrees
):
    wire, said = Wire(), []
    wire.run(1)
    for _ in range(10 * seconds):
        wire.bridge.mount.aim(rate, wire.now)
        said += tilts(wire, 0.1)
    assert (said[-1] if said else None) == (degrees and pytest.approx((2, degrees), rel=0.15))
    tilts(wire, 0.3)
    assert [mode for mode, _ in tilts(wire, 2)][-3:] == [3] * 3 * bool(degrees)


def test_a_tilt_that_is_no_longer_told_is_neither_published_nor_commanded():
    wire = Wire().flying()
    wire.muted = {"GIMBAL_DEVICE_ATTITUDE_STATUS"}
    wire.run(5.5)
    assert [one.tilt for one in wire.readings if hasattr(one, "tilt")][-1] is None
    assert tilts(wire, 1) == []
