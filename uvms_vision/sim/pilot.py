"""Scripted pilots: one flies at the target by the measured range alone, and one hands over."""

import math
from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.settings import LOOK_DOWN
from uvms_vision.mission.state import Cause, Decision
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.ranging import Measurement
from uvms_vision.rig import Rig

_SPEED = 0.35  # m/s
_GAIN = 1.0  # 1/s


def steer(position: Array | None, rig: Rig, distance: float) -> Array:
    """The velocity (forward, left, up, yaw) that brings `position` to `distance`, ahead and below."""
    if position is None:
        return np.zeros(4)
    offset = rig.vehicle_from_rig[:3, :3] @ position
    velocity = _GAIN * (offset - distance * np.array([math.cos(LOOK_DOWN), 0.0, -math.sin(LOOK_DOWN)]))
    velocity /= max(1.0, float(np.linalg.norm(velocity)) / _SPEED)
    return np.append(velocity, 0.3 * _GAIN * math.atan2(offset[1], offset[0]))


def supervise(
    supervisor: Supervisor, measurement: Measurement, joint_names: Sequence[str], joints: Array | None
) -> Decision:
    """For a flight with no pictures: take one measurement, and hand over once."""
    now = Now(measurement.stamp_ns / NANOSECONDS, measurement.stamp_ns)
    stage = SupervisionStage(supervisor, joint_names, now)
    stage.add_joints(measurement.stamp_ns, joint_names, [] if joints is None else joints.tolist(), now)
    stage.add_range(measurement, now)
    hand_over_once(stage, now)
    return supervisor.decide(now.steady)


def hand_over_once(stage: SupervisionStage, now: Now) -> None:
    """Stay present, and hand over as soon as that is first allowed."""
    stage.operator.heartbeat(now.steady)
    decision = stage.supervisor.decide(now.steady)
    if decision.reason.cause == Cause.STARTED and not decision.hand_over_refusal:
        stage.operator.order("hand_over", None, now.steady)
