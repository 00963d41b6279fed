"""A share of the benchmark's sequences."""

from collections import Counter

import pytest

from benchmarks.mission_sequences import Sequence


@pytest.mark.parametrize("first", [0, 100, 200])
def test_no_invariant_breaks_and_each_is_put_to_the_test(first):
    seen = Counter()
    for seed in range(first, first + 100):
        try:
            seen += Sequence(seed).run()
        except AssertionError as error:
            pytest.fail(f"seed {seed}: {error}")
    assert len(seen) == 11, seen
