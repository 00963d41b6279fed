"""Each fault comes with what the pilot can do."""

import pytest

from uvms_vision.console.advice import explained


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("the target is lost", "box it again"),
        ("no range: the target jumped, as a false match does", "box it again"),
        ("the head's node is silent", "Start the head node"),
        ("no fresh range: a camera or the tracker is silent", "See in Health which"),
        ("no fresh reading of the head's joints", "head's driver"),
        ("a joint of the head does not follow its command", "servos"),
        ("no fresh reading of the vehicle's attitude", "fly without it"),
        ("the attitude does not fit what the cameras see", "mounted"),
        ("the autopilot reports a leak", "Bring the vehicle up"),
        ("the autopilot is not heard on udpin:127.0.0.1:14551", "tether"),
        ("the vehicle is disarmed", "Arm it"),
        ("the vehicle's bridge is silent", "ardusub node"),
        ("one of the stations has fallen silent", "Move a stick"),
        ("the operator fell silent", "check the link"),
        ("the left picture is frozen, although the vehicle was driven 0.40 m", "that camera"),
        ("the vehicle does not sink; it may be resting on something", "Back away"),
        ("the target is nearer than the minimum range of 0.3 m", "Back away"),
        ("something new", "See Health"),
    ],
)
def test_a_cause_is_one_sentence_and_its_advice_another(cause, advice):
    first, second = explained(cause).split(". ")
    assert cause.lower().endswith(first.lower())
    assert (first[0].isupper(), ": " in first, advice in second, second[-1]) == (True, False, True, ".")


@pytest.mark.parametrize(
    ("cause", "line"),
    [
        ("", ""),
        ("the rig's lens is nominal; calibrate it", "The rig's lens is nominal; calibrate it."),
        ("do the clocks agree?", "Do the clocks agree? Synchronise the computers' clocks."),
    ],
)
def test_whole_lines(cause, line):
    assert explained(cause) == line
