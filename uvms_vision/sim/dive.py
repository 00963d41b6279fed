"""The closed loop in one process, with no ROS: simulator, tracker, ranging, head and pilot."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.head.gaze import GazeController, HeadCommand
from uvms_vision.mission.state import Decision
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging import Measurement, measure
from uvms_vision.rig import Rig
from uvms_vision.sighting import Selection, Sighting
from uvms_vision.sim.pilot import steer, supervise
from uvms_vision.sim.simulator import Moment, SimSettings, Simulator
from uvms_vision.sim.vehicle import DRIVEN
from uvms_vision.tracking.stereo import StereoTracker
from uvms_vision.tracking.stillness import StillnessWatch
from uvms_vision.tracking.synchroniser import Capture, Synchroniser


@dataclass(frozen=True, eq=False)
class DiveStep:
    moment: Moment
    capture: Capture
    selection: Selection | None
    """On the frame that the pilot boxed."""
    sighting: Sighting
    measurement: Measurement
    head: HeadCommand | None
    truth: Array
    """The boxed point, in the rig frame."""
    decision: Decision | None = None
    """Of the supervisor, if one flies."""

    @property
    def range_error(self) -> float:
        """As a share of the true range."""
        return self.measurement.range / float(np.linalg.norm(self.truth)) - 1

    @property
    def squared_distance(self) -> float:
        """From the measurement to the truth, in its own deviations (Mahalanobis)."""
        if self.measurement.covariance is None:
            return np.inf
        error = self.measurement.position - self.truth
        return float(error @ np.linalg.solve(self.measurement.covariance, error))


def fly(
    rig: Rig,
    settings: SimSettings | None = None,
    *,
    seconds: float = 12.0,
    distance: float = 0.5,
    supervisor: Supervisor | None = None,
    cameras: Callable[[Moment], Moment] | None = None,
) -> Iterator[DiveStep]:
    """Box the starfish on the first frame, and fly until it is `distance` away.

    Given a `supervisor`, the pilot only hands over to it, and its stand-off counts instead. `cameras` may
    spoil what the sensors give.
    """
    simulator = Simulator(rig, settings)
    tracker = StereoTracker(rig)
    names = rig.joint_names
    synchroniser = Synchroniser(tracker.eyes, names)
    gaze = GazeController(rig) if rig.head else None
    stillness = StillnessWatch()
    for index in range(round(seconds * simulator.settings.rate)):
        moment = cameras(simulator.step()) if cameras else simulator.step()
        selection = None if index else _box_the_starfish(simulator, tracker)
        for stamp_ns, positions in moment.joint_samples:
            synchroniser.add_joints(stamp_ns, names, positions.tolist())
        (capture,) = (done for item in moment.frames.items() for done in synchroniser.add_frame(*item))
        sighting = tracker.update(capture)
        assert sighting, "the simulator drops no frames"
        measurement = measure(sighting, rig)
        head = gaze.step(sighting) if gaze else None
        if simulator.servos and head and head.commands is not None:
            simulator.servos.command(head.commands)
        for eye, frame in moment.frames.items():
            if supervisor and (still := stillness.check(eye, frame)):
                supervisor.add_still_picture(still)
        decision = supervise(supervisor, measurement, names, sighting.lead.joints) if supervisor else None
        simulator.vehicle.command(
            np.array(decision.velocity)[DRIVEN] if decision else steer(measurement.position, rig, distance)
        )
        yield DiveStep(moment, capture, selection, sighting, measurement, head, simulator.truth, decision)


def _box_the_starfish(simulator: Simulator, tracker: StereoTracker) -> Selection:
    box = simulator.starfish_box()
    if box is None:
        raise InputError("this rig does not see the starfish from the start; it must look ahead and down")
    selection = Selection(box, "left", simulator.stamp_ns)
    simulator.mark(tracker.select(selection))
    return selection
