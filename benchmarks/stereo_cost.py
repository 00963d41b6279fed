"""What a stereo pair costs, from images to range, beside one update of CSRT on the same frames."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.common import print_table
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.optics import Lens
from uvms_vision.pipeline import Perception
from uvms_vision.rig import Rig
from uvms_vision.sim.dive import DiveStep, fly
from uvms_vision.sim.simulator import SimSettings

SECONDS = 8.0
LONG_RUN = 10_000


def at_size(rig: Rig, width: int, height: int) -> Rig:
    """The same rig with finer sensors, whose view is as tall as before."""
    for eye in rig.eyes:
        lens = rig.lens(eye)
        focal = lens.matrix[0, 0] * height / lens.size[1]
        matrix = [[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]
        rig = rig.with_lens(eye, Lens(matrix, (width, height), lens.distortion))
    return rig


def ours(rig: Rig, first: DiveStep) -> Callable[[Capture], bool]:
    perception = Perception(rig)
    perception.select(first.selection.box)
    perception.observe(first.capture)
    return lambda capture: perception.observe(capture).position is not None


def csrt(first: DiveStep) -> Callable[[Capture], bool]:
    tracker = cv2.TrackerCSRT_create()
    tracker.init(first.capture.frames["left"].image, tuple(round(side) for side in first.selection.box))
    return lambda capture: tracker.update(capture.frames["left"].image)[0]


def memory_growth(rig: Rig, steps: Sequence[DiveStep]) -> tuple[float, float]:
    """Megabytes held after 1,000 pairs and after all, flying the dive forwards and backwards."""
    update, held = ours(rig, steps[0]), []
    there_and_back = [*steps, *steps[-2:0:-1]]
    tracemalloc.start()
    for index in range(1, LONG_RUN + 1):
        capture, stamp_ns = there_and_back[index % len(there_and_back)].capture, steps[0].capture.stamp_ns
        frames = {eye: Frame(stamp_ns + index * 10**8, frame.image) for eye, frame in capture.frames.items()}
        update(replace(capture, frames=frames))
        if index in (1000, LONG_RUN):
            held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    return held[0], held[1]


def main() -> None:
    rigs = {"640x480": read_rig("paper_head"), "1920x1080": at_size(read_rig("paper_head"), 1920, 1080)}
    dives = {name: list(fly(rig, SimSettings(seed=1), seconds=SECONDS)) for name, rig in rigs.items()}
    runs = {
        "CSRT, left eye, 640x480": (csrt(dives["640x480"][0]), dives["640x480"]),
        **{f"Both eyes to range, {name}": (ours(rigs[name], dives[name][0]), dives[name]) for name in rigs},
    }
    # Taking turns on each frame makes all three feel the same load on the machine.
    results = {name: [] for name in runs}
    for index in range(1, len(dives["640x480"])):
        for name, (update, steps) in runs.items():
            started = time.process_time()
            results[name].append((update(steps[index].capture), time.process_time() - started))
    means = {name: np.mean(rows, axis=0) for name, rows in results.items()}
    peer = means["CSRT, left eye, 640x480"][1]
    print_table(
        "The cost of a stereo pair",
        ("", "Frames with a result", "CPU ms", "Of CSRT"),
        [
            (name, f"{good:.0%}", f"{1000 * cost:.1f}", f"{cost / peer:.2f}")
            for name, (good, cost) in means.items()
        ],
    )
    early, late = memory_growth(rigs["640x480"], dives["640x480"])
    print(f"\nMemory held: {early:.1f} MB after 1,000 pairs, {late:.1f} MB after {LONG_RUN:,}.")
