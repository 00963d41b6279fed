"""The vehicle's end of the link. Times of sending are of another clock than times of arrival."""

import math

import pytest
from mission.point_flight import PERIOD, RIG, ranged

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.joystick import Joystick
from uvms_vision.mission.operator_link import OperatorLink
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor

DECK = 5000.0
CENTRED = Sticks()


def ahead(speed):
    return Sticks((speed, *STILL[1:]))


def buttons(*down):
    return [int(index in down) for index in range(8)]


class Vehicle:
    def __init__(self):
        self.now, self.supervisor = 100.0, Supervisor(RIG)
        self.link = OperatorLink(self.supervisor, Joystick(), self.now)
        self.wait(0.5)

    def wait(self, seconds, is_attended=True, is_awake=True):
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if is_awake:
                self.link.wake(self.now)
            if is_attended and is_awake:
                self.link.heartbeat(self.now)
            self.supervisor.add_joints(round(self.now * 1e9), RIG.head.names, [0.0] * 4, self.now)
            self.supervisor.add_range(ranged(self.now, (0, 1.2, 1.6)), self.now)

    @property
    def decision(self):
        return self.supervisor.decide(self.now)

    def order(self, name, sent=None):
        self.link.order(name, sent, self.now)

    def console(self, sticks=CENTRED, console_id=1, sent=None, **orders):
        self.link.console(ConsoleInput(console_id, sticks, **orders), sent or DECK + self.now, self.now)
        return self.decision.velocity[0]

    def twist(self, sticks, writers=1, sent=None, topic="cmd_vel"):
        self.link.twist(topic, sticks, writers, sent, self.now)
        return self.decision.velocity[0]

    def joy(self, *down, forward=0.0, sent=None):
        self.link.joy([0.0, forward], buttons(*down), sent, self.now)
        return self.decision.velocity[0]


@pytest.fixture
def vehicle():
    return Vehicle()


STOPS = [
    lambda vehicle, sent: vehicle.order("stop", sent),
    lambda vehicle, sent: vehicle.console(stop=True, sent=sent),
    lambda vehicle, sent: vehicle.joy(1, sent=sent),
]
TAKEOVERS = [
    lambda vehicle, sent: vehicle.order("take_back", sent),
    lambda vehicle, sent: vehicle.console(take_back=True, sent=sent),
    lambda vehicle, sent: (vehicle.console(ahead(0.1), sent=sent), vehicle.console(sent=sent)),
    lambda vehicle, sent: (vehicle.twist(ahead(0.1), sent=sent), vehicle.twist(CENTRED)),
    lambda vehicle, sent: (vehicle.joy(forward=1.0, sent=sent), vehicle.joy()),
    lambda vehicle, sent: (vehicle.order("stop", sent), vehicle.order("clear_stop")),
]


@pytest.mark.parametrize("earlier", [0.0, 0.001, 30.0])
@pytest.mark.parametrize("stop", STOPS)
def test_a_clear_does_not_undo_a_stop_that_was_sent_after_it(vehicle, stop, earlier):
    stop(vehicle, DECK)
    vehicle.order("stop", DECK + 3600)  # From a computer whose clock is wrong.
    vehicle.wait(2)
    with pytest.raises(InputError, match="overrules"):
        vehicle.order("clear_stop", DECK - earlier)
    assert vehicle.decision.mode == Mode.STOPPED
    vehicle.order("take_back", DECK + 1)
    vehicle.order("clear_stop", DECK + 0.001)
    assert vehicle.decision.mode == Mode.TRACKING


@pytest.mark.parametrize("take_over", TAKEOVERS)
def test_a_hand_over_does_not_undo_a_takeover_that_was_sent_after_it(vehicle, take_over):
    vehicle.order("hand_over")
    take_over(vehicle, DECK)
    vehicle.joy()
    with pytest.raises(InputError, match="overrules"):
        vehicle.order("hand_over", DECK - 0.001)
    with pytest.raises(InputError, match="hand_over refused: a later"):
        vehicle.joy(0, sent=DECK - 0.001)
    assert not vehicle.decision.mode.is_autonomous
    vehicle.twist(CENTRED, sent=DECK + 1)
    vehicle.order("hand_over", DECK + 0.001)
    assert vehicle.decision.mode.is_autonomous


@pytest.mark.parametrize(("behind", "seconds"), [(3600.0, 0), (10.0, 31)])
def test_a_sender_with_a_slow_clock_is_not_locked_out(vehicle, behind, seconds):
    vehicle.order("stop", DECK)
    vehicle.wait(seconds)
    vehicle.order("clear_stop", DECK - behind)
    assert vehicle.decision.mode == Mode.TRACKING


