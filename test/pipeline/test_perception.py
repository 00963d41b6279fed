from dataclasses import replace

import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.pipeline import Perception
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.stereo.drawing import draw_sighting
from uvms_vision.tracking import Tracker

RIG = read_rig("paper_head")


@pytest.fixture(scope="module")
def dive():
    return list(fly(RIG, SimSettings(seed=3, start_range=1.5), seconds=0.8))


@pytest.fixture
def perception(dive):
    """On the dive's first frame, with the starfish boxed."""
    perception = Perception(RIG)
    perception.observe(dive[0].capture)
    perception.select_at(dive[0].selection)
    return perception


def test_a_box_on_an_old_frame_catches_up_to_the_same_result(dive):
    perception = Perception(RIG)
    assert {perception.observe(step.capture).state for step in dive[:-1]} == {"idle"}
    perception.select_at(dive[0].selection)
    for late, prompt in zip(
        perception.observe(dive[-1].capture).sighting.views, dive[-1].sighting.views, strict=True
    ):
        np.testing.assert_array_equal(late.pixel, prompt.pixel)


def test_the_right_eye_may_lead(dive):
    perception = Perception(RIG)
    perception.observe(dive[0].capture)
    perception.select_at(Selection(dive[0].sighting.views[1].box, "right"))
    seen = [perception.observe(step.capture) for step in dive[1:]][-1]
    assert seen.sighting.lead.eye == "right"
    assert seen.range == pytest.approx(dive[-1].measurement.range, rel=0.01)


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
def test_a_refused_selection_leaves_the_target_alone(dive, perception, changes, message):
    with pytest.raises(InputError, match=message):
        perception.select_at(replace(dive[0].selection, **changes))
    sighting = perception.observe(dive[1].capture).sighting
    assert (sighting.state, sighting.target_id) == ("tracking", 1)


def test_each_selection_has_a_new_id_and_release_lets_go(dive, perception):
    perception.select_at(dive[0].selection)
    assert perception.observe(dive[1].capture).sighting.target_id == 2
    assert (perception.release(), perception.release()) == (True, False)
    assert perception.observe(dive[2].capture).state == "idle"


def test_one_eye_goes_on_tracking_without_the_other(dive, perception):
    capture = dive[1].capture
    sighting = perception.observe(replace(capture, frames={"left": capture.frames["left"]})).sighting
    assert (sighting.state, sighting.pixel_covariance) == ("tracking", None)
    assert "other camera" in sighting.mismatch


@pytest.mark.parametrize(
    ("later_ns", "size", "problem"),
    [(-(10**10), (480, 640), "time jumped back"), (10**8, (240, 320), "size")],
)
def test_a_new_timeline_or_resolution_drops_the_target(dive, perception, later_ns, size, problem):
    frame = Frame(dive[0].capture.stamp_ns + later_ns, np.zeros((*size, 3), np.uint8))
    seen = perception.observe(Capture({"left": frame}))
    assert (seen.state, problem in seen.problem) == ("idle", True)


def test_the_picture_marks_the_target_in_both_eyes(dive, perception):
    capture = dive[1].capture
    seen = perception.observe(capture)
    panels = np.hsplit(draw_sighting(capture, seen.sighting, seen.track), 2)
    for panel, view in zip(panels, seen.sighting.views, strict=True):
        x, y = view.pixel.round().astype(int)
        assert (panel != capture.frames[view.eye].image)[y - 8 : y + 8, x - 8 : x + 8].any()


def arrays(step):
    images = [step.capture.frames[eye].image for eye in RIG.eyes]
    return *images, step.capture.stamp_ns / 1e9, step.capture.joints["left"].tolist()


def test_two_arrays_give_what_the_simulator_got(dive):
    perception = Perception(RIG)
    idle = perception.update(*arrays(dive[0])[:2], stamp=999.9)
    assert (idle.state, idle.box, idle.position) == ("idle", None, None)
    assert np.isnan([idle.range, idle.range_sigma]).all()
    perception.select(dive[0].selection.box)
    for step in dive:
        seen = perception.update(*arrays(step))
        assert (seen.state, seen.box) == ("tracking", pytest.approx(step.box))
        assert seen.position == pytest.approx(step.position)
        assert abs(seen.range - np.linalg.norm(step.truth)) < 2 * seen.range_sigma


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"left": None}, "left: expected an array"),
        ({"right": np.zeros((480, 640))}, "right: expected BGR"),
        ({"stamp": np.nan}, "stamp"),
        ({"joints": [0.0]}, "head_tilt_joint"),
    ],
)
def test_bad_arrays_are_refused_and_the_target_is_kept(dive, perception, changes, message):
    given = dict(zip(("left", "right", "stamp", "joints"), arrays(dive[1]), strict=True))
    with pytest.raises(InputError, match=message):
        perception.update(**given | changes)
    assert perception.update(**given).position is not None


def test_a_box_outside_the_next_image_is_refused_there(dive):
    perception = Perception(RIG)
    perception.select((900, 5, 40, 40))
    with pytest.raises(InputError, match="outside"):
        perception.update(*arrays(dive[0]))
    assert perception.update(*arrays(dive[1])).state == "idle"


@pytest.mark.parametrize("convert", [np.copy, as_grey])
def test_a_caller_may_reuse_its_buffers_once_update_returns(dive, convert):
    fresh, reusing = Perception(RIG), Perception(RIG)
    buffers = [convert(image) for image in arrays(dive[0])[:2]]
    for perception in (fresh, reusing):
        perception.select(dive[0].selection.box)
    for left, right, *rest in map(arrays, dive):
        buffers[0][:], buffers[1][:] = convert(left), convert(right)
        first, second = fresh.update(convert(left), convert(right), *rest), reusing.update(*buffers, *rest)
        assert (first.box, first.range) == (second.box, second.range)


def test_nothing_overrules_the_tracker_so_its_benchmarks_are_of_what_flies(dive):
    perception, tracker = Perception(None), Tracker()
    perception.select(dive[0].selection.box)
    images = [arrays(step)[0] for step in dive]
    tracks = [tracker.init(images[0], dive[0].selection.box), *map(tracker.update, images[1:])]
    assert [perception.update(image).box for image in images] == [track.box for track in tracks]


@pytest.mark.parametrize("index", [0, 1])
def test_one_frozen_camera_gives_no_range(dive, perception, index):
    given = list(arrays(dive[1]))
    given[index] = arrays(dive[0])[index]
    assert perception.update(*given).measurement.reason == f"the {list(RIG.eyes)[index]} picture is frozen"
    assert perception.update(*arrays(dive[2])).position is not None


@pytest.mark.parametrize("joint", [2, 3])
def test_a_frozen_encoder_gives_no_range_from_the_time_that_its_joint_sticks(joint):
    readings = []

    def frozen(moment):
        readings.append(moment.joint_samples[-1][1][joint])
        for _, positions in moment.joint_samples if len(readings) > 8 else ():
            positions[joint] = readings[7]
        return moment

    steps = list(fly(RIG, SimSettings(seed=2, start_range=1.2), seconds=2, cameras=frozen))
    first = [step.head.phase.name for step in steps].index("STICKING")
    stalled = steps[first + 1 :]
    assert first < 16
    assert all(step.position is None for step in stalled)
    assert any(step.measurement.status.name == "NO_JOINTS" for step in stalled)
