"""A second process changes the speed of a replay, and nothing else."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from replay.dives import LEFT, SELECTIONS, looped, messages, pictures_then, write_bag

from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.replay import Job, replay
from uvms_vision.replay.parallel.second_process import in_second_process


def test_two_processes_give_the_results_of_one(here):
    late_box = [one.moved(time_ns=3 * 10**8) if one.topic == SELECTIONS else one for one in messages()]
    content = looped(9, late_box)
    broken = next(index for index, one in enumerate(content) if one.topic == LEFT and one.frame == 7)
    content[broken] = content[broken].changed(encoding="smell")
    bag = write_bag("dive", content)
    command = [sys.executable, "-m", "uvms_vision", "replay", bag, "--rig", "rig.yaml", "--no-video"]
    subprocess.run([*command, "--out", "forked", "--jobs", "2"], check=True, capture_output=True)
    replay(Job(bag, Path("one"), read_rig("rig.yaml"), video=False))

    assert json.loads(Path("one/result.json").read_text())["figures"]["ranged"] > 50
    for name in ("track.csv", "range.csv", "events.csv", "bag/data_0.mcap", "result.json"):
        assert Path("forked", name).read_bytes() == Path("one", name).read_bytes(), name


def test_a_spawned_process_reads_the_bag_too(here, monkeypatch):
    """As on macOS and Windows."""
    monkeypatch.setattr("uvms_vision.replay.parallel.second_process._can_fork", lambda: False)
    job = Job(write_bag("dive", looped(9)), Path("out"), video=False)
    assert replay(job, two_processes=True)["figures"]["tracking"] == 9 * 11


@pytest.mark.parametrize(
    ("end", "error", "text"),
    [("refuse", InputError, "no good"), ("crash", RuntimeError, "KeyError"), ("die", InputError, "status 9")],
)
def test_items_of_any_size_arrive_whole_before_the_error(end, error, text):
    items = in_second_process(partial(pictures_then, end), 10**5)
    for expected in pictures_then("return"):
        np.testing.assert_array_equal(next(items), expected)
        if end == "die":
            break
    with pytest.raises(error, match=text):
        list(items)
