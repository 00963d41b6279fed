import math

import pytest

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.joystick import Joystick, JoystickSettings

AXES = [0.05, 1.0, 1.0, -0.55, 0.0, 1.0, 0.0, 1.0]
"""An Xbox pad's triggers, axes 2 and 5, rest at 1."""


def buttons(*down):
    return [int(index in down) for index in range(11)]


def test_the_sticks_command_only_with_the_deadman_down():
    sticks = Joystick().sticks(AXES, buttons(4))
    assert (*sticks.velocity, *sticks.aim) == pytest.approx((0.4, 0, 0, 0, 0, -0.25, 0.5, 0))
    assert Joystick().sticks(AXES, buttons()) == Sticks(touched=True)


def test_a_pad_at_rest_is_not_a_movement():
    assert not Joystick().sticks([0.05, -0.02, 1.0, 0, 0, 1.0, 0, 0], buttons(4)).are_moved


def test_a_button_gives_its_order_once_and_never_if_down_from_the_start():
    joystick = Joystick()
    presses = [buttons(0), buttons(), buttons(0), buttons(0), buttons(0, 1), buttons(1, 7)]
    expected = [[], [], ["hand_over"], [], ["stop"], ["clear_stop", "stop"]]
    assert [joystick.orders(press) for press in presses] == expected


@pytest.mark.parametrize(
    ("axes", "down", "cause"), [([0, math.nan], buttons(4), "finite"), (AXES, [1], "deadman")]
)
def test_a_bad_message_names_its_fault(axes, down, cause):
    with pytest.raises(InputError, match=cause):
        Joystick().sticks(axes, down)


def test_a_button_that_went_down_during_a_cut_gives_no_order_but_to_stop():
    joystick = Joystick()
    joystick.orders(buttons())
    joystick.interrupt()
    assert joystick.orders(buttons(0, 1, 2, 7)) == ["take_back", "stop"]


def test_axes_beyond_full_or_missing_and_a_deadman_one_past_the_end():
    assert Joystick().sticks([-3.0, 0.0], buttons(4)) == Sticks((0, -0.4, 0, 0, 0, 0))
    assert Joystick().sticks([0, 0, 0, 0, 1, 0, 1], buttons(4)) == Sticks((0, 0, 0.4, 0, 0, 0), (0, -0.5))
    assert Joystick(JoystickSettings().updated({"axis.up": -1})).sticks([0, 0, 1], buttons(4)) == Sticks()
    with pytest.raises(InputError, match="deadman"):
        Joystick().sticks(AXES, [0] * 4)


def test_a_stick_that_was_held_through_a_cut_must_be_centred_first():
    joystick = Joystick()
    joystick.interrupt()
    assert joystick.sticks(AXES, buttons(4)) == Sticks(touched=True)
    assert joystick.sticks([0.0] * 8, buttons(4)) == Sticks()
    assert joystick.sticks(AXES, buttons(4)).velocity[0] > 0
