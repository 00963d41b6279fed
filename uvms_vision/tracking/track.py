"""What the tracker says about one frame."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import Box, centre_of


class TrackState(str, Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class TargetMask:
    """How far each part of the picture around the target belongs to it, from 0 to 1, on a grid of cells."""

    values: Array
    centre: Array
    """The pixel of the middle cell."""
    step: Array
    """Columns: one cell each way, in pixels."""

    def at(self, pixels: Array, beyond: float = 0.0) -> Array:
        """The values at (rows, columns, 2) pixels."""
        middle = (np.array(self.values.shape[::-1]) - 1) / 2
        cells = ((pixels - self.centre) @ np.linalg.inv(self.step).T + middle).astype(np.float32)
        return cv2.remap(self.values, cells, NO_MAP, cv2.INTER_LINEAR, borderValue=beyond)


@dataclass(frozen=True, eq=False)
class Track:
    box: Box
    """The best guess, even when lost."""
    confidence: float
    """From 0 to 1."""
    state: TrackState
    particles: Array
    """The centres of the hypotheses, (N, 2)."""
    template: Image
    """A small picture of what is being looked for."""
    mask: TargetMask | None = None
    """None unless the default method is tracking, and has seen the target in a few frames."""

    @property
    def centre(self) -> tuple[float, float]:
        """The middle of the box, with (0, 0) the centre of the top-left pixel."""
        x, y = centre_of(self.box).tolist()
        return x, y
