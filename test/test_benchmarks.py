"""`make bench` runs what it is asked for. The figures themselves are not tests."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def without_data(folder, *words):
    environment = {**os.environ, "UVMS_DATA": str(folder / "absent")}
    return subprocess.run([sys.executable, *words], cwd=ROOT, env=environment, capture_output=True, text=True)


def test_a_name_runs_only_its_studies(tmp_path):
    done = without_data(tmp_path, "-m", "benchmarks", "stereo_real")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("###") == 1
    assert "Skipped: no real data" in done.stdout


def test_an_unknown_name_is_refused(tmp_path):
    done = without_data(tmp_path, "-m", "benchmarks", "marker", "trakcing")
    assert done.returncode == 2
    assert "'trakcing'" in done.stderr
    assert "tracking" in done.stderr


@pytest.mark.slow
def test_the_headlines_come_in_their_order_with_the_timings_last(tmp_path):
    lists = "h.SCORES, h.TIMINGS = [h.range_on_the_reef] * 2, [h.tracking_in_dives]"
    done = without_data(tmp_path, "-c", f"import benchmarks.headlines as h; {lists}; h.print_headlines()")
    assert done.returncode == 0, done.stderr
    titles = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("###")]
    assert titles == ["Ranges", "Ranges", "Tracking", "This"]
