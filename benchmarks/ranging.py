"""How right the ranges are, and how honest their covariance is."""

import numpy as np
from scipy.stats import chi2

from benchmarks.common import DATA, have_data, print_table
from benchmarks.ranging_references import NISHIDA_APPARENT, fbus_distances, nishida_ranges
from uvms_vision.arrays import Array
from uvms_vision.io import read_rig
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings

DIVES = {"paper_head": 20, "flat_stereo": 5}
FIRST_SEED = 60
"""The error model was tuned on lower seeds."""
BANDS = ((0.0, 1.0), (1.0, 2.0), (2.0, 3.5))


def dive_errors(rig: str, seed: int) -> Array:
    """A row a frame: true range, relative error, the same uncorrected, and squared Mahalanobis distance."""
    rows = []
    for step in fly(read_rig(rig), SimSettings(seed=seed)):
        true = np.linalg.norm(step.truth)
        uncorrected = step.measurement.uncorrected_range / true - 1
        rows.append((true, step.range_error, uncorrected, step.squared_distance))
    return np.array(rows)


def scores(frames: Array) -> list[str]:
    _, errors, uncorrected, distances = frames[np.isfinite(frames[:, 3])].T
    return [
        str(len(frames)),
        f"{len(errors) / len(frames):.1%}",
        f"{np.mean(np.abs(errors) < 0.01):.1%}",
        f"{np.median(np.abs(errors)):.2%}",
        f"{np.mean(distances < chi2.ppf(0.95, 3)):.1%}",
        f"{np.median(uncorrected):+.0%}",
    ]


def main() -> None:
    print_table(
        "Nishida's apparent ranges, in mm",
        ("True", "Paper", "Ours, uncorrected", "Ours, corrected"),
        [
            (f"{1000 * true:.0f}", f"{1000 * paper:.0f}", *(f"{1000 * r:.1f}" for r in nishida_ranges(true)))
            for true, paper in NISHIDA_APPARENT.items()
        ],
    )
    if have_data(title := "Distance from the FBUS-EKF authors' positions, in mm"):
        runs = {"Through the ports": fbus_distances(DATA), "Refraction ignored": fbus_distances(DATA, False)}
        rows = [(name, *(1000 * np.percentile(run, (50, 95))).round(2)) for name, run in runs.items()]
        print_table(title, ("", "Median", "95th percentile"), rows)
    for rig, count in DIVES.items():
        frames = np.vstack([dive_errors(rig, FIRST_SEED + seed) for seed in range(count)])
        bands = {f"{a:g} to {b:g} m": frames[(frames[:, 0] >= a) & (frames[:, 0] < b)] for a, b in BANDS}
        print_table(
            f"{count} closed-loop dives from 3 m to 0.5 m, {rig}",
            ("", "Frames", "With a range", "Within 1 %", "Median error", "In the ellipsoid", "Uncorrected"),
            [(name, *scores(part)) for name, part in {**bands, "All": frames}.items()],
        )
