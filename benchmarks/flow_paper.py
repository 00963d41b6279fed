"""The two experiments of JP 2013-58105 A, with its settings. RubberWhale takes some minutes."""

from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks import flow_scores as scores
from benchmarks.common import have_data, print_table
from uvms_vision.arrays import Array
from uvms_vision.flow import KalmanFlow
from uvms_vision.flow.kalman_settings import PaperFlowSettings
from uvms_vision.flow.tile_model import TileModel

TABLES = (
    (
        "endpoint error, px",
        scores.endpoint_errors,
        (0.5, 1, 2),
        (0.38, 0.65, 16.85, 7.95, 3.11, 0.19, 0.35, 1.46),
    ),
    (
        "angular error, °",
        scores.angular_errors,
        (2.5, 5, 10),
        (11.06, 17.3, 82.43, 50.99, 25.45, 5.1, 10.17, 46.12),
    ),
)
"""Each of the document's tables: its title, measure, thresholds and figures."""

ROTATION = PaperFlowSettings(
    nodes="alternate",
    tile=21,
    margin=0,
    light_noise=100.0,
    light_reach=1e6,
    brightness_noise=0.1,
    edge_factor=1.0,
    flow_noise=0.1,
    first_variance=1e3,
)
TRUE_ROTATION = np.array([-200, 120]) * 0.1 / 20
"""The flow at (120, 200)."""
_AROUND = 50
"""Pixels of the pattern on each side of that point."""


def main() -> None:
    _rotation()
    if have_data("The document's filter on RubberWhale"):
        _rubber_whale()


def rotating_pattern(frame: int) -> Array:
    """Equation (46), around (120, 200)."""
    y, x = np.mgrid[200 - _AROUND : 201 + _AROUND, 120 - _AROUND : 121 + _AROUND]
    pattern = np.sin(16 * np.log(np.hypot(x, y))) * np.sin(20 * np.arctan2(y, x) - 0.1 * frame)
    return np.round(128 * (pattern + 1) + 3 * np.cos(0.1 * frame))


def follow_rotation(frames: int) -> Iterator[Array]:
    """The filter's flow at (120, 200), for each frame after the first."""
    region = slice(_AROUND - ROTATION.tile // 2, _AROUND + ROTATION.tile // 2 + 1)
    first, *later = (
        cv2.GaussianBlur(rotating_pattern(frame), (0, 0), ROTATION.prefilter)[region, region].reshape(1, -1)
        for frame in range(frames)
    )
    model = TileModel(ROTATION)
    states, covariances = model.first_states(first), np.diag(model.first_variances)[None]
    for brightness in later:
        model.step(states, covariances, brightness)
        yield model.flow(states)[0, first.size // 2]


def _rotation() -> None:
    steps = (1, 2, 5, 10, 20, 40, 60)
    frames = [rotating_pattern(frame) for frame in range(steps[-1] + 1)]
    eight_bits = [frame.clip(0, 255).astype(np.uint8) for frame in frames]
    default = KalmanFlow()
    flows = {
        "The document's settings": dict(enumerate(follow_rotation(len(frames)), 1)),
        "Our default": dict(enumerate(default.update(frame).flow[_AROUND, _AROUND] for frame in frames)),
    }
    for peer, method in scores.PEERS.items():
        flows[peer] = {step: method(*eight_bits[step - 1 : step + 1])[_AROUND, _AROUND] for step in steps}
    rows = (
        [name, *(f"{np.linalg.norm(flow[step] - TRUE_ROTATION):.3f}" for step in steps)]
        for name, flow in flows.items()
    )
    print_table("Rotating pattern under changing light: error, px", ["After frames", *map(str, steps)], rows)


def _rubber_whale() -> None:
    frames, truth = scores.middlebury("RubberWhale")
    flows = {
        "Ours, its settings": scores.last_estimate(frames, {"method": "paper"}).flow,
        "Ours, linearised once": scores.last_estimate(
            frames, {"method": "paper", "paper.linearisations": 1}
        ).flow,
        "Our default": scores.last_estimate(frames).flow,
        **{peer: method(*frames[-2:]) for peer, method in scores.PEERS.items()},
    }
    for title, measure, thresholds, printed in TABLES:
        rows: dict[str, tuple[float, ...]] = {"The document": printed}
        for name, flow in flows.items():
            errors = measure(flow, truth)
            above = (100 * np.mean(errors > threshold) for threshold in thresholds)
            rows[name] = (errors.mean(), errors.std(), *above, *np.percentile(errors, (50, 75, 95)))
        header = ["", "Mean", "SD", *(f"% > {limit:g}" for limit in thresholds), "A50", "A75", "A95"]
        cells = (
            [name, f"{row[0]:.3f}", *(f"{value:.2f}" for value in row[1:])] for name, row in rows.items()
        )
        print_table(f"RubberWhale: {title}", header, cells)
