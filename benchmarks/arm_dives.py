"""What the arm is given, on rendered dives of a BlueROV2: width and normal, a square hold, and the example.

The normal's deviation was tuned on these dives, and everything else on seeds below 100.
"""

from __future__ import annotations

import math
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import print_table
from benchmarks.sea_dives import RIG, Sea
from uvms_vision.arrays import Array
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.pipeline.surface import SurfaceSettings
from uvms_vision.sim.dive import DiveStep, fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.sim.world.reef import Reef, grow_reef

SEEDS = (2400, 2403, 2406, 2409, 2411, 2413, 2416, 2418, 2421, 2423)
"""Both hulls, and every thrust and current."""
RATE = SimSettings().rate
NEAR = 1.5
"""Metres. The normal is scored within this range and beyond it apart."""


def standard_sea(seed: int, **changes: object) -> SimSettings:
    current, vehicle = Sea().drawn(seed)
    return SimSettings(seed=seed, vehicle=vehicle).updated({"water.current": current, **changes})


def dive(settings: SimSettings, hold: float, **options: object) -> Iterator[DiveStep]:
    """With pictures that are 140 ms late, until a fault or for `hold` seconds from the first Ready."""
    held, supervisor = 0, Supervisor(RIG, MissionSettings().updated({"approach.square.to": "markers"}))
    for step in fly(RIG, settings, seconds=60, supervisor=supervisor, late_frames=2, **options):
        yield step
        held += held > 0 or step.decision.mode == Mode.READY
        if step.decision.reason.cause.is_fault or held > hold * RATE:
            return


def degrees_between(one: Array, other: Array) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(one, other)), one @ other))


def true_normal(reef: Reef, point: Array) -> Array:
    """Of the plane that fits a disc of the seabed round the point, half as wide as the starfish."""
    square = np.mgrid[-1:1:21j, -1:1:21j].reshape(2, -1).T
    disc = square[np.hypot(*square.T) <= 1] * reef.starfish[0].radius / 2
    normal = np.linalg.eigh(np.cov(reef.on_seabed(point[:2] + disc).T))[1][:, 0]
    return normal * np.sign(normal[2])


def surface_errors(seed: int) -> Iterator[tuple[float, ...]]:
    """For each ranged surface: the range, and the error and the deviation of the width and of the normal."""
    reef = grow_reef(seed)
    outline = reef.on_seabed(reef.starfish[0].outline)
    for step in dive(standard_sea(seed, **{"fish.every": 6.0}), 1.0, surface=SurfaceSettings()):
        if not (step.surface and step.surface.width):
            continue
        surface, world_from_rig, point = step.surface, step.world[0] @ RIG.vehicle_from_rig, step.world[1]
        across = np.cross(point - world_from_rig[:3, 3], (0, 0, 1))
        width = np.ptp(outline @ across) / np.linalg.norm(across)
        angles = math.nan, math.nan
        if normal := surface.normal:
            error = degrees_between(world_from_rig[:3, :3] @ normal.direction, true_normal(reef, point))
            angles = error, math.degrees(normal.sigma)
        yield (
            step.measurement.range,
            100 * abs(surface.width / width - 1),
            100 * surface.width_sigma / width,
            *angles,
        )


def surface_row(name: str, errors: Array, sigmas: Array, unit: str) -> list[object]:
    known = np.isfinite(errors)
    errors, sigmas = errors[known], sigmas[known]
    figures = (f"{value:.1f}{unit}" for value in (np.median(errors), errors.max(), np.median(sigmas)))
    shares = (f"{np.mean(each):.1%}" for each in (known, errors <= 10, errors <= 2 * sigmas))
    return [name, len(known), *figures, *shares]


