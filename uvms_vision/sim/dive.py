"""The simulator, the pipeline and a scripted pilot in a closed loop, with no ROS."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.markers import MarkerFinder
from uvms_vision.messages.mission import measurements_of
from uvms_vision.mission.state import Decision
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.pipeline.loop import Loop, LoopResult
from uvms_vision.pipeline.perception import Perception, PerceptionSettings
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.pipeline.surface import SurfaceSettings
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig import Rig
from uvms_vision.sim.pilot import hand_over_once, steer
from uvms_vision.sim.simulator import Moment, SimSettings, Simulator
from uvms_vision.sim.vehicle import DRIVEN


@dataclass(frozen=True, eq=False, kw_only=True)
class DiveStep(LoopResult):
    moment: Moment
    selection: Selection | None
    """On the frame that the pilot boxed."""
    truth: Array
    """The boxed point, in the rig frame."""
    decision: Decision | None
    """Of the supervisor, if one flies."""
    world: tuple[Array, Array]
    """The vehicle's true pose, and the boxed point in the world."""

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
    tracking: PerceptionSettings | None = None,
    late_frames: int = 0,
    surface: SurfaceSettings | None = None,
    marker: str = "",
    states_width: bool = False,
) -> Iterator[DiveStep]:
    """Box the starfish on the first frame, and fly until it is `distance` away.

    Given a `supervisor`, the pilot only hands over to it, and its stand-off counts instead. `cameras` may
    spoil what the sensors give. The pictures arrive `late_frames` periods after the other sensors' samples.
    With `surface`, that is measured too. `marker` names one of the panel's, or `panel`, to fly to instead.
    With `states_width`, the pilot gives the starfish's true width, which one camera needs for a range.
    """
    simulator = Simulator(rig, settings)
    stage = SupervisionStage(supervisor, rig.joint_names, _at(simulator.stamp_ns)) if supervisor else None
    loop = Loop(rig, stage, tracking, surface)
    finder = MarkerFinder(markers=simulator.reef.panel.markers) if marker and simulator.reef.panel else None
    on_the_way: deque[tuple[Moment, Selection | None, Array, tuple[Array, Array]]] = deque()
    for index in range(round(seconds * simulator.settings.rate) + late_frames):
        moment = cameras(simulator.step()) if cameras else simulator.step()
        selection = None if index or marker else _box_the_starfish(simulator, loop.perception)
        if selection and states_width:
            loop.perception.settings = replace(
                loop.perception.settings, target_size=simulator.starfish_width()
            )
        on_the_way.append((moment, selection, simulator.truth, simulator.world))
        now, joints = _at(moment.latest_ns), moment.joint_samples
        if moment.attitude:
            loop.add_attitude(moment.latest_ns, moment.attitude, now)
        if index < late_frames:
            loop.update({}, joints, now)
            continue
        moment, selection, truth, world = on_the_way.popleft()
        (result,) = loop.update(moment.frames, joints, now)
        if simulator.servos and result.head and result.head.commands is not None:
            simulator.servos.command(result.head.commands)
        if finder:
            seen = measurements_of(moment.stamp_ns, finder.find_in(result.capture, result.rig))
            loop.add_markers(moment.stamp_ns, seen, now)
            if supervisor and marker in seen:
                supervisor.select_marker(marker, now.steady)
        decision = None
        if loop.supervision:
            hand_over_once(loop.supervision, now)
            decision = loop.decide(now)
        position = result.measurement.position
        simulator.vehicle.command(
            np.array(decision.velocity)[DRIVEN] if decision else steer(position, rig, distance)
        )
        yield DiveStep(
            moment=moment, selection=selection, truth=truth, decision=decision, world=world, **vars(result)
        )


def _at(stamp_ns: int) -> Now:
    return Now(stamp_ns / NANOSECONDS, stamp_ns)


def _box_the_starfish(simulator: Simulator, perception: Perception) -> Selection:
    box = simulator.starfish_box()
    if box is None:
        raise InputError("this rig does not see the starfish from the start; it must look ahead and down")
    selection = Selection(box, "left", simulator.stamp_ns)
    simulator.mark(perception.select_at(selection))
    return selection
