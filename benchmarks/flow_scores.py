"""How good a dense flow is, by Middlebury's measures, and the peers to compare it with."""

from collections.abc import Callable, Sequence
from typing import Any

import cv2
import numpy as np
from scipy.stats import rankdata

from benchmarks.common import DATA
from uvms_vision.arrays import Array, Image
from uvms_vision.flow import FlowEstimate, FlowSettings, KalmanFlow
from uvms_vision.io import read_image
from uvms_vision.io.media.flo import read_flo

BOUNDARY = 0.5
"""Pixels by which the true flows of neighbours differ across a motion boundary."""

_NO_GUESS: Any = None

PEERS: dict[str, Callable[[Image, Image], Array]] = {
    "Farnebäck": lambda a, b: cv2.calcOpticalFlowFarneback(a, b, _NO_GUESS, 0.5, 3, 15, 3, 5, 1.2, 0),
    "DIS, medium": lambda a, b: cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(
        a, b, _NO_GUESS
    ),
    "DeepFlow": lambda a, b: cv2.optflow.createOptFlow_DeepFlow().calc(a, b, _NO_GUESS),
}


def middlebury(name: str) -> tuple[list[Image], Array]:
    """Frames 07 to 11 in grey, and the true flow between the last two."""
    folder = DATA / "flow" / name
    frames = [read_image(folder / f"frame{number:02d}.png") for number in range(7, 12)]
    greys = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) if frame.ndim == 3 else frame for frame in frames]
    return greys, read_flo(folder / "flow10.flo")


def last_estimate(frames: Sequence[Image], changes: dict[str, Any] | None = None) -> FlowEstimate:
    flow = KalmanFlow(FlowSettings().updated(changes or {}))
    return [flow.update(frame) for frame in frames][-1]


def known(truth: Array) -> Array:
    return np.isfinite(truth[..., 0])


def endpoint_errors(flow: Array, truth: Array) -> Array:
    """In pixels, wherever the truth is known."""
    return np.linalg.norm(flow - truth, axis=-1)[known(truth)]


def angular_errors(flow: Array, truth: Array) -> Array:
    """In degrees, between the vectors (u, v, 1)."""
    ours, true = (np.insert(field[known(truth)].astype(float), 2, 1, axis=1) for field in (flow, truth))
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(ours, true), axis=1), (ours * true).sum(axis=1)))


def surest_half(estimate: FlowEstimate, truth: Array) -> float:
    """The mean error of the pixels of lower variance, as a share of the mean error."""
    errors, variances = endpoint_errors(estimate.flow, truth), estimate.variance[known(truth)]
    return float(errors[variances.argsort()[: len(errors) // 2]].mean() / errors.mean())


def coverage(estimate: FlowEstimate, truth: Array) -> float:
    """The share of errors within the circle that would hold 95 % if they were round and Gaussian."""
    return float(np.mean(endpoint_errors(estimate.flow, truth) ** 2 < 3 * estimate.variance[known(truth)]))


def boundary_auc(score: Array, truth: Array) -> float:
    """The chance that a pixel beside a true motion boundary scores higher than one elsewhere."""
    steps = np.zeros(score.shape, np.uint8)
    steps[1:] |= np.linalg.norm(np.diff(truth, axis=0), axis=2) > BOUNDARY
    steps[:, 1:] |= np.linalg.norm(np.diff(truth, axis=1), axis=2) > BOUNDARY
    near = cv2.dilate(steps, np.ones((3, 3), np.uint8))[known(truth)] > 0
    return float((rankdata(score[known(truth)])[near].mean() - (near.sum() + 1) / 2) / (~near).sum())
