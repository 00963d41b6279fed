"""The rendered reef as footage, and the experiment of Nishida, Sagara and Takemura on it."""

from dataclasses import replace

import numpy as np

from benchmarks.tracking_scores import Footage
from uvms_vision.sim.scenes import Scene

PAPER_BOX = 50
"""Pixels a side."""


def reef_footage(name: str, scene: Scene) -> Footage:
    """A box is NaN while the target is out of view."""
    images, boxes = zip(*scene, strict=True)
    return Footage(name, list(images), np.array([box or (np.nan,) * 4 for box in boxes]))


def boxed_as_in_the_paper(footage: Footage) -> Footage:
    """Start from a small square on the animal's body, so that no seabed gets into the histogram of hues."""
    boxes = footage.boxes.copy()
    boxes[0] = *(boxes[0, :2] + (boxes[0, 2:] - PAPER_BOX) / 2), PAPER_BOX, PAPER_BOX
    return replace(footage, boxes=boxes)
