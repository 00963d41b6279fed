import numpy as np
import pytest

from uvms_vision.nodes.support.eye_delays import EyeDelays

PERIOD = 1 / 30


def offsets(early=0.0, phase=0.0, slowness=1.0, stall=0.0):
    """Ten seconds of two cameras, with the right one stamping early, and the node busy once a second."""
    chance, images = np.random.default_rng(0), []
    for number in range(300):
        for eye, exposure, error in [("left", 0, 0), ("right", phase, early)]:
            exposure += number * PERIOD
            arrival = exposure * slowness + 0.03 + chance.uniform(0, 0.012)
            images.append((max(arrival, int(arrival) + stall), eye, 100 + exposure - error))
    delays = EyeDelays()
    for arrival, eye, stamp in sorted(images):
        delays.add(eye, round(stamp * 1e9), round(arrival * 1e9))
        yield delays.offset


@pytest.mark.parametrize("early", [0.033, 0.22, -0.22, 0.9])
@pytest.mark.parametrize("phase", [0.0, 0.4 * PERIOD])
def test_an_offset_of_a_frame_or_more_is_measured(early, phase):
    np.testing.assert_allclose(list(offsets(early, phase))[60:], -early, atol=0.005)


@pytest.mark.parametrize(
    "case",
    [{}, {"phase": PERIOD / 2}, {"early": 0.008}, {"slowness": 5}, {"slowness": 0.2}, {"stall": 0.3}],
    ids=str,
)
def test_true_stamps_raise_nothing_in_a_slow_simulator_a_fast_replay_or_a_busy_node(case):
    assert not any(offsets(**case))
