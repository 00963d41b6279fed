"""The default method on real footage. `make bench` has the whole comparison."""

import numpy as np
import pytest

from benchmarks.tracking_scores import read_footage, three_runs, vanish
from uvms_vision.tracking import Tracker


@pytest.fixture(scope="module")
def dives(data):
    return read_footage(data)


@pytest.mark.slow
def test_it_is_more_accurate_than_csrt_and_nanotrack(dives):
    runs = [each for footage in dives for each in three_runs(Tracker, footage)]
    assert np.mean([each.auc for each in runs]) > 0.69  # CSRT 0.585, NanoTrack 0.642
    assert np.mean([each.on_target.mean() for each in runs]) > 0.94
    assert np.concatenate([each.lost[each.on_target] for each in runs]).mean() < 0.05


def test_it_admits_a_loss_and_recovers(dives):
    others = dives[5:] + dives[:5]
    admits, recovers = np.mean([vanish(Tracker, *pair) for pair in zip(dives, others, strict=True)], axis=0)
    assert admits >= 0.95
    assert recovers >= 0.85
