"""Real pairs that the matcher was not tuned on. `make bench` scores them all."""

from functools import partial
from itertools import islice

import pytest

from benchmarks.stereo_pairs import errors, knocked, middlebury, ours, reef, score
from uvms_vision.pipeline import PerceptionSettings


@pytest.mark.parametrize("degrees", [(0, 0, 0), (0, 0.5, 0.3)])
@pytest.mark.slow
def test_the_reef_is_ranged_also_after_a_knock(data, degrees):
    result = score([errors(knocked(next(islice(reef(data), 7, None)), degrees), ours)])
    assert result.ranged > 0.9
    assert result.median_error < 0.01
    assert result.far_off < 0.05


@pytest.mark.slow
def test_the_match_s_own_deviation_fits_its_errors_against_structured_light(data):
    exact = partial(ours, settings=PerceptionSettings().updated({"drift.vergence_sigma": 0.0}))
    result = score([errors(pair, exact) for pair in middlebury(data) if pair.name == "Motorcycle"])
    assert result.ranged > 0.85
    assert result.far_off < 0.035
    assert 0.85 < result.covered < 0.99
    assert result.median_sigma < 4 * result.median_error
