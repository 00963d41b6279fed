from dataclasses import replace

import numpy as np
import pytest
from sightings import sighting_of

from uvms_vision.errors import InputError
from uvms_vision.head.gaze import GazeController, GazeSettings, Phase
from uvms_vision.io import read_rig
from uvms_vision.rig.kinematics import LEFT_PAN, RIGHT_PAN, SLIDE

RIG = read_rig("paper_head")
HEAD = RIG.head
PARKED = np.array([-0.6, 0.034, 0.0, 0.0])
OPEN = np.array([-0.6, 0.19, 0.15, -0.1])
POINT = np.array([0.2, 0.8, 1.5])
PERIOD = 0.05


def run(point=POINT, start=PARKED, steps=80, settings=None, alter=lambda sighting: sighting):
    """Each step's command, on servos that arrive at once."""
    gaze, joints, commands = GazeController(RIG, settings), start, []
    for step in range(steps):
        commands.append(gaze.step(alter(sighting_of(RIG, point, joints, round(step * PERIOD * 1e9)))))
        joints = commands[-1].commands
    return commands


def phases(commands):
    return list(dict.fromkeys(command.phase for command in commands))


def test_the_slide_opens_to_the_baseline_with_the_target_centred_in_both_eyes():
    commands = run()
    assert phases(commands) == [Phase.OPENING, Phase.MEASURING]
    assert 2 * commands[-1].commands[SLIDE] == pytest.approx(0.38)
    for view in sighting_of(RIG, POINT, commands[-1].commands).views:
        np.testing.assert_allclose(view.pixel, (319.5, 239.5), atol=0.5)


def test_the_baseline_is_a_setting():
    assert 2 * run(settings=GazeSettings(baseline=0.2))[-1].commands[SLIDE] == pytest.approx(0.2)


def test_the_baseline_narrows_for_a_target_too_near_for_the_pans():
    near = np.array([0.0, 0.2, 0.3])
    joints = run(near, start=OPEN)[-1].commands
    assert 0.068 < 2 * joints[SLIDE] < 0.3
    assert joints[LEFT_PAN] == pytest.approx(0.75 * HEAD.left_pan.upper, abs=0.01)


def test_no_command_passes_a_position_or_rate_limit():
    commands = np.array([command.commands for command in run(np.array([1.2, 0.8, 1.5]))])
    assert commands[-1, LEFT_PAN] == HEAD.left_pan.upper
    np.testing.assert_array_equal(HEAD.clip(commands), commands)
    assert (np.abs(np.diff(commands, axis=0)) <= HEAD.vector("max_rate") * PERIOD + 1e-9).all()


def test_with_no_target_the_cameras_come_together_and_parallel():
    last = run(start=OPEN, alter=lambda sighting: replace(sighting, state="idle"))[-1]
    assert last.phase == Phase.PARKED
    np.testing.assert_allclose(last.commands, PARKED)


def test_a_joint_that_starts_past_its_limit_comes_back_gently():
    start = np.array([-0.6, 0.034, 0.8, 0.0])
    commands = run(start=start, alter=lambda sighting: replace(sighting, state="idle"))
    pans = [start[LEFT_PAN], *(command.commands[LEFT_PAN] for command in commands)]
    assert np.abs(np.diff(pans)).max() <= HEAD.left_pan.max_rate * PERIOD + 1e-9
    assert pans[-1] == 0


@pytest.mark.parametrize("state", ["uncertain", "lost"])
def test_the_head_does_not_chase_a_guess(state):
    last = run(start=OPEN, steps=5, alter=lambda sighting: replace(sighting, state=state))[-1]
    assert last.phase == Phase.HOLDING
    np.testing.assert_array_equal(last.commands, OPEN)


def test_with_no_match_the_slide_closes_until_the_eyes_look_alike():
    def unmatched(sighting):
        return replace(sighting, views=(sighting.lead, replace(sighting.views[1], pixel=None)))

    last = run(start=OPEN, alter=unmatched)[-1]
    assert (last.phase, last.commands[SLIDE]) == (Phase.CLOSING, HEAD.slide.lower)
    assert last.commands[RIGHT_PAN] == pytest.approx(last.commands[LEFT_PAN])


def test_nothing_is_commanded_without_joints():
    seen = sighting_of(RIG, POINT, PARKED)
    command = GazeController(RIG).step(replace(seen, views=(replace(seen.lead, joints=None),)))
    assert (command.phase, command.commands) == (Phase.WAITING, None)


def test_a_fixed_rig_is_refused():
    with pytest.raises(InputError, match="no head"):
        GazeController(read_rig("flat_stereo"))
