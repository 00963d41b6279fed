"""The deck's end of the link, on a wire that takes notes and answers only when told to."""

import pytest

from uvms_vision.console.protocol import Order
from uvms_vision.console.relay import Relay
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.state import NO_AIM, STILL, Cause

AHEAD, UP, CENTRED = Sticks((0.4, *STILL[1:])), Sticks(aim=(0.5, 0.0)), Sticks()
TICK = 0.0625


class Deck:
    def __init__(self):
        self.now, self.is_served, self.beats = 50.0, True, 0
        self.drives, self.aims, self.inputs, self.calls, self.abandoned, self.refusals = (
            [] for _ in range(6)
        )
        self.send_drive, self.send_aim, self.send_input = (
            self.drives.append,
            self.aims.append,
            self.inputs.append,
        )
        self.abandon = self.abandoned.append
        self.relay = Relay(self, 7, patience=2.0, max_delay=0.4)
        self.hear()

    def send_heartbeat(self):
        self.beats += 1

    def call(self, order, on_answer):
        if self.is_served:
            self.calls.append((order.name, on_answer))
        return self.is_served

    @property
    def called(self):
        return [name for name, _ in self.calls]

    def answer(self, index=-1, refusal=None):
        self.calls[index][1](refusal)

    def hear(self, cause=Cause.TAKEN_BACK, is_present=True):
        self.relay.hear(cause, is_present, self.now)

    def give(self, name, **fields):
        self.relay.order(Order(name, **fields), self.refusals.append, self.now)

    def steer(self, sticks):
        self.relay.steer(sticks, self.now)
        return self.inputs[-1]

    def wait(self, seconds, is_heard=True):
        """Returns what was sent meanwhile."""
        self.inputs.clear()
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if is_heard:
                self.hear()
            self.relay.work(self.now)
        return self.inputs


@pytest.fixture
def deck():
    return Deck()


@pytest.mark.parametrize("name", ["stop", "take_back"])
@pytest.mark.parametrize("is_served", [True, False])
def test_an_order_to_stop_is_repeated_until_it_is_confirmed(deck, name, is_served):
    deck.is_served = is_served
    deck.wait(1, is_heard=False)
    deck.give(name)
    said = ConsoleInput(7, **{name: True})
    assert deck.inputs == [said]
    assert deck.wait(5, is_heard=False) == [said] * 80
    assert deck.refusals == [f"{'no answer from' if is_served else 'nothing serves'} mission/{name}"]
    deck.is_served = True
    deck.calls.clear()
    deck.wait(1)
    assert deck.called == [name] * 2
    deck.answer()
    assert not deck.wait(1)


@pytest.mark.parametrize(("freeing", "name"), [("clear_stop", "stop"), ("hand_over", "take_back")])
def test_an_answer_confirms_nothing_while_the_opposite_order_is_on_its_way(deck, freeing, name):
    deck.give(freeing)
    deck.give(name)
    deck.answer(1)
    deck.answer(0)
    assert getattr(deck.wait(0.5)[-1], name)
    deck.answer(2)
    assert not deck.wait(1)


def test_the_answer_to_an_earlier_or_abandoned_call_confirms_nothing(deck):
    deck.give("stop")
    deck.give("stop")
    deck.answer(0)
    deck.wait(2.25)
    deck.answer(1)
    assert (deck.relay.owes_stop, deck.abandoned) == (True, ["stop"])


def test_a_stop_and_a_take_back_are_confirmed_apart(deck):
    for name in ("stop", "take_back"):
        deck.give(name)
    deck.answer(0)
    assert deck.wait(TICK) == [ConsoleInput(7, take_back=True)]


