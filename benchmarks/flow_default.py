"""The default dense flow beside OpenCV's: error, what its variance and residual are worth, and its cost."""

import time
import tracemalloc
from collections import defaultdict
from itertools import pairwise
from statistics import median

import cv2

from benchmarks import flow_scores as scores
from benchmarks.common import DATA, have_data, print_table
from benchmarks.flow_layers import layered_scene
from uvms_vision.arrays import Array, Image
from uvms_vision.flow import KalmanFlow, fields
from uvms_vision.sim.world.reef import grow_reef

_Sequences = dict[str, tuple[list[Image], Array]]


def main() -> None:
    sequences: _Sequences = {}
    if have_data("Dense flow on Middlebury"):
        names = sorted(path.parent.name for path in DATA.glob("flow/*/frame07.png"))
        sequences = {name: scores.middlebury(name) for name in names}
    reef = cv2.cvtColor(grow_reef(7).colours[1], cv2.COLOR_BGR2GRAY)
    textures = [reef[:512, :512], reef[512:, :512], reef[512:, 512:]]
    sequences["Layers, fast"] = layered_scene(textures, seed=21, speed=14, noise=1)
    sequences["Layers, noisy"] = layered_scene(textures, seed=22, speed=3, noise=6)
    _accuracy(sequences)
    _cost(*next(iter(sequences.items())))


def _accuracy(sequences: _Sequences) -> None:
    errors, trust = defaultdict(list), []
    for name, (frames, truth) in sequences.items():
        estimate = scores.last_estimate(frames)
        flows = {peer: method(*frames[-2:]) for peer, method in scores.PEERS.items()}
        flows["Ours, last two frames"] = scores.last_estimate(frames[-2:]).flow
        flows["Ours, five frames"] = estimate.flow
        for method, flow in flows.items():
            errors[method].append(f"{scores.endpoint_errors(flow, truth).mean():.3f}")
        edges = fields.blurred(fields.squared(cv2.merge(fields.slopes(frames[-2].astype("float32")))), 1)
        figures = (
            scores.surest_half(estimate, truth),
            scores.coverage(estimate, truth),
            scores.boundary_auc(estimate.residual, truth),
            scores.boundary_auc(edges, truth),
        )
        trust.append([name, *(f"{figure:.2f}" for figure in figures)])
    rows = ([method, *row] for method, row in errors.items())
    print_table("Dense flow: mean endpoint error, px", ["Method", *sequences], rows)
    header = ["Sequence", "Surest half", "Within 95 %", "Boundaries by residual", "By image edges"]
    print_table("Dense flow: variance and residual", header, trust)


def _cost(name: str, sequence: tuple[list[Image], Array]) -> None:
    frames, flow, seconds = sequence[0], KalmanFlow(), defaultdict(list)
    flow.update(frames[0])
    methods = {**scores.PEERS, "Ours": lambda _, after: flow.update(after).flow}
    for pair in pairwise(frames):
        for method, run in methods.items():
            start = time.process_time()
            run(*pair)
            seconds[method].append(time.process_time() - start)
    tracemalloc.start()
    scores.last_estimate(frames[:3])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = (
        [method, f"{1e3 * median(times):.0f}", f"{median(times) / median(seconds['DeepFlow']):.2f}"]
        for method, times in seconds.items()
    )
    print_table(f"Dense flow: cost on {name}", ["Method", "CPU ms a frame", "Of DeepFlow's"], rows)
    print(f"\nOur arrays peak at {peak / 1e6:.0f} MB.")
