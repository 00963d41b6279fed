import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Synchroniser

MS = 10**6
EYES = ("left", "right")


def frame(milliseconds):
    return Frame(milliseconds * MS, np.zeros((4, 4), np.uint8))


def stamps(captures):
    return [{eye: frame.stamp_ns // MS for eye, frame in capture.frames.items()} for capture in captures]


def test_joints_are_found_by_name_and_interpolated_to_each_eyes_stamp():
    synchroniser = Synchroniser(EYES, ["tilt", "pan"])
    synchroniser.add_joints(90 * MS, ["elbow", "pan", "tilt"], [9.0, 0.0, 1.0])
    assert not synchroniser.add_frame("left", frame(100)) + synchroniser.add_frame("right", frame(105))
    assert not synchroniser.add_joints(110 * MS, ["tilt"], [3.0])
    (capture,) = synchroniser.add_joints(110 * MS, ["pan"], [-2.0])
    np.testing.assert_allclose([capture.joints[eye] for eye in EYES], [[2.0, -1.0], [2.5, -1.5]])


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param([(-200, 0.0), (300, 1.0)], id="a gap"),
        pytest.param([(110, 0.0)], id="only later"),
        pytest.param([(90, 0.0)], id="only earlier"),
        pytest.param([(90, np.nan), (110, 0.0)], id="NaN"),
    ],
)
def test_joints_are_never_guessed(samples):
    synchroniser = Synchroniser(["left"], ["pan"])
    for milliseconds, position in samples:
        synchroniser.add_joints(milliseconds * MS, ["pan"], [position])
    (capture,) = synchroniser.add_frame("left", frame(100)) + synchroniser.flush()
    assert not capture.joints


def test_a_frame_without_its_partner_goes_on_alone():
    synchroniser = Synchroniser(EYES)
    arrivals = [("left", 0), ("left", 33), ("right", 34), ("left", 66), ("left", 400)]
    captures = [done for eye, at in arrivals for done in synchroniser.add_frame(eye, frame(at))]
    assert stamps(captures) == [{"left": 0}, {"left": 33, "right": 34}, {"left": 66}]


def test_a_repeated_stamp_is_refused_but_a_looping_bag_starts_afresh():
    synchroniser = Synchroniser(EYES)
    synchroniser.add_frame("left", frame(5000))
    with pytest.raises(InputError, match="not later"):
        synchroniser.add_frame("left", frame(5000))
    captures = synchroniser.add_frame("left", frame(100)) + synchroniser.add_frame("right", frame(100))
    assert stamps(captures) == [{"left": 100, "right": 100}]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.permutations(["left", "right"] * 5 + ["joints"] * 11))
def test_the_order_of_arrival_changes_nothing(order):
    synchroniser = Synchroniser(EYES, ["pan"])
    times = {
        "left": iter(range(10, 210, 40)),
        "right": iter(range(12, 212, 40)),
        "joints": iter(range(0, 220, 20)),
    }
    captures = []
    for stream in order:
        at = next(times[stream])
        if stream == "joints":
            captures += synchroniser.add_joints(at * MS, ["pan"], [at])
        else:
            captures += synchroniser.add_frame(stream, frame(at))
    assert stamps(captures) == [{"left": at, "right": at + 2} for at in range(10, 210, 40)]
    assert [capture.joints["right"][0] for capture in captures] == list(range(12, 212, 40))


def test_a_joint_sample_that_comes_late_still_counts():
    synchroniser = Synchroniser(["left"], ["tilt"])
    for milliseconds, position in [(80, 0.0), (120, 0.0), (100, 1.0)]:
        synchroniser.add_joints(milliseconds * MS, ["tilt"], [position])
    (capture,) = synchroniser.add_frame("left", frame(110))
    assert capture.joints["left"] == [0.5]


def test_skew_is_named_but_a_camera_that_has_stopped_is_not_skew():
    synchroniser = Synchroniser(EYES)
    synchroniser.add_frame("right", frame(0))
    for milliseconds in range(0, 2000, 100):
        synchroniser.add_frame("left", frame(milliseconds))
    assert not synchroniser.problem
    for milliseconds in range(2000, 3000, 100):
        synchroniser.add_frame("left", frame(milliseconds))
        synchroniser.add_frame("right", frame(milliseconds + 40))
    assert "0.040 s apart" in synchroniser.problem
