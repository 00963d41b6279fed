import numpy as np
import pytest

from uvms_vision.head.gaze import HeadCommand, Phase
from uvms_vision.head.stall import StallWatch

NAMES = ("tilt", "slide", "left", "right")


def stalls(speed, lag, seconds=2.0):
    """What the watch says of each frame, while the tilt moves at `speed` and lags its command."""
    watch, tilt = StallWatch(NAMES), np.array([1.0, 0, 0, 0])
    places = (speed * time * tilt for time in np.arange(0, seconds, 0.05))
    return [watch.stalled(HeadCommand(0, Phase.MEASURING, at, at + lag * tilt, 0.05)) for at in places]


def test_a_joint_that_stands_away_from_its_command_is_named_after_half_a_second():
    said = stalls(speed=0.0, lag=0.1)
    assert said[:9] == [[]] * 9
    assert said[11:] == [["tilt"]] * 29


@pytest.mark.parametrize(("speed", "lag"), [(0.02, 0.5), (0.0, 0.015)], ids=["slow", "in its dead band"])
def test_a_sound_joint_is_not(speed, lag):
    assert not any(stalls(speed, lag))
