"""Holding station on a BlueROV2's dynamics, and the envelope beyond which the vehicle gives up.

The gains were chosen on seeds below 100. These are others.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from benchmarks.sea_dives import RIG, Score, Sea, Step, dive, score
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings

SEEDS = range(1200, 1224)
RENDERED_SEEDS = (1200, 1207, 1210, 1215, 1218, 1223)
"""Both hulls, and every thrust and current."""
MOVING_SEEDS = range(1400, 1450, 5)
"""Likewise. The tracker was tuned on a moving target in lower seeds, and never in these."""
ENVELOPE_SEEDS = range(1218, 1224)
SEA = Sea()
SEAS = {
    "The standard sea": SEA,
    "With a DVL": replace(SEA, has_dvl=True),
    "No IMU, and 1° of tilt": replace(SEA, has_imu=False).with_vehicle(tilt=0.0175),
    "The target moves at 5 cm/s": replace(SEA, target_speed=0.05),
    **{f"The drive `{drive}`": SEA.with_vehicle(drive=drive) for drive in ("feedback", "linear", "drag")},
    "After a gap, something 12 cm away is ranged": replace(SEA, decoy=0.12),
}
_MILD = replace(SEA, current=0.1)
ENVELOPE = {
    **{f"Current {speed} m/s": replace(SEA, current=speed) for speed in (0.3, 0.4, 0.6)},
    **{f"Tilt {angle}°": _MILD.with_vehicle(tilt=np.radians(angle)) for angle in (15, 25, 40)},
    **{
        f"Tilt {angle}°, no IMU": replace(_MILD, has_imu=False).with_vehicle(tilt=np.radians(angle))
        for angle in (2, 4)
    },
    **{f"Delay {delay} s": replace(_MILD, delay=delay) for delay in (0.3, 0.45, 0.55)},
    **{f"Commands {late} s late": _MILD.with_vehicle(latency=late) for late in (0.3, 0.5)},
    **{f"Dead band {force} N": _MILD.with_vehicle(dead_band=force) for force in (1.0, 2.0)},
    **{f"Gap of {frames} frames": replace(_MILD, hidden=frames) for frames in (6, 7)},
    **{f"Surge {speed} m/s": _MILD.with_vehicle(surge=speed) for speed in (0.06, 0.1, 0.2)},
    **{f"Target at {speed} m/s": replace(_MILD, target_speed=speed) for speed in (0.15, 0.3)},
}


def rendered_dive(sea: Sea, seed: int) -> Iterator[Step]:
    """Through the whole pipeline. The pictures are 140 ms late, and a fish hides the target."""
    current, vehicle = sea.drawn(seed)
    changes = {"water.current": current, "fish.every": 6.0, "target_speed": sea.target_speed}
    settings = SimSettings(seed=seed, vehicle=vehicle).updated(changes)
    for step in fly(RIG, settings, seconds=120, supervisor=Supervisor(RIG), late_frames=2):
        assert step.decision
        assert step.world
        position = step.measurement.position
        yield step.decision, *step.world, math.nan if position is None else math.dist(position, step.truth)


def row(name: str, scores: Sequence[Score]) -> tuple[object, ...]:
    faults = Counter(one.reason.cause.name for one in scores if one.reason.cause.is_fault)
    ended = ", ".join(f"{count} {cause}" for cause, count in faults.items()) or 0
    figures = ["", "", ""]
    if kept := [one for one in scores if one.arrival > 0 and not one.reason.cause.is_fault]:
        ready, wander, arrival = np.array([(one.ready, 100 * one.wander, one.arrival) for one in kept]).T
        figures = [
            f"{np.median(ready):.0%}, {ready.min():.0%}",
            f"{np.median(wander):.1f}, {wander.max():.1f} cm",
            f"{np.median(arrival):.0f}, {arrival.max():.0f} s",
        ]
    held = sum(one.is_held for one in scores)
    nearest, wrong = min(one.nearest for one in scores), sum(one.wrong > 0 for one in scores)
    return name, f"{held} of {len(scores)}", ended, *figures, f"{nearest:.2f} m", wrong


HEADER = ["Median, then worst", "Held", "Ended", "Ready", "Wander", "Arrival", "Nearest", "Wrong Ready"]


def main() -> None:
    for title, seas, seeds in (("Holding station", SEAS, SEEDS), ("The envelope", ENVELOPE, ENVELOPE_SEEDS)):
        rows = (row(name, [score(dive(sea, seed)) for seed in seeds]) for name, sea in seas.items())
        print_table(f"{title}, with no pictures", HEADER, rows)
    rows = (
        row(name, [score(rendered_dive(SEAS[name], seed)) for seed in seeds])
        for name, seeds in (
            ("The standard sea", RENDERED_SEEDS),
            ("The target moves at 5 cm/s", MOVING_SEEDS),
        )
    )
    print_table("Holding station, from rendered pictures", HEADER, rows)
