"""Ready ends with a frozen picture, and comes back with a live one."""

import math

import cv2
import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged
from transforms3d.euler import euler2mat

from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch
from uvms_vision.mission.state import Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, make_pose, quaternion_of, transform

LINE = np.array([0.0, math.sin(0.65), math.cos(0.65)])
SEABED = cv2.resize(np.random.default_rng(0).integers(40, 200, (15, 20), np.uint8), (160, 120))


class Hold:
    """Ready in still water, with pictures that are alive unless a test says otherwise."""

    def __init__(self):
        self.supervisor, self.watch, self.count = Supervisor(RIG), StillnessWatch(), 0
        self.rng, self.images = np.random.default_rng(0), {}
        self.frames(8)
        self.supervisor.hand_over(self.count * PERIOD)
        assert self.frames(35)[-1] == Mode.READY

    def frames(self, count, frozen=(), noise=0.0, pitch_rate=0.0, distance=0.5):
        modes = []
        for index in range(count):
            self.count += 1
            time = self.count * PERIOD
            attitude = make_pose(euler2mat(0, pitch_rate * (index + 1) * PERIOD, 0))
            # The head turns against a nod, so the target seems to stay put and nothing is commanded.
            target = transform(RIG.vehicle_from_rig, distance * LINE)
            seen = ranged(time, transform(invert_pose(attitude @ RIG.vehicle_from_rig), target))
            self.supervisor.add_attitude(seen.stamp_ns, quaternion_of(attitude), time)
            for eye in RIG.eyes:
                if eye not in frozen:
                    self.images[eye] = np.roll(SEABED, self.count, axis=1)
                image = (self.images[eye] + self.rng.normal(0, noise, SEABED.shape)).round().astype(np.uint8)
                if still := self.watch.check(eye, Frame(seen.stamp_ns, image)):
                    self.supervisor.add_still_picture(still)
            self.decision = feed(self.supervisor, time, seen)
            modes.append(self.decision.mode)
        return modes


@pytest.mark.parametrize("eyes", [("left",), ("right",), ("left", "right")])
def test_identical_frames_end_ready_at_once_and_it_comes_back_after_the_ready_time(eyes):
    hold = Hold()
    assert hold.frames(15, eyes) == [Mode.READY] * 2 + [Mode.HOLD] * 13
    assert hold.decision.ready_refusal == f"the {eyes[0]} picture is frozen"
    modes = hold.frames(40)
    assert (set(modes[:30]), modes[-1]) == ({Mode.HOLD}, Mode.READY)


def test_a_frame_that_a_stream_repeats_now_and_then_changes_nothing():
    hold = Hold()
    for _ in range(10):
        assert set(hold.frames(1, RIG.eyes, pitch_rate=0.1) + hold.frames(3)) == {Mode.READY}


@pytest.mark.parametrize(("motion", "frames"), [({"pitch_rate": 0.1}, 3), ({"distance": 0.52}, 8)])
def test_noise_over_a_frozen_picture_ends_ready_once_the_vehicle_moves(motion, frames):
    hold = Hold()
    assert hold.frames(frames, ("right",), noise=2.0, **motion)[-1] == Mode.HOLD
    assert hold.decision.ready_refusal == "the right picture is frozen"


def test_a_scene_at_rest_before_a_vehicle_at_rest_stays_ready():
    assert set(Hold().frames(60, RIG.eyes, noise=2.0)) == {Mode.READY}