def test_what_waited_for_a_supervisor_that_was_held_up_can_only_restrain(vehicle):
    vehicle.wait(0.5, is_awake=False)
    vehicle.link.heartbeat(vehicle.now)
    assert (vehicle.twist(ahead(0.3)), vehicle.decision.operator_present) == (0, False)
    assert vehicle.decision.reason.cause == Cause.STICK_MOVED
    vehicle.twist(CENTRED)
    vehicle.order("stop")
    vehicle.wait(PERIOD)
    with pytest.raises(InputError, match="held up"):
        vehicle.order("clear_stop")
    vehicle.wait(PERIOD)
    vehicle.order("clear_stop")
    assert vehicle.twist(ahead(0.3)) == 0.3


@pytest.mark.parametrize("cut", ["by arrival", "by sending"])
def test_a_consoles_stick_drives_only_if_centred_since_its_last_silence(vehicle, cut):
    assert vehicle.console(ahead(0.3)) == 0
    assert vehicle.decision.hand_over_refusal == "a stick is off centre"
    assert [vehicle.console(sticks) for sticks in (CENTRED, ahead(0.3), CENTRED, ahead(0.2))] == [
        0,
        0.3,
        0,
        0.2,
    ]
    vehicle.wait(0.33)
    assert vehicle.console(ahead(0.3)) == 0.3
    sent = DECK + vehicle.now + (0.4 if cut == "by sending" else 0.01)
    vehicle.wait(0.4 if cut == "by arrival" else 0)
    assert [vehicle.console(sticks, sent=sent) for sticks in (ahead(0.3), ahead(0.3), CENTRED)] == [0, 0, 0]
    assert vehicle.console(ahead(0.3), sent=sent) == 0.3


def test_no_console_drives_before_its_first_heartbeat():
    supervisor = Supervisor(None)
    link = OperatorLink(supervisor, Joystick(), 0.0)
    for sticks in (CENTRED, ahead(0.3)):
        link.console(ConsoleInput(1, sticks), None, 0.0)
    assert supervisor.decide(0.0).velocity == STILL


@pytest.mark.parametrize("use", [lambda vehicle: vehicle.joy(), lambda vehicle: vehicle.twist(CENTRED)])
def test_a_joystick_or_a_twist_shows_presence(vehicle, use):
    vehicle.wait(1, is_attended=False)
    use(vehicle)
    assert vehicle.decision.operator_present


def test_each_console_and_the_joystick_is_a_device_of_its_own(vehicle):
    vehicle.console()
    assert vehicle.console(ahead(0.3), console_id=2) == 0
    assert (vehicle.console(ahead(0.2)), vehicle.console(console_id=2), vehicle.joy()) == (0.2, 0.2, 0.2)


def test_the_link_bears_a_silence_of_just_the_time_out():
    supervisor = Supervisor(None, MissionSettings().updated({"timeout.operator": 0.25}))
    link = OperatorLink(supervisor, Joystick(), 8.0)
    link.heartbeat(8.0)
    link.console(ConsoleInput(1), DECK, 8.0)
    link.joy([0.0, 0.0], buttons(), None, 8.0)
    link.console(ConsoleInput(1, Sticks(aim=(0.5, 0.0))), DECK + 0.25, 8.25)
    link.joy([0.0, 1.0], buttons(4), None, 8.25)
    assert (supervisor.decide(8.25).velocity[0], supervisor.decide(8.25).aim) == (0.4, (0.5, 0.0))


def test_a_consoles_input_is_no_heartbeat(vehicle):
    vehicle.console()
    speeds = []
    for _ in range(12):
        vehicle.wait(PERIOD, is_attended=False)
        speeds.append(vehicle.console(ahead(0.3)))
    assert speeds == [0.3] * 5 + [0] * 7
    assert not vehicle.decision.operator_present


def test_an_idle_console_leaves_autonomy_and_other_pilots_alone(vehicle):
    vehicle.order("hand_over")
    vehicle.console()
    assert vehicle.decision.mode.is_autonomous
    assert vehicle.twist(ahead(0.1)) == 0.1
    vehicle.twist(CENTRED)
    assert (vehicle.console(ahead(0.3)), vehicle.console(console_id=2)) == (0.3, 0.3)


def test_a_console_that_does_not_hear_the_vehicle_ends_autonomy(vehicle):
    vehicle.order("hand_over")
    vehicle.console(blind=True)
    assert (vehicle.decision.mode, vehicle.decision.reason.cause) == (Mode.TRACKING, Cause.OPERATOR_SILENT)


