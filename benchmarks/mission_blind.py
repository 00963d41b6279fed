"""How far the vehicle goes on a frozen picture, and which currents end an approach."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io import read_rig
from uvms_vision.mission.state import Cause, Decision, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.optics.geometry import invert_pose, transform
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.sim.dive import fly
from uvms_vision.sim.pilot import supervise
from uvms_vision.sim.simulator import Moment, SimSettings
from uvms_vision.sim.vehicle import DRIVEN, Vehicle

RATE = SimSettings().rate
FREEZES = {"At the hand-over": (3.0, 0.0), "At full speed": (3.0, 3.5), "While holding": (0.6, 5.0)}
"""The range at the start, and the time of the freeze."""
FAULTS = {
    "Both eyes repeat": (("left", "right"), False),
    "Both, with noise and JPEG": (("left", "right"), True),
    "One eye, with noise and JPEG": (("right",), True),
}
CURRENTS, CURRENT_SEEDS = (0.2, 0.3, 0.4, 0.5, 0.7), range(20)
_NOISE = 3.0  # grey levels


class FrozenCameras:
    """From frame `first` on, these eyes send that frame's picture under fresh stamps."""

    def __init__(self, first: int, eyes: tuple[str, ...], is_noisy: bool) -> None:
        self._left, self._eyes, self._is_noisy = first, eyes, is_noisy
        self._kept: dict[str, Image] = {}
        self._rng = np.random.default_rng(first)

    def __call__(self, moment: Moment) -> Moment:
        if self._left == 0:
            self._kept = {eye: moment.frames[eye].image for eye in self._eyes}
        self._left -= 1
        frozen = {eye: Frame(moment.stamp_ns, self._spoilt(image)) for eye, image in self._kept.items()}
        return replace(moment, frames={**moment.frames, **frozen})

    def _spoilt(self, image: Image) -> Image:
        if not self._is_noisy:
            return image
        noisy = (image + _NOISE * self._rng.standard_normal(image.shape, np.float32)).clip(0, 255)
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(self._rng.integers(60, 90))]
        return cv2.imdecode(
            cv2.imencode(".jpg", noisy.round().astype(np.uint8), quality)[1], cv2.IMREAD_COLOR
        )


def frozen_dive(
    rig_name: str, freeze: str, fault: str, seed: int, model: str = "ideal"
) -> tuple[float, float, Decision]:
    """Metres through the water from the freeze until the vehicle is at rest, and seconds to the zero."""
    rig, (start_range, seconds) = read_rig(rig_name), FREEZES[freeze]
    first = round((0.35 + seconds) * RATE)
    cameras = FrozenCameras(first, *FAULTS[fault])
    settings = SimSettings(seed=seed, start_range=start_range).updated({"vehicle.model": model})
    # Only the commands move this one, so that neither swell nor current counts as travel.
    vehicle = Vehicle(np.zeros(3), 0.0, np.zeros(3), 0.0, np.random.default_rng(seed))
    for index, step in enumerate(fly(rig, settings, seconds=40, supervisor=Supervisor(rig), cameras=cameras)):
        assert step.decision
        if index <= first:
            start = vehicle.world_from_vehicle(0.0)[:3, 3]
        vehicle.command(np.array(step.decision.velocity)[DRIVEN])
        vehicle.advance(1 / RATE)
        if index > first and not step.decision.mode.is_autonomous:
            break
    for _ in range(round(5 * RATE)):
        vehicle.advance(1 / RATE)
    return math.dist(start, vehicle.world_from_vehicle(0.0)[:3, 3]), (index - first) / RATE, step.decision


def dive_in_current(
    current: float, seed: int, sway: float = 1.0, height: float = 1.9, noise: float = 0.002
) -> Iterator[tuple[Decision, Array]]:
    """Within 30 degrees of head-on, with noisy ranges and 130 ms of delay. Yields the true position."""
    rig, rng = read_rig("flat_stereo"), np.random.default_rng(seed)
    heading = math.pi + rng.uniform(-0.5, 0.5)
    flow = current * np.array([math.cos(heading), math.sin(heading), 0.0])
    vehicle, supervisor = Vehicle(np.zeros(3), 0.0, flow, sway, rng), Supervisor(rig)
    vehicle.is_moored = True
    commands = deque([np.zeros(4)] * 2)
    for index in range(round(90 * RATE)):
        rig_from_world = invert_pose(vehicle.world_from_vehicle(index / RATE) @ rig.vehicle_from_rig)
        truth = transform(rig_from_world, np.array([2.8, 0.0, -height]))
        seen = truth * (1 + noise * rng.normal())
        distance = float(np.linalg.norm(seen))
        fields = {"position": seen, "range": distance, "range_sigma": noise * distance}
        measurement = Measurement(round((1 + index / RATE) * NANOSECONDS), 1, RangeStatus.OK, "", **fields)
        decision = supervise(supervisor, measurement, (), None)
        commands.append(np.array(decision.velocity)[DRIVEN])
        vehicle.command(commands.popleft())
        vehicle.advance(1 / RATE)
        yield decision, truth
        if decision.reason.cause.is_fault:
            return


def _frozen_rows() -> Iterator[tuple[str, ...]]:
    for fault in FAULTS:
        for freeze in FREEZES:
            dives = [
                frozen_dive(rig, freeze, fault, seed, model)
                for rig in ("flat_stereo", "paper_head")
                for seed, model in ((1, "ideal"), (2, "wu"))
            ]
            travels, times, decisions = zip(*dives, strict=True)
            causes = ", ".join(sorted({Cause(decision.reason.cause).name for decision in decisions}))
            yield fault, freeze, f"{max(travels):.2f} m", f"{max(times):.1f} s", causes


def _current_rows() -> Iterator[tuple[str, ...]]:
    for current in CURRENTS:
        ready, times, setbacks = 0, [], []
        for seed in CURRENT_SEEDS:
            decisions, truths = zip(*dive_in_current(current, seed), strict=True)
            ready += any(decision.mode == Mode.READY for decision in decisions)
            if decisions[-1].reason.cause.is_fault:
                ranges = np.linalg.norm(truths, axis=1)
                times.append(len(decisions) / RATE)
                setbacks.append(ranges[-1] - ranges.min())
        worst = (f"{max(times):.0f} s", f"{max(setbacks):.2f} m") if times else ("", "")
        yield f"{current:g} m/s", str(ready), str(len(times)), *worst


def main() -> None:
    header = ["Fault", "When", "Worst travel", "Worst time", "Causes"]
    print_table("A frozen picture, four dives each", header, _frozen_rows())
    header = ["Current", "Become ready", "Are ended", "Latest end", "Most ground lost"]
    print_table(f"A current against the approach, {len(CURRENT_SEEDS)} dives each", header, _current_rows())
