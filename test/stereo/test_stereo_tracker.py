from dataclasses import replace

import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.ranging import measure
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.stereo.drawing import draw_sighting
from uvms_vision.stereo.tracker import StereoTracker

RIG = read_rig("paper_head")


@pytest.fixture(scope="module")
def dive():
    return list(fly(RIG, SimSettings(seed=3, start_range=1.5), seconds=0.8))


@pytest.fixture
def tracker(dive):
    """On the dive's first frame, with the starfish boxed."""
    tracker = StereoTracker(RIG)
    tracker.update(dive[0].capture)
    tracker.select(dive[0].selection)
    return tracker


def test_a_box_on_an_old_frame_catches_up_to_the_same_result(dive):
    tracker = StereoTracker(RIG)
    assert {tracker.update(step.capture).state for step in dive[:-1]} == {"idle"}
    tracker.select(dive[0].selection)
    for late, prompt in zip(tracker.update(dive[-1].capture).views, dive[-1].sighting.views, strict=True):
        np.testing.assert_array_equal(late.pixel, prompt.pixel)


def test_the_right_eye_may_lead(dive):
    tracker = StereoTracker(RIG)
    tracker.update(dive[0].capture)
    tracker.select(Selection(dive[0].sighting.views[1].box, "right"))
    sighting = [tracker.update(step.capture) for step in dive[1:]][-1]
    assert sighting.lead.eye == "right"
    assert measure(sighting, RIG).range == pytest.approx(dive[-1].measurement.range, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"box": (5, 5, 0, 0)}, "box"),
        ({"box": (900, 5, 40, 40)}, "box"),
        ({"box": (np.nan, 5, 40, 40)}, "box"),
        ({"eye": "middle"}, "expected left or right"),
        ({"stamp_ns": 1}, "older than the newest image"),
    ],
)
def test_a_refused_selection_leaves_the_target_alone(dive, tracker, changes, message):
    with pytest.raises(InputError, match=message):
        tracker.select(replace(dive[0].selection, **changes))
    sighting = tracker.update(dive[1].capture)
    assert (sighting.state, sighting.target_id) == ("tracking", 1)


def test_each_selection_has_a_new_id_and_release_lets_go(dive, tracker):
    tracker.select(dive[0].selection)
    assert tracker.update(dive[1].capture).target_id == 2
    assert (tracker.release(), tracker.release()) == (True, False)
    assert tracker.update(dive[2].capture).state == "idle"


def test_one_eye_goes_on_tracking_without_the_other(dive, tracker):
    capture = dive[1].capture
    sighting = tracker.update(replace(capture, frames={"left": capture.frames["left"]}))
    assert (sighting.state, sighting.pixel_covariance) == ("tracking", None)
    assert "other camera" in sighting.mismatch


@pytest.mark.parametrize(
    ("later_ns", "size", "problem"),
    [(-(10**10), (480, 640), "time jumped back"), (10**8, (240, 320), "size")],
)
def test_a_new_timeline_or_resolution_drops_the_target(dive, tracker, later_ns, size, problem):
    frame = Frame(dive[0].capture.stamp_ns + later_ns, np.zeros((*size, 3), np.uint8))
    assert tracker.update(Capture({"left": frame})).state == "idle"
    assert problem in tracker.problem


def test_the_picture_marks_the_target_in_both_eyes(dive, tracker):
    capture = dive[1].capture
    sighting = tracker.update(capture)
    panels = np.hsplit(draw_sighting(capture, sighting, tracker.track), 2)
    for panel, view in zip(panels, sighting.views, strict=True):
        x, y = view.pixel.round().astype(int)
        assert (panel != capture.frames[view.eye].image)[y - 8 : y + 8, x - 8 : x + 8].any()