def test_nothing_drives_or_frees_the_vehicle_while_a_stop_is_owed(deck):
    deck.steer(AHEAD)
    deck.give("stop")
    assert deck.steer(AHEAD).stop
    assert (deck.drives, deck.beats) == ([AHEAD.velocity, STILL], 1)
    deck.steer(CENTRED)
    deck.give("clear_stop")
    deck.give("hand_over")
    assert deck.refusals == ["the vehicle has not yet confirmed the stop"] * 2
    deck.give("select")
    assert deck.called == ["take_back", "stop", "select"]


@pytest.mark.parametrize("name", ["hand_over", "clear_stop"])
def test_an_order_that_frees_the_vehicle_goes_now_or_never(deck, name):
    deck.give(name)
    deck.give("select")
    deck.wait(0.375, is_heard=False)
    assert not deck.abandoned
    said = deck.wait(TICK, is_heard=False)
    assert (deck.abandoned, any(one.take_back for one in said)) == ([name], name == "hand_over")
    deck.give(name)
    deck.hear()
    deck.steer(AHEAD)
    deck.give(name)
    assert deck.refusals == [
        f"no answer from mission/{name}",
        "the supervisor is not heard",
        "a stick is off centre",
    ]
    assert deck.called.count(name) == 1


def test_a_refusal_is_passed_on(deck):
    deck.give("hand_over")
    deck.answer(refusal="no range")
    assert (deck.refusals, deck.wait(3), deck.abandoned) == (["no range"], [], [])


def test_a_tap_is_owed_as_a_take_back_until_a_hand_over_has_left(deck):
    assert deck.steer(CENTRED) == ConsoleInput(7)
    assert deck.steer(UP) == ConsoleInput(7, UP, take_back=True)
    deck.steer(UP)
    assert deck.steer(CENTRED).take_back
    deck.steer(CENTRED)
    assert (deck.aims, deck.drives, deck.called) == ([UP.aim, UP.aim, NO_AIM], [], ["take_back"])
    deck.give("select")
    deck.is_served = False
    deck.give("hand_over")
    assert deck.steer(CENTRED).take_back
    deck.is_served = True
    deck.give("hand_over")
    assert not deck.steer(CENTRED).take_back


def test_repeats_do_not_keep_a_silent_pages_stick_alive(deck):
    deck.steer(AHEAD)
    assert [said.sticks for said in deck.wait(0.25)] == [AHEAD, AHEAD, CENTRED, CENTRED]
    assert deck.beats == 1


def test_a_repeat_with_centred_sticks_does_not_free_one_that_was_held_through_a_cut(deck):
    deck.wait(0.5, is_heard=False)
    assert deck.steer(AHEAD).sticks == AHEAD
    deck.wait(0.25)
    assert [deck.steer(sticks).sticks for sticks in (AHEAD, AHEAD, CENTRED, AHEAD)] == [CENTRED] * 3 + [AHEAD]


def test_a_halt_centres_the_sticks_and_is_no_heartbeat(deck):
    deck.steer(AHEAD)
    deck.answer()
    deck.relay.halt(deck.now)
    assert (deck.inputs[-1], deck.drives[-1], deck.beats) == (ConsoleInput(7, take_back=True), STILL, 1)


@pytest.mark.parametrize(
    "cut",
    [
        lambda deck: deck.wait(0.5, is_heard=False),
        lambda deck: (deck.wait(0.5, is_heard=False), deck.hear()),
        lambda deck: deck.hear(is_present=False),
    ],
)
def test_after_a_cut_only_the_consoles_own_topic_carries_a_held_stick(deck, cut):
    deck.steer(AHEAD)
    cut(deck)
    assert deck.steer(AHEAD).sticks == AHEAD
    assert deck.relay.awaits_centre
    deck.hear()
    for sticks in (AHEAD, CENTRED, AHEAD):
        deck.steer(sticks)
    assert deck.drives == [AHEAD.velocity, STILL, AHEAD.velocity]


