import json

import pytest
from console.vehicle_log import Log
from hypothesis import given, settings
from hypothesis import strategies as st

from uvms_vision.console.control_owner import ControlOwner
from uvms_vision.console.protocol import Order, Pulse, parse
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks

AHEAD = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
CENTRED = (0.0,) * 6


@pytest.fixture
def log():
    return Log()


@pytest.fixture
def helm(log):
    helm = ControlOwner(log, ConsoleSettings())
    for page in ("pilot", "watcher"):
        helm.join(page, 10.0)
    helm.pulse("pilot", Pulse(10.0, AHEAD), 10.0)
    assert log.pop().velocity[0] == 0.4
    return helm


def give(helm, page, name, now=10.0, seen=None):
    helm.order(page, Order(name, now if seen is None else seen), now, lambda _: None)


def test_a_watcher_can_only_stop_and_take_back(helm, log):
    helm.pulse("watcher", Pulse(10.0, AHEAD), 10.0)
    helm.pulse("watcher", Pulse(10.0, None), 10.0)
    for name in ("hand_over", "clear_stop", "select", "release", "halt", "give_up", "claim"):
        with pytest.raises(InputError, match="console"):
            give(helm, "watcher", name)
    give(helm, "watcher", "stop")
    give(helm, "watcher", "take_back")
    helm.leave("watcher")
    assert [order.name for order in log] == ["stop", "take_back"]


@pytest.mark.parametrize(
    "event",
    [
        lambda helm: helm.leave("pilot"),
        lambda helm: helm.pulse("pilot", Pulse(10.0, None), 10.0),
        lambda helm: give(helm, "pilot", "halt"),
        lambda helm: give(helm, "pilot", "give_up"),
        lambda helm: give(helm, "watcher", "claim", 12.1),
    ],
)
def test_the_vehicle_halts_when_its_pilot_goes(helm, log, event):
    event(helm)
    assert log == ["halt"]


def test_a_halt_is_obeyed_straight_after_another(helm, log):
    give(helm, "pilot", "halt")
    give(helm, "pilot", "halt")
    assert log == ["halt", "halt"]


def test_a_watcher_must_claim_a_free_helm(helm, log):
    helm.leave("pilot")
    helm.pulse("watcher", Pulse(10.0, AHEAD), 10.0)
    with pytest.raises(InputError, match="only watches"):
        give(helm, "watcher", "hand_over")
    assert log == ["halt"]
    give(helm, "watcher", "claim")
    helm.pulse("watcher", Pulse(10.0, AHEAD), 10.0)
    assert log[-1].velocity[0] == 0.4


@pytest.mark.parametrize(
    ("touch", "kept_until"),
    [
        (lambda helm: None, 0),
        (lambda helm: give(helm, "screen", "stop", 1.0), 0),
        (lambda helm: give(helm, "screen", "select", 1.0), 61),
        (lambda helm: helm.pulse("screen", Pulse(1.0, AHEAD), 1.0), 61),
    ],
)
def test_a_page_keeps_the_helm_only_while_somebody_uses_it(log, touch, kept_until):
    helm = ControlOwner(log, ConsoleSettings())
    helm.join("screen", 0.0)
    touch(helm)
    for now in range(1, kept_until + 2):
        helm.pulse("screen", Pulse(now, CENTRED), now)
        assert helm.is_free(now) == (now > kept_until)
    give(helm, "pilot", "claim", now)
    assert (helm.holder, log[-1]) == ("pilot", "halt")
    with pytest.raises(InputError, match="another console has the helm"):
        give(helm, "screen", "claim", now + 2)


def test_a_page_that_watches_over_a_hold_keeps_the_helm(helm, log):
    log.is_autonomous = True
    for now in range(11, 200):
        helm.pulse("pilot", Pulse(now, CENTRED), now)
    with pytest.raises(InputError, match="another console has the helm"):
        give(helm, "watcher", "claim", now)
    assert "halt" not in log


def test_a_gamepads_stick_counts_as_off_centre_with_the_deadman_up(helm, log):
    for touched in (True, False):
        text = json.dumps({"type": "pulse", "seen": 10.0, "sticks": CENTRED, "touched": touched})
        helm.pulse("pilot", parse(text), 10.0)
    assert log == [Sticks(touched=True), Sticks()]


def test_a_page_does_not_inherit_the_last_ones_use(helm):
    helm.leave("pilot")
    helm.join("screen", 10.0)
    assert (helm.holder, helm.is_free(10.0)) == ("screen", True)


def test_only_a_page_that_was_steering_halts_the_vehicle_by_going(log):
    helm = ControlOwner(log, ConsoleSettings())
    helm.join("pilot", 0.0)
    helm.pulse("pilot", Pulse(0.0, None), 0.0)
    assert not log
    for sticks in (CENTRED, None, None):
        helm.pulse("pilot", Pulse(0.0, sticks), 0.0)
    helm.leave("pilot")
    assert log[1:] == ["halt"]


