"""The current, measured from the simulator's snow by a vehicle that holds station in the swell."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.imaging.synchroniser import Synchroniser
from uvms_vision.io import read_rig
from uvms_vision.ptv import Current, CurrentMeter
from uvms_vision.rig import Rig
from uvms_vision.sim.simulator import SimSettings, Simulator
from uvms_vision.sim.world.water import WaterSettings

_SEEDS = 3
_FRAMES = 60
_SETTLING = 20
"""Frames in which the vehicle takes up its station."""
_CHI2_95 = 7.81


def dive(
    rig: Rig, settings: SimSettings, frames: int, yaw_rate: float = 0.0
) -> Iterator[tuple[Current, Array]]:
    """Each frame's measurement, and the true mean velocity over its interval."""
    simulator, meter = Simulator(rig, settings), CurrentMeter(rig)
    names = rig.joint_names
    synchroniser, vehicle, current = (
        Synchroniser(list(rig.eyes), names),
        simulator.vehicle,
        simulator.water.current,
    )
    pose, truths = vehicle.world_from_vehicle(0.0) @ rig.vehicle_from_rig, []
    for frame in range(frames):
        heading = vehicle.world_from_vehicle(frame / settings.rate)[:3, :3]
        vehicle.command(np.append(-current @ heading, yaw_rate))
        moment = simulator.step()
        before, pose = pose, vehicle.world_from_vehicle((frame + 1) / settings.rate) @ rig.vehicle_from_rig
        truths.append((current - (pose - before)[:3, 3] * settings.rate) @ (pose + before)[:3, :3] / 2)
        captures = [c for eye, image in moment.frames.items() for c in synchroniser.add_frame(eye, image)]
        for stamp_ns, positions in moment.joint_samples:
            captures += synchroniser.add_joints(stamp_ns, names, positions.tolist())
        for capture in captures:
            measured = meter.update(capture)
            yield measured, np.mean(truths[-max(1, round(measured.interval * settings.rate)) :], axis=0)


def _row(rig: str, speed: float, snow: float = WaterSettings().snow, yaw_rate: float = 0.0) -> list[object]:
    errors, chi2, count = [], [], _SEEDS * (_FRAMES - _SETTLING)
    for seed in range(_SEEDS):
        settings = SimSettings(seed=seed, water=WaterSettings(current=speed, snow=snow))
        for measured, truth in list(dive(read_rig(rig), settings, _FRAMES, yaw_rate))[_SETTLING:]:
            if measured.velocity is not None and measured.covariance is not None:
                miss = measured.velocity - truth
                errors.append(np.linalg.norm(miss) / speed)
                chi2.append(miss @ np.linalg.solve(measured.covariance, miss))
    figures = [np.median(errors), max(errors), np.mean(np.less(chi2, _CHI2_95))] if errors else []
    shown = [f"{figure:.1%}" for figure in figures] or [""] * 3
    return [rig, speed, f"{snow:g}", yaw_rate, f"{len(errors) / count:.0%}", *shown]


def main() -> None:
    rows = [_row(rig, speed) for rig in ("paper_head", "flat_stereo") for speed in (0.04, 0.5)]
    rows += [
        _row("paper_head", 0.2, yaw_rate=0.2),
        _row("paper_head", 0.2, snow=600),
        _row("paper_head", 0.2, snow=0),
    ]
    header = [
        "Rig",
        "Current, m/s",
        "Flakes/m³",
        "Yaw, rad/s",
        "Measured",
        "Median error",
        "Worst",
        "In the 95 % ellipsoid",
    ]
    print_table("PTV: the simulated current", header, rows)
