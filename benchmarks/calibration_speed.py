"""The time to fit stereo views through flat ports, beside OpenCV's pinhole fit to the same corners."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.calibration_ranging import BOARD, pinhole_rig
from benchmarks.common import print_table
from uvms_vision.calibration import View, fit_lens, fit_rig
from uvms_vision.io import read_rig
from uvms_vision.rig import Rig
from uvms_vision.sim.board_session import as_built, in_air, noisy_views, shoot

COUNTS = (25, 50, 100, 200)
REPEATS = 3


def _everything(drawn: Rig, air: dict[str, list[View]], water: list[View]) -> None:
    fit_rig(
        drawn, water, lens_fits={eye: fit_lens(views, drawn.lens(eye).size) for eye, views in air.items()}
    )


def _seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    rng, drawn, rows = np.random.default_rng(0), read_rig("flat_stereo"), []
    truth = as_built(drawn, rng)
    for count in COUNTS:
        air = {
            e: noisy_views(shoot(in_air(truth, e), BOARD, count, rng, (0.3, 0.8)), 0.2, rng)
            for e in truth.eyes
        }
        water = noisy_views(shoot(truth, BOARD, count, rng), 0.2, rng)
        jobs: list[Callable[[], object]] = [
            partial(fit_rig, drawn, water),
            partial(_everything, drawn, air, water),
            partial(pinhole_rig, water, drawn.lens("left").size),
        ]
        rig, everything, opencv = np.min([[_seconds(job) for job in jobs] for _ in range(REPEATS)], axis=0)
        figures = rig, everything, opencv, everything / opencv
        rows.append([count, *(f"{figure:.2f}" for figure in figures), f"{1000 * everything / count:.0f}"])
    header = ["Views", "Rig in water", "With both lenses", "OpenCV", "Ratio", "Ours, ms a view"]
    print_table("Calibration of a stereo pair: CPU seconds", header, rows)
