from types import SimpleNamespace

import numpy as np
import pytest

from uvms_vision.console import page_state as module
from uvms_vision.imaging.frames import Frame

IMAGE = np.zeros((4, 4), np.uint8)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    return clock


def test_a_frame_is_shown_with_its_own_box_whichever_comes_first(clock):
    board = module.PageState()
    board.add_overlay("left", 1, {"box": 1})
    for stamp in (1, 2):
        board.add_frame("left", Frame(stamp, IMAGE))
    assert (board.picture("left").frame.stamp_ns, board.picture("left").overlay) == (1, {"box": 1})
    board.add_overlay("left", 2, {"box": 2})
    assert (board.picture("left").frame.stamp_ns, board.picture("left").overlay) == (2, {"box": 2})


def test_the_picture_goes_on_without_a_box_when_the_tracker_stops(clock):
    board = module.PageState()
    board.add_overlay("left", 1, {"box": 1})
    board.post("range", {"range": 1.0})
    board.post_health("head", {"level": "ok"})
    clock.now = 3.0
    board.add_frame("left", Frame(2, IMAGE))
    assert (board.picture("left").frame.stamp_ns, board.picture("left").overlay) == (2, None)
    assert board.readings()["range"] == {"range": 1.0, "age": 3.0}
    board.post("range", {})
    clock.now = 3.25
    assert board.readings() == {"range": {"age": 0.25}, "nodes": {"head": {"level": "ok", "age": 3.25}}}


def test_a_frame_that_a_tether_held_up_still_gets_its_box(clock):
    board = module.PageState()
    for stamp in range(1, 20):
        board.add_overlay("left", stamp, {"box": stamp})
    board.add_frame("left", Frame(3, IMAGE))
    assert board.picture("left").overlay == {"box": 3}