@pytest.mark.parametrize("sticks", [ahead(0.3), Sticks(aim=(0.1, 0.0))])
def test_a_console_in_use_outranks_the_plain_topics(vehicle, sticks):
    vehicle.console()
    vehicle.twist(ahead(-0.4))
    vehicle.console(sticks)
    assert vehicle.twist(ahead(-0.4)) == sticks.velocity[0]
    vehicle.console()
    assert vehicle.decision.hand_over_refusal == "a stick is off centre"
    vehicle.console(sticks)
    vehicle.wait(0.4)
    assert vehicle.twist(ahead(-0.4)) == -0.4


def interleave(vehicle, speeds, writers=2):
    """Returns the last six commands, and how many messages were complained of."""
    commands, complaints = [], 0
    for speed in speeds:
        vehicle.wait(PERIOD)
        try:
            vehicle.twist(ahead(speed), writers)
        except InputError as error:
            complaints += "two publishers" in str(error)
        commands.append(vehicle.decision.velocity[0])
    return commands[-6:], complaints


@pytest.mark.parametrize("speeds", [[0.4, -0.4], [0.4, 0.4, 0.4, 0.3], [0.2, -0.1, 0.33, -0.1]])
def test_two_pilots_on_one_topic_halt_the_vehicle_until_one_leaves(vehicle, speeds):
    commands, complaints = interleave(vehicle, speeds * 8)
    assert (commands, complaints > 0) == ([0] * 6, True)
    assert vehicle.decision.hand_over_refusal == "a stick is off centre"
    assert interleave(vehicle, [0.4] * 22)[0] == [0.4] * 6


def test_an_idle_publisher_does_not_interrupt_the_pilot_on_its_topic(vehicle):
    assert interleave(vehicle, [0.4, 0] * 8)[0] == [0.4] * 6
    assert interleave(vehicle, [0] * 9)[0] == [0] * 6


@pytest.mark.parametrize(
    ("speeds", "writers"),
    [
        ([0.4, -0.4] * 8, 1),
        ([0.4, 0.4, 0, 0] * 4, 2),
        ([0.3, 0.33] * 8, 2),
        ([0, 0.05] * 8, 2),
        ([0, 0.2, 0.4] * 6, 2),
        ([0.1 * step for step in range(9)], 2),
        ([0, 0.4, 0, 0, 0.4, 0, 0], 2),
    ],
)
def test_one_lively_pilot_is_not_taken_for_two(vehicle, speeds, writers):
    assert interleave(vehicle, speeds, writers) == (speeds[-6:], 0)


def test_the_drive_and_the_aim_are_separate_devices(vehicle):
    for _ in range(8):
        vehicle.twist(ahead(0.3), 2)
        vehicle.twist(Sticks(aim=(0.2, 0.0)), 2, topic="head_vel")
    vehicle.joy()
    assert (vehicle.decision.velocity[0], vehicle.decision.aim) == (0.3, (0.2, 0.0))


def test_a_joystick_held_through_a_cut_and_one_with_a_broken_axis(vehicle):
    assert vehicle.joy(4, forward=1.0) == 0.4
    vehicle.wait(0.33)
    assert vehicle.joy(4, forward=1.0) == 0.4
    vehicle.wait(0.4)
    assert vehicle.joy(4, forward=1.0) == 0
    with pytest.raises(InputError, match="not finite"):
        vehicle.joy(1, forward=math.nan)
    assert vehicle.decision.mode == Mode.STOPPED


def flies_for_a_second(vehicle, has_console, has_joystick):
    for _ in range(15):
        vehicle.wait(PERIOD, is_attended=has_console)
        if has_joystick:
            vehicle.joy()
    return vehicle.decision.mode.is_autonomous


@pytest.mark.parametrize("by_joystick", [False, True])
def test_autonomy_needs_the_device_that_handed_over(vehicle, by_joystick):
    vehicle.joy()
    _ = vehicle.joy(0) if by_joystick else vehicle.order("hand_over")
    assert flies_for_a_second(vehicle, not by_joystick, by_joystick)
    assert not flies_for_a_second(vehicle, by_joystick, not by_joystick)
    assert vehicle.decision.reason.cause == Cause.OPERATOR_SILENT


def test_an_idle_joystick_is_no_operator_for_another_devices_hand_over(vehicle):
    flies_for_a_second(vehicle, has_console=False, has_joystick=True)
    with pytest.raises(InputError, match="no operator is heard"):
        vehicle.order("hand_over")


def test_commands_on_a_topic_count_as_a_console_and_not_as_the_joystick(vehicle):
    vehicle.order("hand_over")
    for _ in range(15):
        vehicle.wait(PERIOD, is_attended=False)
        vehicle.twist(CENTRED)
    assert vehicle.decision.mode.is_autonomous
