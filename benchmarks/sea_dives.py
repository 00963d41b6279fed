"""Dives of a BlueROV2 with no pictures, and how any dive is scored. Only the truth goes into a score."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import read_rig
from uvms_vision.mission.settings import LOOK_DOWN, MissionSettings
from uvms_vision.mission.state import Cause, Decision, Mode, Reason
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.sim.bluerov import HULLS, BlueRov, VehicleSettings
from uvms_vision.sim.vehicle import DRIVEN

RIG = read_rig("paper_head")
HELD = RIG.vehicle_from_mount[:3, 3] + 0.5 * euler2mat(0, LOOK_DOWN, 0)[:, 0]
"""Where the target belongs, from the vehicle's origin."""
HOLD_SECONDS, LATEST_ARRIVAL = 30.0, 60.0
TOLERANCE = MissionSettings().approach.tolerance
_PERIOD = 1 / 15
_IMU_NOISE, _DVL_NOISE = 0.002, 0.01  # rad, m/s

Step = tuple[Decision, Array, Array, float]
"""A frame's decision, the vehicle's true pose, the target's true place, and the distance of the latest
published position from the true point at its stamp (NaN if there is none)."""


@dataclass(frozen=True)
class Sea:
    """The seed picks the hull, the thrust's error, every heading and phase, and the current if it is None."""

    current: float | None = None
    vehicle: VehicleSettings = VehicleSettings()  # noqa: RUF009
    delay: float = 0.15
    hidden: int = 4
    """Frames, every 6 s."""
    target_speed: float = 0.0
    decoy: float = 0.0
    """From the first gap after 25 s, what is ranged lies this far from the target."""
    has_imu: bool = True
    has_dvl: bool = False
    start_range: float = 3.0

    def with_vehicle(self, **changes: object) -> Sea:
        return replace(self, vehicle=self.vehicle.updated(changes))

    def drawn(self, seed: int) -> tuple[float, VehicleSettings]:
        """Any 24 seeds in a row pair each hull with each thrust, in 0, 0.07, 0.13 and 0.2 m/s of current."""
        model, thrust = list(HULLS)[seed % 2], (0.75, 1.0, 1.25)[seed // 2 % 3]
        current = 0.2 * (seed // 6 % 4) / 3 if self.current is None else self.current
        return current, replace(self.vehicle, model=model, thrust=thrust)


@dataclass(frozen=True)
class Score:
    reason: Reason
    arrival: float = math.nan
    """Seconds until the first Hold."""
    ready: float = 0.0
    """The share of the time from then on."""
    wander: float = math.nan
    """The RMS distance of the vehicle from its mean place beside the target, from then on."""
    error: float = math.nan
    """Likewise, from the true place to hold."""
    wrong: int = 0
    """Frames of Ready whose published position is not within the tolerance of the true point."""
    nearest: float = math.nan
    """The least true range."""

    @property
    def is_held(self) -> bool:
        return not self.reason.cause.is_fault and self.ready >= 0.8 and self.wander <= 0.03


def score(
    steps: Iterable[Step],
    period: float = _PERIOD,
    seconds: float = HOLD_SECONDS,
    tolerance: float = TOLERANCE,
) -> Score:
    """Flies until a fault, or for `seconds` after the arrival."""
    offsets, errors, ready, arrival, nearest, wrong = [], [], [], math.nan, math.inf, 0
    for index, (decision, pose, target, miss) in enumerate(steps):
        wrong += decision.mode == Mode.READY and not miss <= tolerance
        nearest = min(nearest, math.dist(target, (pose @ RIG.vehicle_from_rig)[:3, 3]))
        if math.isnan(arrival) and decision.mode == Mode.HOLD:
            arrival = index * period
        if not math.isnan(arrival):
            offsets.append(target - pose[:3, 3])
            errors.append(math.dist(offsets[-1], euler2mat(0, 0, math.atan2(pose[1, 0], pose[0, 0])) @ HELD))
            ready.append(decision.mode == Mode.READY)
        is_late = not ready and index * period > LATEST_ARRIVAL
        if decision.reason.cause.is_fault or is_late or len(ready) * period >= seconds:
            break
    if not ready:
        return Score(decision.reason, nearest=nearest)
    wander, error = math.sqrt(np.var(offsets, axis=0).sum()), math.sqrt(np.mean(np.square(errors)))
    return Score(decision.reason, arrival, float(np.mean(ready)), wander, error, wrong, nearest)


def dive(sea: Sea, seed: int, settings: MissionSettings | None = None) -> Iterator[Step]:
    """It starts adrift, and is handed over as soon as that is allowed."""
    rng, supervisor = np.random.default_rng([seed, 18]), Supervisor(RIG, settings)
    current, hull = sea.drawn(seed)
    flow, crawl, aside, ahead = (euler2mat(0, 0, yaw) for yaw in rng.uniform(0, 2 * np.pi, 4))
    rov = BlueRov(np.zeros(3), math.atan2(ahead[1, 0], ahead[0, 0]), current * flow[:, 0], hull, rng)
    sight = sea.start_range * euler2mat(0, LOOK_DOWN, rng.uniform(-0.25, 0.25))[:, 0]
    start, phase = ahead @ (RIG.vehicle_from_mount[:3, 3] + sight), int(rng.integers(10, 100))
    on_the_way: deque[tuple[Measurement, Array]] = deque()
    frames, lead = divmod(sea.delay + 1e-9, _PERIOD)
    slip, miss = np.zeros(3), math.nan
    for index in range(10**6):
        time = index * _PERIOD
        pose, target = rov.world_from_vehicle(), start + sea.target_speed * time * crawl[:, 0]
        is_hidden = index >= phase and (index - phase) % 90 < sea.hidden
        slip = sea.decoy * aside[:, 0] if is_hidden and time > 25 else slip
        rig_from_world = invert_pose(pose @ RIG.vehicle_from_rig)
        seen = _ranged(time, transform(rig_from_world, target + slip), rng)
        seen = seen.without_range(RangeStatus.NOT_TRACKING, _LOST) if is_hidden else seen
        on_the_way.append((seen, transform(rig_from_world, target)))
        rov.advance(lead)
        now = time + lead
        _sense(supervisor, rov, replace(sea, has_dvl=sea.has_dvl and index % 2 == 0), now, rng.normal)
        if len(on_the_way) > frames:
            seen, truth = on_the_way.popleft()
            supervisor.add_range(seen, now, sea.delay)
            miss = math.nan if seen.position is None else math.dist(seen.position, truth)
        decision = supervisor.decide(now)
        if decision.reason.cause == Cause.STARTED and not decision.hand_over_refusal:
            supervisor.hand_over(now)
        rov.command(np.array(decision.velocity)[DRIVEN])
        rov.advance(_PERIOD - lead)
        yield decision, pose, target, miss


_LOST = "the target is lost"


def _stamp(time: float) -> int:
    return round((1000 + time) * NANOSECONDS)


def _ranged(time: float, truth: Array, rng: np.random.Generator) -> Measurement:
    """A range's noise is 2 mm at the stand-off and 2 cm at 3 m; a bearing's is 2 mrad."""
    distance = math.hypot(*truth)
    sigma = 0.0015 + 0.002 * distance**2
    position = truth * (1 + sigma / distance * rng.normal()) + 0.002 * distance * rng.normal(size=3)
    fields = {"position": position, "range": math.hypot(*position), "range_sigma": sigma}
    return Measurement(_stamp(time), 1, RangeStatus.OK, "", **fields)


def _sense(supervisor: Supervisor, rov: BlueRov, sea: Sea, now: float, noise: Callable[..., Array]) -> None:
    supervisor.heartbeat(now)
    supervisor.add_joints(_stamp(now), RIG.joint_names, [0.0] * 4, now)
    errors = noise(size=6)
    if sea.has_imu:
        w, x, y, z = mat2quat(rov.world_from_vehicle()[:3, :3] @ euler2mat(*_IMU_NOISE * errors[:3]))
        supervisor.add_attitude(_stamp(now), (x, y, z, w), now)
    if sea.has_dvl:
        supervisor.add_velocity(_stamp(now), rov.velocity + _DVL_NOISE * errors[3:], now)
