"""Whether the deviations that a calibration states are those of its errors over repeated noisy trials."""

import numpy as np

from benchmarks.calibration_ranging import BOARD, drawn_rigs
from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.calibration import Fit, fit_lens, fit_rig
from uvms_vision.calibration.range_error import aim, range_errors
from uvms_vision.optics import triangulate
from uvms_vision.rig import EYES, Rig
from uvms_vision.sim.board_session import as_built, in_air, noisy_views, shoot

TRIALS = 40
VIEWS = 20
NOISE = 0.2
TARGET = np.array([0.0, 0.0, 2.0])


def scatter_ratios(fits: list[Fit]) -> Array:
    """For each parameter that was always fitted: its scatter over its stated deviation."""
    fitted = np.all([fit.problem.free for fit in fits], axis=0)
    stated = np.sqrt(np.mean([np.diag(fit.covariance) for fit in fits], axis=0))
    return np.std([fit.state.values for fit in fits], axis=0, ddof=1)[fitted] / stated[fitted]


def _trial(drawn: Rig, truth: Rig, rng: np.random.Generator) -> tuple[Fit, Fit]:
    air = {
        eye: noisy_views(shoot(in_air(truth, eye), BOARD, VIEWS, rng, (0.3, 0.8)), NOISE, rng) for eye in EYES
    }
    lenses = {eye: fit_lens(views, drawn.lens(eye).size) for eye, views in air.items()}
    return lenses["left"], fit_rig(
        drawn, noisy_views(shoot(truth, BOARD, VIEWS, rng), NOISE, rng), None, lenses
    )


def _range_error(truth: Rig, rig: Rig) -> float:
    true, cameras = ([one.camera(eye, aim(truth, TARGET)) for eye in EYES] for one in (truth, rig))
    point = triangulate(cameras, [camera.project(TARGET) for camera in true]).points[0]
    return float(np.linalg.norm(point - cameras[0].position) - np.linalg.norm(TARGET - true[0].position))


def _summary(ratios: Array) -> list[object]:
    return [len(ratios), f"{np.median(ratios):.2f}", f"{ratios.min():.2f} to {ratios.max():.2f}"]


def main() -> None:
    rng = np.random.default_rng(0)
    rows: list[list[object]] = []
    for name, drawn in drawn_rigs().items():
        truth = as_built(drawn, rng)
        lenses, rigs = map(list, zip(*(_trial(drawn, truth, rng) for _ in range(TRIALS)), strict=True))
        if not rows:
            rows.append(["A lens in air", *_summary(scatter_ratios(lenses)), ""])
        errors = [
            _range_error(truth, fit.rig) / range_errors(fit, [TARGET[2]])[0].calibration for fit in rigs
        ]
        rows.append([name, *_summary(scatter_ratios(rigs)), f"{np.sqrt(np.mean(np.square(errors))):.2f}"])
    title = f"Scatter over stated deviation, in {TRIALS} trials"
    print_table(title, ["Fit", "Parameters", "Median", "Least and most", "Range at 2 m"], rows)
