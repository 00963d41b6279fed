"""Is Ready ever given on a wrong point? Rendered dives at still, grazing and gliding starfish."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import count
from multiprocessing import get_context

import numpy as np
from scipy.stats import chi2
from transforms3d.euler import euler2mat

from benchmarks.common import calibrated, print_table
from uvms_vision.io import read_rig
from uvms_vision.mission.settings import LOOK_DOWN, MissionSettings
from uvms_vision.mission.state import Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import make_pose
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.rig import Rig
from uvms_vision.sim.dive import DiveStep, fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.sim.world.reef import Reef, grow_reef

FIRST_SEED = 8000
"""Nothing was tuned on seeds from here on."""
DIVES = {
    ("still", "paper_head"): 14,
    ("still", "flat_stereo"): 10,
    ("still", "bluerov2"): 14,
    ("grazing", "paper_head"): 10,
    ("grazing", "flat_stereo"): 10,
    ("grazing", "bluerov2"): 8,
    ("gliding", "paper_head"): 14,
    ("gliding", "flat_stereo"): 10,
    ("gliding", "bluerov2"): 10,
}
GRAZING = math.radians(30)
"""A grazing target's surface is seen at a smaller angle than this."""
SECONDS = 25.0
READY_FRAMES = 60
"""A dive at a target that lies still ends after so many. One at a gliding target goes on."""
ONE_CAMERA = {"approach": {"stand_off": 0.8, "min_range": 0.4, "look_down": 0.5}}
"""As in config/bluerov2.yaml."""


@dataclass(frozen=True)
class Dive:
    kind: str
    rig_name: str
    seed: int

    @property
    def rig(self) -> Rig:
        rig = calibrated(read_rig(self.rig_name))
        if rig.is_stereo:
            return rig
        # The simulator has no servo for a camera that only tilts.
        return replace(rig, tilt=None, vehicle_from_mount=make_pose(euler2mat(0, 0.55, 0), (0.2, 0, 0)))

    @property
    def mission(self) -> MissionSettings:
        return MissionSettings().updated({} if self.rig.is_stereo else ONE_CAMERA)

    @property
    def sea(self) -> SimSettings:
        sea = {"seed": self.seed, "start_range": 2.0, "vehicle.model": "von_benzon", "water.current": 0.1}
        if self.kind == "grazing":
            sea["seed"], sea["starfish"] = next(grazing_starfish(self.seed))
        return SimSettings().updated({**sea, "target_speed": 0.05 * (self.kind == "gliding")})

    def steps(self) -> Iterator[DiveStep]:
        """Until the supervisor gives up, or Ready has lasted."""
        rig, ready = self.rig, 0
        supervisor = Supervisor(rig, self.mission)
        for step in fly(rig, self.sea, seconds=SECONDS, supervisor=supervisor, states_width=True):
            yield step
            ready += step.decision.mode == Mode.READY
            if step.decision.reason.cause.is_fault or (ready >= READY_FRAMES and self.kind != "gliding"):
                return


@dataclass(frozen=True)
class Outcome:
    dive: Dive
    ready_errors: list[float]
    """For each Ready frame, the metres from the published position to the true point."""
    squared_distances: list[float]
    """For each frame with a position, the squared Mahalanobis distance of the true point."""
    ending: str

    @property
    def wrong(self) -> int:
        return sum(error > self.dive.mission.approach.tolerance for error in self.ready_errors)


def grazing_starfish(seed: int) -> Iterator[tuple[int, int]]:
    """The reefs from `seed` on, in steps of 1000, each with a starfish that the approach sees edge on."""
    for reef_seed in count(seed, 1000):
        angles = [viewing_angle(grow_reef(reef_seed), index) for index in range(4)]
        if min(angles) < GRAZING:
            yield reef_seed, int(np.argmin(angles))


def viewing_angle(reef: Reef, index: int) -> float:
    """Between the usual line of approach and the plane that fits the starfish's middle."""
    starfish, square = reef.starfish[index], np.mgrid[-1:1:11j, -1:1:11j].reshape(2, -1).T
    points = reef.on_seabed(starfish.centre + square[np.hypot(*square.T) <= 1] * starfish.radius / 2)
    normal = np.linalg.eigh(np.cov(points.T))[1][:, 0]
    return math.asin(-np.sign(normal[2]) * normal @ euler2mat(0, LOOK_DOWN, 0)[:, 0])


def outcome(dive: Dive) -> Outcome:
    errors, distances = [], []
    for step in dive.steps():
        if step.measurement.position is not None:
            distances.append(step.squared_distance)
        if step.decision.mode == Mode.READY:
            errors.append(math.dist(step.measurement.position, step.truth))
    return Outcome(dive, errors, distances, step.decision.ready_refusal or step.decision.reason.text)


def dives(first_seed: int = FIRST_SEED) -> list[Dive]:
    seeds = count(first_seed)
    return [Dive(kind, rig, next(seeds)) for (kind, rig), number in DIVES.items() for _ in range(number)]


def row(name: str, outcomes: Sequence[Outcome]) -> tuple[object, ...]:
    errors = np.concatenate([one.ready_errors for one in outcomes])
    distances = np.concatenate([one.squared_distances for one in outcomes])
    return (
        name,
        len(outcomes),
        sum(bool(one.ready_errors) for one in outcomes),
        len(errors),
        sum(one.wrong for one in outcomes),
        f"{100 * errors.max(initial=0):.1f} cm",
        f"{np.mean(distances < chi2.ppf(0.95, 3)):.1%}",
    )


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    groups: dict[str, list[Outcome]] = {}
    for one in outcomes:
        groups.setdefault(f"{one.dive.kind}, {one.dive.rig_name}", []).append(one)
    header = ("", "Dives", "Reach Ready", "Ready frames", "Wrong", "Worst", "In the 95 % ellipsoid")
    rows = [row(name, group) for name, group in {**groups, "All": outcomes}.items()]
    print_table("Ready against the true point", header, rows)


def main() -> None:
    with ProcessPoolExecutor(2, get_context("spawn"), tune_process) as pool:
        print_outcomes(list(pool.map(outcome, dives())))
