"""A marker as the target, through the simulator, the marker node, the head and the supervisor."""

import numpy as np
import pytest
from nodes.test_supervisor_node import PATIENT
from transforms3d.quaternions import quat2mat

from uvms_vision.messages.target import vector_from
from uvms_vision.mission.state import Mode
from uvms_vision.optics.geometry import unit

LONG = 600.0


@pytest.mark.slow
def test_the_vehicle_holds_square_to_a_marker_and_the_head_follows_it(ros):
    from std_msgs.msg import Empty
    from std_srvs.srv import Trigger

    from uvms_vision import msg, srv

    waits = {"wait_for.range": False, "wait_for.markers": True, "wait_for.patience": LONG}
    ros.start("simulator", {"start_range": 0.6, "panel.shown": True, **waits})
    rig = {"rig": "paper_head"}
    ros.start("tracker", {**rig, "input.reliable": True})
    ros.start("markers", {**rig, "input.reliable": True, "size": 0.08})
    ros.start("head", rig)
    ros.start("supervisor", {**rig, **PATIENT, "use_sim_time": True, "approach.square.to": "markers"})
    seen, states = (
        ros.collect(msg.MarkerArray, "markers", 1),
        ros.collect(msg.MissionState, "mission/state", 1),
    )
    heartbeat = ros.sender(Empty, "operator/heartbeat")

    def top_left():
        return next((marker for marker in seen[-1].markers if marker.id == 0), None) if seen else None

    name = ros.until(top_left, timeout=LONG).name
    ros.until(lambda: ros.call(srv.SelectMarker, "mission/select_marker", name=name).success)
    ros.until(lambda: ros.call(Trigger, "mission/hand_over").success, lambda: heartbeat({}), LONG)
    ros.until(lambda: states and states[-1].autonomous)
    ros.until(lambda: states[-1].mode != Mode.APPROACH, timeout=LONG)
    assert (states[-1].mode, states[-1].marker) == (Mode.HOLD, name), states[-1].reason
    marker = ros.until(top_left)
    assert np.linalg.norm(vector_from(marker.pose.pose.position)) == pytest.approx(0.5, abs=0.06)
    position, turn = vector_from(marker.pose.pose.position), marker.pose.pose.orientation
    assert quat2mat([turn.w, turn.x, turn.y, turn.z])[:, 2] @ unit(position) < -np.cos(0.15)
    middles = [np.reshape(view.corners, (4, 2)).mean(axis=0) for view in marker.views]
    assert np.abs(np.array(middles) - (320, 240)).max() < 40
