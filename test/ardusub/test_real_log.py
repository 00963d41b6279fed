"""A BlueROV2 Heavy on ArduSub 4.1, with BlueOS and QGroundControl, at the surface."""

import itertools

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from uvms_vision.ardusub.bridge import Attitude, Bridge, Depth
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.io import read_rig


@pytest.fixture(scope="module")
def log(data):
    """Each message, with what the bridge made of it, and then its state and all that it said."""
    mavutil = pytest.importorskip("pymavlink.mavutil")
    dialect = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")
    file = mavutil.mavlink_connection(str(data / "mavlink" / "small.tlog"))
    file.mav = dialect.MAVLink(None)
    file.mav.robust_parsing = True
    bridge, rows = Bridge(BridgeSettings(), read_rig("bluerov2").tilt), []
    for message in iter(file.recv_msg, None):
        now = message._timestamp
        bridge.helm.command((0.0,) * 6, now)
        reading = bridge.hear(message, now)
        rows.append((message, reading, bridge.helm.state(now), list(bridge.speak(now))))
    file.close()
    return rows, bridge


def beside(rows, kind, name):
    """The latest reading of that kind, with each message of that name."""
    latest = None
    for message, reading, *_ in rows:
        latest = reading if isinstance(reading, kind) else latest
        if latest and message.get_type() == name:
            yield latest, message


def rotation(attitude):
    return quat2mat(np.roll(attitude.quaternion, 1))


def test_up_is_where_the_accelerometer_has_it(log):
    pairs = [
        (rotation(attitude)[2], np.array([imu.xacc, -imu.yacc, -imu.zacc]) / 1000)
        for attitude, imu in beside(log[0], Attitude, "RAW_IMU")
    ]
    ours, felt = np.transpose(pairs, (1, 2, 0))
    assert len(pairs) > 500
    assert min(np.corrcoef(ours[axis], felt[axis])[0, 1] for axis in (0, 1)) > 0.5


def test_ahead_is_the_compass_heading_and_the_rates_explain_the_turning(log):
    off = [
        np.degrees(np.arctan2(*rotation(attitude)[:2, 0])) - place.hdg / 100
        for attitude, place in beside(log[0], Attitude, "GLOBAL_POSITION_INT")
    ]
    assert np.median(np.abs((np.array(off) + 180) % 360 - 180)) < 0.5
    pairs = []
    for (first, _), (second, _) in itertools.pairwise(beside(log[0], Attitude, "ATTITUDE")):
        turn = rotation(first).T @ rotation(second)
        pairs.append(((turn[2, 1], turn[0, 2], turn[1, 0]), np.add(first.rates, second.rates)))
    turns, rates = np.transpose(pairs, (1, 2, 0))
    assert min(np.corrcoef(turns[axis], rates[axis])[0, 1] for axis in range(3)) > 0.8


def test_depth_grows_with_the_waters_pressure(log):
    """Weakly, because this pressure spans only 3 cm of water."""
    pairs = [(depth.metres, water.press_abs) for depth, water in beside(log[0], Depth, "SCALED_PRESSURE2")]
    assert np.corrcoef(*np.transpose(pairs))[0, 1] > 0.2
    assert max(abs(depth) for depth, _ in pairs) < 1


def test_it_reads_mode_arming_and_tilt_and_would_never_have_driven(log):
    rows, bridge = log
    reasons = {state.reason.split(";")[0] for _, _, state, _ in rows[200:]}
    assert {"the vehicle is disarmed", "the vehicle is in MANUAL"} <= reasons
    assert "" not in reasons
    assert "set FS_PILOT_TIMEOUT" in bridge.autopilot.hazard(rows[-1][0]._timestamp)
    assert {attitude.tilt for attitude, _ in beside(rows[200:], Attitude, "MOUNT_STATUS")} == {0.0}
    assert "MANUAL_CONTROL" not in {said.name for *_, spoken in rows for said in spoken}
