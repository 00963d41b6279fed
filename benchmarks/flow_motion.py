"""The sources of camera motion under simulated caustics, on the small picture that the tracker gives them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.flow_dives import film
from uvms_vision.arrays import Image
from uvms_vision.flow import KalmanMotion, MeanFlow, Motion, MotionSource, SceneFlow
from uvms_vision.io import open_source
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.tracker import FLOW_TILES

SOURCES: dict[str, Callable[[], MotionSource]] = {
    "Lucas-Kanade, the paper's mean": MeanFlow,
    "Lucas-Kanade, the tracker's default": partial(SceneFlow, FLOW_TILES),
    "Kalman tiles": KalmanMotion,
}
DIVES = ((0.9, 0.7, 0.0), (1.6, 1.0, 0.0), (2.8, 0.7, 0.0), (1.3, 1.3, 0.15), (2.2, 0.9, 0.25))
"""Distance (m), pitch (rad) and speed (m/s)."""
CAUSTICS = (0.0, 0.3, 1.0)
FRAMES = 60

_Seconds = dict[str, list[float]]


def main() -> None:
    errors: dict[tuple[str, float], list[float]] = defaultdict(list)
    seconds: _Seconds = defaultdict(list)
    for caustics in CAUSTICS:
        for seed, path in enumerate(DIVES):
            dive = film(seed, *path, caustics, FRAMES)
            for name, motions in _measure(dive.images, seconds).items():
                errors[name, caustics] += [
                    dive.error(step, motion) for step, motion in enumerate(motions[1:])
                ]
    rows = ([name, *(f"{np.mean(errors[name, caustics]):.3f}" for caustics in CAUSTICS)] for name in SOURCES)
    print_table("Camera motion: error, px of 640x480", ["Caustics", *map(str, CAUSTICS)], rows)

    costs = {"Simulated": seconds}
    if have_data("Camera motion on real footage"):
        for kind, pattern in (("Real video", "clips/*"), ("Real, 3 frames a second", "tracking/icra_*/img")):
            costs[kind] = defaultdict(list)
            for footage in sorted(DATA.glob(pattern)):
                _measure((frame.image for frame in islice(open_source(footage), 2 * FRAMES)), costs[kind])
    rows = ([name, *(f"{1e3 * np.mean(cost[name]):.2f}" for cost in costs.values())] for name in SOURCES)
    print_table("Camera motion: CPU ms a frame", ["Source", *costs], rows)


def _measure(images: Iterable[Image], seconds: _Seconds) -> dict[str, list[Motion]]:
    """Each source's motions, with a standstill for one that it cannot tell."""
    overviews = [(view.overview, view.reduction) for view in map(FrameWindows, images)]
    motions = defaultdict(list)
    for name, make in SOURCES.items():
        source = make()
        for overview, reduction in overviews:
            start = time.process_time()
            motion = source.update(overview, None, Motion())
            seconds[name].append(time.process_time() - start)
            motions[name].append((motion or Motion()).enlarged(reduction))
    return motions