@pytest.mark.parametrize("name", ["hand_over", "clear_stop"])
def test_an_order_given_before_a_watchers_stop_does_not_undo_it(helm, log, name):
    give(helm, "watcher", "stop", 10.2)
    with pytest.raises(InputError, match="overruled"):
        give(helm, "pilot", name, 10.3, seen=10.1)
    give(helm, "pilot", "select", 10.3, seen=10.1)
    give(helm, "pilot", "stop", 10.3)
    give(helm, "pilot", name, 10.3, seen=10.2)
    assert [order.name for order in log] == ["stop", "select", "stop", name]


@pytest.mark.parametrize("name", ["stop", "hand_over"])
def test_a_refusal_finds_its_way_back(helm, name):
    refusals = []
    helm.order("pilot", Order(name, 10.0), 10.0, refusals.append)
    assert len(refusals) == 1


def test_a_stick_that_was_held_through_a_stall_must_be_centred_first(helm, log):
    helm.pulse("pilot", Pulse(9.0, AHEAD), 10.0)
    for sticks in (AHEAD, AHEAD, CENTRED, AHEAD):
        helm.pulse("pilot", Pulse(10.0, sticks), 10.0)
    assert log[:4] == ["halt", Sticks(touched=True), Sticks(touched=True), Sticks()]
    assert log[4].velocity[0] == 0.4


def test_input_is_fresh_up_to_the_limit(log):
    helm = ControlOwner(log, ConsoleSettings(max_delay=0.5))
    helm.join("pilot", 10.0)
    give(helm, "pilot", "hand_over", seen=9.5)
    assert log[0].name == "hand_over"


@pytest.mark.parametrize("seen", [9.5, 11.0])
def test_input_that_a_stall_held_up_can_only_stop(helm, log, seen):
    helm.pulse("pilot", Pulse(seen, CENTRED), 10.0)
    for _ in range(2):
        helm.pulse("pilot", Pulse(seen, AHEAD), 10.0)
        assert log.pop() == "halt"
    for name in ("hand_over", "clear_stop"):
        with pytest.raises(InputError, match="too slow"):
            give(helm, "pilot", name, seen=seen)
    for name in ("take_back", "stop"):
        give(helm, "pilot", name, seen=seen)
    assert [order.name for order in log] == ["take_back", "stop"]


@pytest.mark.parametrize(
    "text",
    [
        "[" * 1000,
        '{"type":"pulse","seen":1,"sticks":[NaN,0,0,0,0,0]}',
        '{"type":"pulse","seen":1,"sticks":[2,0,0,0,0,0]}',
        '{"type":"select","seen":1,"eye":"left","stamp":"-1","box":[0,0,9,9]}',
        '{"type":"select","seen":1,"eye":"left","stamp":"99999999999999999999","box":[0,0,9,9]}',
        '{"type":"select_marker","seen":1,"name":"\\ud800"}',
        '{"type":"shut_down","seen":1}',
    ],
)
def test_a_bad_message_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize(
    ("fields", "more"),
    [
        *(
            ({"type": name}, {})
            for name in ("stop", "take_back", "hand_over", "clear_stop", "halt", "release")
        ),
        ({"type": "set_size", "size": 0.24}, {"size": 0.24}),
        ({"type": "select_marker", "name": "valve"}, {"marker": "valve"}),
    ],
)
def test_an_order_keeps_its_name_its_time_and_its_value(fields, more):
    assert parse(json.dumps({**fields, "seen": 7.5})) == Order(fields["type"], 7.5, **more)


@pytest.mark.parametrize("stamp", [0, 2**31 * 10**9 - 1])
def test_a_box_takes_every_stamp_that_a_message_can_hold_and_no_other(stamp):
    fields = {"type": "select", "seen": 1, "eye": "left", "box": [0, 0, 9, 9]}
    assert parse(json.dumps({**fields, "stamp": str(stamp)})).selection.stamp_ns == stamp
    with pytest.raises(InputError, match="not one that the console knows"):
        parse(json.dumps({**fields, "stamp": str(stamp + 1 if stamp else -1)}))


ATOMS = st.none() | st.integers() | st.floats() | st.sampled_from(["", "left", "12", "²"])
VALUES = ATOMS | st.lists(ATOMS, max_size=6)
TYPES = st.sampled_from(["pulse", "shown", "select", "select_marker", "stop"]) | VALUES


@settings(derandomize=True, deadline=None, suppress_health_check=["too_slow"])
@given(
    st.fixed_dictionaries(
        {"type": TYPES, **dict.fromkeys(("seen", "sticks", "eye", "stamp", "box", "name"), VALUES)}
    )
)
def test_any_message_is_understood_or_refused(fields):
    try:
        message = parse(json.dumps(fields))
    except InputError:
        return
    assert fields["type"] == getattr(message, "name", type(message).__name__.lower())
