"""An attitude is tested before it is flown by."""

import math
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from transforms3d.euler import euler2mat, euler2quat
from transforms3d.quaternions import qmult

from benchmarks.sea_dives import HELD, Sea, dive
from uvms_vision.errors import InputError
from uvms_vision.mission.checks.attitude import NodCheck, Trim
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig.attitude import BodyState
from uvms_vision.rig.mounting import Mountings

FLIP = (math.pi, 0, 0)


def flown(monkeypatch, mount, world=(0, 0, 0), seconds=16, start_range=2.0):
    """The last decision, and the vehicle's least height above its place to hold."""
    add = Supervisor.add_attitude

    def add_askew(supervisor, stamp_ns, quaternion, now):
        turn = qmult(euler2quat(*world), qmult(np.roll(quaternion, 1), euler2quat(*mount)))
        add(supervisor, stamp_ns, np.roll(turn, -1), now)

    monkeypatch.setattr(Supervisor, "add_attitude", add_askew)
    heights = []
    for decision, pose, target, _ in islice(dive(Sea(current=0.1, start_range=start_range), 1), 15 * seconds):
        heights.append(pose[2, 3] - target[2] + HELD[2])
        if decision.reason.cause.is_fault:
            break
    return decision, min(heights)


@pytest.mark.parametrize(
    ("mount", "world", "words"),
    [
        ((0, 0.6, 0), (0, 0, 0), "steady tilt"),
        ((0.5, 0, 0), (0, 0, 0), "steady tilt"),
        (FLIP, FLIP, "does not fit what the cameras see"),
        ((0, 0, math.pi), (0, 0, 0), "does not fit what the cameras see"),
        ((0, 0, math.pi / 2), (0, 0, 0), "does not fit what the cameras see"),
    ],
)
def test_a_wrong_attitude_ends_the_flight_high_above_the_seabed(monkeypatch, mount, world, words):
    decision, height = flown(monkeypatch, mount, world)
    assert (decision.reason.cause, words in decision.reason.text) == (Cause.ATTITUDE_WRONG, True)
    assert height > 0.5


def test_an_imu_that_is_upside_down_gets_no_hand_over(monkeypatch):
    decision, _ = flown(monkeypatch, FLIP, seconds=1)
    assert (decision.mode, "upside down" in decision.hand_over_refusal) == (Mode.TRACKING, True)


@pytest.mark.parametrize("pitch", [0.0, 0.175])
def test_a_smaller_pitch_is_flown_with_and_does_not_lower_the_vehicle(monkeypatch, pitch):
    decision, height = flown(monkeypatch, (0, pitch, 0), start_range=1.0, seconds=13)
    assert decision.mode in (Mode.READY, Mode.COASTING)
    assert abs(height) < 0.03


def trim_of(roll, pitch, seconds, trim=None, start=0.0):
    """Each is a function of the time."""
    trim = trim or Trim()
    for time in start + np.arange(0, seconds, 0.1):
        trim.add(round(1e9 * time), BodyState(euler2mat(roll(time), pitch(time), 2.0)))
    return trim


def steady(degrees):
    return lambda _: math.radians(degrees)


@pytest.mark.parametrize(
    ("roll", "pitch", "seconds", "is_refused"),
    [
        *((0, pitch, 3.7, abs(pitch) > 20) for pitch in (-21, -19, 19, 21)),
        *((roll, 0, 3.7, abs(roll) > 20) for roll in (-21, 19, 21)),
        (0, 58, 3.4, False),
        (0, 62, 0.1, True),
        (-62, 0, 0.1, True),
    ],
)
def test_the_limits_of_a_tilt(roll, pitch, seconds, is_refused):
    fault = trim_of(steady(roll), steady(pitch), seconds, start=100.0).fault()
    assert (fault and fault.cause) == (Cause.ATTITUDE_WRONG if is_refused else None)


@pytest.mark.parametrize(
    ("mean", "swing", "doubted"), [(0, 40, 0), (-15, 2, 0), (3, 0, 0), (5, 0, 3), (10, 4, 10), (14, 10, 8)]
)
def test_only_a_steady_pitch_down_is_doubted(mean, swing, doubted):
    trim = trim_of(steady(0), lambda time: math.radians(mean + swing * math.sin(time)), 10)
    assert (math.degrees(trim.doubtful_pitch), trim.fault()) == (pytest.approx(doubted, abs=0.1), None)