def surfaces() -> None:
    ranges, *columns = np.array([row for seed in SEEDS for row in surface_errors(seed)]).T
    rows = [surface_row("Width", *columns[:2], " %")]
    for name, chosen in (("within", ranges <= NEAR), ("beyond", ranges > NEAR)):
        rows.append(surface_row(f"Normal, {name} {NEAR} m", *(each[chosen] for each in columns[2:]), "°"))
    header = ["", "Frames", "Median error", "Worst", "Median sigma", "Given", "Within 10", "Within 2 sigma"]
    print_table(f"Width and normal on {len(SEEDS)} dives from 3 m", header, rows)


@dataclass(frozen=True)
class SquareHold:
    """In degrees. A slant is between the panel's normal and the line from the panel to the rig."""

    first_slant: float
    slants: Array
    headings: Array
    """Both while Ready."""
    seconds: float
    """Until Ready."""
    nearest: float
    reason: str


def square_hold(seed: int, hold: float = 8.0) -> SquareHold:
    lean, turn = np.random.default_rng(seed).uniform((0.0, -0.8), (1.0, 0.8))
    settings = standard_sea(
        seed, start_range=1.0, **{"panel.shown": True, "panel.lean": lean, "panel.turn": turn}
    )
    _, _, normal, middle = grow_reef(seed).with_panel(settings.panel).panel.world_from_panel[:3].T
    rows = []
    for step in dive(settings, hold, marker="panel"):
        sight = (step.world[0] @ RIG.vehicle_from_rig)[:3, 3] - middle
        heading = degrees_between(step.world[0][:3, 0] * (1, 1, 0), -normal * (1, 1, 0))
        rows.append((degrees_between(sight, normal), heading, math.hypot(*sight), step.decision.mode))
    slants, headings, ranges, modes = np.array(rows).T
    is_ready = modes == Mode.READY
    reason = step.decision.reason.text if step.decision.reason.cause.is_fault else ""
    return SquareHold(
        slants[0], slants[is_ready], headings[is_ready], is_ready.argmax() / RATE, ranges.min(), reason
    )


def square_row(seed: int) -> list[object]:
    held = square_hold(seed)
    if not held.slants.size:
        return [
            seed,
            f"{held.first_slant:.0f}°",
            *[""] * 5,
            f"{held.nearest:.2f} m",
            held.reason or "not Ready",
        ]
    angles = (
        f"{angle:.1f}°"
        for angle in (np.sqrt(np.mean(held.slants**2)), held.slants.max(), held.headings.max())
    )
    within = f"{np.mean(held.slants <= 5):.0%}"
    return [
        seed,
        f"{held.first_slant:.0f}°",
        f"{held.seconds:.0f} s",
        *angles,
        within,
        f"{held.nearest:.2f} m",
        held.reason,
    ]


def square_holds() -> None:
    header = [
        "Seed",
        "Slant at first",
        "Ready after",
        "Slant: RMS",
        "Worst",
        "Heading: worst",
        "Within 5°",
        "Nearest",
        "Ended",
    ]
    print_table("Holding square to a panel of markers", header, map(square_row, SEEDS[:9]))


def landing(seed: int) -> list[object]:
    """Of `make arm`: every node, and the example, in a process of its own."""
    current, vehicle = Sea().drawn(seed)
    sea = {"seed": seed, "start_range": 1.0, "water.current": current}
    sea |= {"vehicle.model": vehicle.model, "vehicle.thrust": vehicle.thrust}
    with TemporaryDirectory() as folder:
        options = [
            *(f"simulator:{name}:={value}" for name, value in sea.items()),
            f"demo:picture:={folder}/a.png",
        ]
        script = Path(__file__).parents[1] / "tools" / "simulate.py"
        command = [sys.executable, script, "arm", *(word for option in options for word in ("-p", option))]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if not run.returncode and (found := re.search(r"landed (.*) from .* within (.*)\.", run.stdout)):
        return [seed, *found.groups(), ""]
    return [seed, "", "", (run.stdout or run.stderr).strip().rpartition("\n")[2]]


def landings() -> None:
    print_table("The example's tool", ["Seed", "Landed", "Stayed within", "Failed"], map(landing, SEEDS))


def main() -> None:
    surfaces()
    square_holds()
    landings()