def test_the_pilot_drives_before_the_supervisor_has_been_heard_or_has_heard_anyone(deck):
    deck.relay = Relay(deck, 7, patience=2.0, max_delay=0.4)
    assert not deck.steer(AHEAD).blind
    for _ in range(2):
        deck.hear(is_present=False)
        deck.steer(AHEAD)
    assert (deck.drives, deck.relay.awaits_centre) == ([AHEAD.velocity] * 3, False)


def test_a_pilot_who_does_not_hear_the_vehicle_says_so(deck):
    deck.wait(2, is_heard=False)
    assert not deck.steer(CENTRED).blind
    deck.wait(TICK, is_heard=False)
    assert deck.steer(CENTRED).blind


@pytest.mark.parametrize(
    ("causes", "is_owed"),
    [
        ([Cause.EMERGENCY_STOP, Cause.STARTED], True),
        ([Cause.EMERGENCY_STOP, Cause.STOP_CLEARED, Cause.STARTED], False),
    ],
)
def test_a_supervisor_that_forgot_the_stop_is_stopped_again(deck, causes, is_owed):
    for cause in causes:
        deck.hear(cause)
    assert deck.relay.owes_stop == is_owed


def test_what_the_relay_calls_by_itself_may_fail_in_silence(deck):
    deck.give("hand_over")
    deck.give("select_marker", marker="panel")
    deck.answer()
    deck.is_served = False
    deck.wait(3)
    deck.steer(AHEAD)
    deck.relay.halt(deck.now)
    deck.hear(Cause.EMERGENCY_STOP)
    deck.hear(Cause.STARTED)
    deck.give("release")
    assert deck.refusals == ["no answer from mission/hand_over", "nothing serves target/release"]


def test_another_order_does_not_make_an_unsafe_answer_count(deck):
    for name in ("clear_stop", "stop", "take_back"):
        deck.give(name)
    deck.answer(1)
    assert deck.relay.owes_stop


def test_repeats_keep_their_pace_and_a_halted_page_is_not_blind(deck):
    deck.wait(3, is_heard=False)
    deck.relay.halt(deck.now)
    deck.relay.work(deck.now + 0.01)
    assert deck.inputs == [ConsoleInput(7, take_back=True)]


def test_a_marker_replaces_the_box_and_a_release_undoes_both(deck):
    deck.give("select_marker", marker="valve")
    deck.answer(refusal="not in view")
    deck.give("select_marker", marker="panel")
    deck.answer()
    deck.wait(0.25)
    deck.give("release")
    deck.wait(0.25)
    assert deck.called == ["select_marker", "select_marker", "release", "release", "select_marker"]


def test_a_stop_is_given_again_to_a_supervisor_that_was_shut_down_and_started(deck):
    for cause in (Cause.EMERGENCY_STOP, Cause.SHUT_DOWN, Cause.STARTED):
        assert not deck.relay.owes_stop
        deck.hear(cause)
    assert deck.relay.owes_stop


def test_a_stop_that_is_abandoned_with_an_older_one_is_reported_too():
    deck = Deck()
    deck.give("stop")
    deck.now += 1.5
    deck.give("stop")
    deck.now += 1.0
    deck.relay.work(deck.now)
    assert deck.refusals == ["no answer from mission/stop"] * 2


def test_a_stick_that_commands_nothing_ends_autonomy_and_refuses_to_free_for_as_long_as_it_is_held(deck):
    deck.steer(Sticks(touched=True))
    deck.answer()
    assert deck.steer(Sticks(touched=True)).take_back
    for name in ("hand_over", "clear_stop"):
        deck.give(name)
    assert deck.refusals == ["a stick is off centre"] * 2
    assert not deck.steer(CENTRED).take_back


def test_choosing_the_marker_at_which_the_vehicle_holds_releases_nothing(deck):
    deck.relay.hear(Cause.HANDED_OVER, True, deck.now, "panel")
    deck.give("select_marker", marker="panel")
    deck.answer()
    deck.relay.work(deck.now)
    assert deck.called == ["select_marker"]
