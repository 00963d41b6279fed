"""The supervisor with the simulator's vehicle, but with perfect eyes: a dive in a few milliseconds."""

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import read_rig
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.sim.pilot import supervise
from uvms_vision.sim.vehicle import DRIVEN, Vehicle

RIG = read_rig("paper_head")
PERIOD = 1 / 15


def ranged(time, position, target_id=1, sigma=0.002):
    position = np.array(position, float)
    return Measurement(
        round((1000 + time) * NANOSECONDS),
        target_id,
        RangeStatus.OK,
        "",
        position=position,
        range=float(np.linalg.norm(position)),
        range_sigma=sigma,
    )


def feed(supervisor, time, measurement, age=0.0):
    """One frame of a healthy vehicle with a watchful operator."""
    supervisor.heartbeat(time)
    supervisor.add_joints(round(time * NANOSECONDS), RIG.head.names, [0.0] * 4, time)
    supervisor.add_range(measurement, time, age)
    return supervisor.decide(time)


def fly(seed=0, settings=None, *, rig=RIG, target=(2.8, 0.6, -1.9), current=0.04, sway=1.0, seconds=30):
    """Hand over as soon as it is allowed. Returns the decisions, and the true positions in the rig frame."""
    rng = np.random.default_rng(seed)
    flow = euler2mat(0, 0, rng.uniform(0, 2 * np.pi))[:, 0] * current
    vehicle, supervisor = Vehicle(np.zeros(3), 0.0, flow, sway, rng), Supervisor(rig, settings)
    decisions, truths = [], []
    for time in np.arange(0, seconds, PERIOD):
        truth = transform(
            invert_pose(vehicle.world_from_vehicle(time) @ rig.vehicle_from_rig), np.array(target)
        )
        error = 0.002 * np.linalg.norm(truth)
        seen = ranged(time, truth * (1 + error * rng.normal()), sigma=error * np.linalg.norm(truth))
        # The last frame's command still acts while this one is measured.
        vehicle.advance(PERIOD)
        decisions.append(supervise(supervisor, seen, rig.head.names if rig.head else (), np.zeros(4)))
        truths.append(truth)
        vehicle.command(np.array(decisions[-1].velocity)[DRIVEN])
    return decisions, np.array(truths)
