"""Each fault of the sensors stops an approach, is named, and passes without any node being restarted."""

import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from nodes.tank import STILL_SCENE, Tank, changing, freezing, scene, silencing

from uvms_vision.messages.target import nanoseconds
from uvms_vision.mission.state import Cause, Mode

HOUR = 3600 * 10**9
BOTH, ALL = "left right", "left right joints"


def shifted(sources, by_ns):
    return changing(sources, stamp_ns=lambda stamp_ns: stamp_ns + by_ns)


def repeating(sources):
    first = {}
    return changing(sources, stamp_ns=lambda stamp_ns: first.setdefault("stamp", stamp_ns))


def noise(image):
    return np.random.default_rng().integers(0, 256, image.shape, np.uint8)


FAULTS = {
    "the leading camera stops": (silencing("left"), "tracker", "left/image_raw"),
    "the other camera stops": (silencing("right"), "tracker", "right/image_raw"),
    "both cameras stop": (silencing(BOTH), "head", "nothing on"),
    "stamps are a little skewed": (shifted("right", -40 * 10**6), "tracker", "stamps are skewed"),
    "stamps are an hour apart": (shifted("right", HOUR), "tracker", "stamps are skewed"),
    "stamps are zero": (changing(BOTH, stamp_ns=lambda _: 0), "tracker", "stamp is zero"),
    "stamps repeat": (repeating(BOTH), "tracker", "not later than the last"),
    "stamps jump back": (shifted(ALL, -HOUR), "tracker", "time jumped back"),
    "stamps jump ahead": (shifted(ALL, HOUR), "supervisor", "ahead of the ROS clock"),
    "the resolution changes": (changing(BOTH, data=lambda image: image[::2, ::2]), "tracker", "is 160x120"),
    "frames are cut short": (changing("left", is_cut_short=lambda _: True), "tracker", "bytes, but has"),
    "frames are noise": (changing("left", data=noise), "tracker", "lost"),
    "one eye is black": (changing("right", data=np.zeros_like), "tracker", "right/image_raw is black"),
    "both eyes are black": (changing(BOTH, data=np.zeros_like), "tracker", "left/image_raw is black"),
    "joints stall": (silencing("joints"), "tracker", "joint_states: no head_tilt_joint"),
    "joints repeat a stamp": (repeating("joints"), "head", "waiting for joints"),
    "a joint is NaN": (
        changing("joints", data=lambda at: at * [1, 1, np.nan, 1]),
        "head",
        "waiting for joints",
    ),
    "joints freeze as the target moves": (
        changing(BOTH, data=lambda image: np.roll(image, 20, axis=0)),
        "head",
        "head_tilt_joint: does not follow",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_stops_the_vehicle_is_named_and_passes(tank, name):
    fault, node, text = FAULTS[name]
    tank.reach(Mode.APPROACH)
    with tank.failing(fault):
        assert tank.says(node, text).level != b"\0"
        assert tank.stops().cause in (Cause.NO_RANGE, Cause.TARGET_LOST, Cause.JOINTS_STALE)
        assert not tank.order("hand_over").success
    tank.stays_stopped()
    tank.reach(Mode.APPROACH)
    assert tank.ranges[-1].range == pytest.approx(scene().measurement.range, rel=0.02)


def test_a_frozen_picture_is_named_once_the_vehicle_has_been_driven(tank):
    tank.reach(Mode.APPROACH)
    tank.set({"progress.max_blind_travel": 0.2})
    try:
        with tank.failing(freezing(BOTH)):
            state = tank.stops()
        assert (state.cause, "picture is frozen" in state.reason) == (Cause.VIEW_FROZEN, True), state.reason
    finally:
        tank.set(STILL_SCENE)
    tank.stays_stopped()


def test_joints_in_any_order_give_the_same_range(tank):
    backwards = changing("joints", data=lambda at: at[::-1], names=lambda names: names[::-1])
    tank.reach(Mode.TRACKING)
    with tank.failing(lambda samples: backwards(samples)[::-1]):
        tank.ranges.clear()
        tank.ros.until(lambda: len(tank.ranges) > 10)
    assert [one.range for one in tank.ranges] == pytest.approx([tank.ranges[0].range] * 11, rel=0.002)
    assert tank.ranges[0].range > 0


@pytest.mark.slow
def test_the_optional_nodes_outlive_every_fault(ros):
    from sensor_msgs.msg import CompressedImage

    from uvms_vision import msg

    outputs = [
        ros.collect(msg.MarkerArray, "markers"),
        ros.collect(msg.CameraMotion, "flow/camera_motion"),
        ros.collect(msg.WaterVelocity, "water/velocity"),
        ros.collect(CompressedImage, "right/image_raw/compressed"),
    ]

    def all_speak_after(since_ns):
        return all(seen and 0 < nanoseconds(seen[-1].header.stamp) - since_ns < HOUR / 2 for seen in outputs)

    with closing(Tank(ros, ["markers", "flow", "current", "compressor"])) as tank:
        ros.until(partial(all_speak_after, time.time_ns()))
        for fault, _, _ in FAULTS.values():
            with tank.failing(fault):
                time.sleep(0.45)
            ros.until(partial(all_speak_after, time.time_ns()))
        assert [process.poll() for process in tank.processes.values()] == [None] * 4