@pytest.mark.parametrize(
    ("mean", "swing", "is_refused"), [(-25, 14, True), (-25, 16, False), (25, 14, True), (25, 16, False)]
)
def test_a_tilt_whose_swing_nears_level_is_not_steady(mean, swing, is_refused):
    assert (
        bool(trim_of(lambda time: math.radians(mean + swing * math.sin(time)), steady(0), 7).fault())
        == is_refused
    )


def test_a_tilt_is_forgotten_when_it_ends_the_imu_stops_or_time_jumps_back():
    def tilted():
        return trim_of(steady(0), steady(30), 5, start=100.0)

    assert trim_of(steady(0), steady(0), 0.1, tilted(), 105.0).fault() is None
    assert trim_of(steady(0), steady(30), 0.1, tilted(), 50.0).fault() is None
    (trim := tilted()).add(105 * 10**9, BodyState())
    assert (trim.fault(), trim.doubtful_pitch) == (None, 0)
    assert trim_of(steady(0), steady(30), 7.2, trim_of(steady(0), steady(0), 1), 1.0).fault()


def xyzw(*angles):
    return np.roll(euler2quat(*angles), -1)


def test_a_sensors_readings_are_turned_by_its_mounting():
    mountings = Mountings("base_link")
    mountings.add("hull", "base_link", xyzw(0, 0, math.pi / 2))
    mountings.add("/hull", "camera", xyzw(0, 0.6, math.pi / 2))
    mountings.add("camera", "imu", xyzw(*FLIP))
    body = euler2quat(0.1, -0.2, 1.0)
    sensor = np.roll(qmult(qmult(body, euler2quat(0, 0.6, 0)), euler2quat(*FLIP)), -1)
    assert abs(np.dot(mountings.attitude("imu", sensor), np.roll(body, -1))) == pytest.approx(1)
    assert mountings.velocity("imu", (0, 1, 0)) == pytest.approx((0, -1, 0))
    for frame in ("", "base_link"):
        assert mountings.attitude(frame, sensor) == pytest.approx(sensor)
    mountings.add("loop", "loop", xyzw(0, 0, 0))
    for frame in ("dvl", "loop"):
        with pytest.raises(InputError, match=f"does not join {frame} to base_link"):
            mountings.attitude(frame, sensor)


def nod_verdict(slope, nod=0.05, bob=0.0, seconds=20.0, climb=0.0, distance=2.0, turns_at=0.0):
    """From `turns_at` the cameras see `slope` times the reported nod. Returns when that is refused."""
    check, rate, height = NodCheck(), 0.0, 0.0
    for time in np.arange(0, seconds, 0.05):
        pitch, command = nod * math.sin(2 * time), climb * math.cos(2 * time)
        rate += (command - rate) * 0.05 / 0.55
        height += rate * 0.05
        true = euler2mat(0, pitch * (slope if time >= turns_at else 1), 0)
        position = true.T @ (distance, 0, bob * math.sin(5.3 * time) - height)
        level = euler2mat(0, pitch, 0)
        state = SimpleNamespace(
            time=time, linear=(0, 0, command), level_from_vehicle=level, level_from_rig=make_pose(level)
        )
        if check.check(SimpleNamespace(position=position), state, 0.5):
            return time
    return math.inf


@pytest.mark.parametrize(
    ("options", "soonest", "latest"),
    [
        ({"slope": -1}, 3.5, 4.0),
        ({"slope": 0.45}, 3.5, 4.0),
        ({"slope": 0.55}, math.inf, math.inf),
        # Nods that are too small tell nothing, at any distance.
        ({"slope": -1, "nod": 0.012, "distance": 3.0}, math.inf, math.inf),
        ({"slope": -1, "nod": 0.022, "distance": 0.6}, 3.5, 5.0),
        # A climb that was commanded is not taken for a nod, whichever way it goes.
        ({"slope": 1, "climb": 0.4, "distance": 0.6}, math.inf, math.inf),
        ({"slope": 1, "climb": -0.4, "distance": 0.6}, math.inf, math.inf),
        # A target that bobs makes it take longer, and a sound past fades.
        ({"slope": 0, "bob": 0.05}, 6.0, 11.0),
        ({"slope": -1, "turns_at": 100.0, "seconds": 130.0}, 110.0, 120.0),
    ],
)
def test_how_much_of_a_nod_the_cameras_must_confirm(options, soonest, latest):
    assert soonest <= nod_verdict(**options) <= latest
