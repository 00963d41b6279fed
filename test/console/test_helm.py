import json

import pytest
from console.test_server import Log
from hypothesis import given, settings
from hypothesis import strategies as st

from uvms_vision.console.helm import Helm
from uvms_vision.console.protocol import Order, Pulse, parse
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError

AHEAD = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@pytest.fixture
def log():
    return Log()


@pytest.fixture
def helm(log):
    helm = Helm(log, ConsoleSettings())
    for page in ("pilot", "watcher"):
        helm.join(page, 10.0)
    helm.pulse("pilot", Pulse(10.0, AHEAD), 10.0)
    assert log.pop().velocity[0] == 0.4
    return helm


def give(helm, page, name, now=10.0, seen=None):
    helm.order(page, Order(name, now if seen is None else seen), now, lambda _: None)


def test_a_watcher_can_only_stop(helm, log):
    helm.pulse("watcher", Pulse(10.0, AHEAD), 10.0)
    helm.pulse("watcher", Pulse(10.0, None), 10.0)
    for name in ("hand_over", "take_back", "clear_stop", "select", "release", "halt", "give_up", "claim"):
        with pytest.raises(InputError, match="console"):
            give(helm, "watcher", name)
    give(helm, "watcher", "stop")
    helm.leave("watcher")
    assert [order.name for order in log] == ["stop"]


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
    assert log == ["halt"]
    give(helm, "watcher", "claim")
    helm.pulse("watcher", Pulse(10.0, AHEAD), 10.0)
    assert log[-1].velocity[0] == 0.4


@pytest.mark.parametrize("seen", [9.5, 11.0])
def test_input_that_a_stall_held_up_can_only_stop(helm, log, seen):
    helm.pulse("pilot", Pulse(seen, AHEAD), 10.0)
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
