"""A box that is drawn on an old frame, in rendered water."""

from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.pipeline import Perception
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.simulator import SimSettings, Simulator

RIG = read_rig("paper_head")
SEEDS = range(20)
RATE = SimSettings().rate
LATE_FRAMES = 8


def late_box(seed: int) -> list[bool]:
    """Whether the track is on the starfish, with the box's stamp and without, while the vehicle turns."""
    simulator = Simulator(RIG, SimSettings(seed=seed, start_range=2.0))
    trackers = Perception(None), Perception(None)
    for index in range(6 + LATE_FRAMES):
        simulator.vehicle.command(np.array([0.2, 0.0, 0.0, 0.4 if seed % 2 else -0.4]))
        moment = simulator.step()
        for tracker in trackers:
            tracker.observe(Capture({"left": moment.frames["left"]}))
        if index == 5:
            drawn = Selection(simulator.starfish_box() or (0, 0, 0, 0), "left", moment.stamp_ns)
    trackers[0].select_at(drawn)
    trackers[1].select_at(replace(drawn, stamp_ns=None))
    image = simulator.step().frames["left"].image
    boxes = [one.update(image, stamp=simulator.stamp_ns / NANOSECONDS).box for one in trackers]
    return [overlap(box, simulator.starfish_box()) > 0.5 for box in boxes]


def overlap(one: Box, other: Box | None) -> float:
    boxes = np.array([one, other or (0, 0, 0, 0)])
    shared = np.prod(((boxes[:, :2] + boxes[:, 2:]).min(axis=0) - boxes[:, :2].max(axis=0)).clip(0))
    return float(shared / (boxes[:, 2:].prod(axis=1).sum() - shared))


def main() -> None:
    landed = np.sum([late_box(seed) for seed in SEEDS], axis=0)
    print_table(
        f"A box drawn on a frame {LATE_FRAMES / RATE:.2f} s old",
        ["Started on", "Lands on the starfish"],
        zip(
            ("Its own frame", "The newest frame"),
            (f"{count} of {len(SEEDS)}" for count in landed),
            strict=True,
        ),
    )
