"""Where the target is in the picture, how large, and how far it has turned."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion
from uvms_vision.imaging.boxes import Box, box_around


@dataclass(frozen=True, eq=False)
class Pose:
    centre: Array
    size: Array
    """Width and height along the target's own axes, in pixels."""
    angle: float = 0.0

    @classmethod
    def of_box(cls, box: Box) -> Pose:
        size = np.array(box[2:])
        return cls(box[:2] + (size - 1) / 2, size)

    @cached_property
    def span(self) -> float:
        """The side of a square of the same area."""
        return math.sqrt(self.size[0] * self.size[1])

    @cached_property
    def axes(self) -> Array:
        """Columns: the target's width and height as vectors in the picture."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, -sin], [sin, cos]]) * self.size

    @property
    def box(self) -> Box:
        """The upright box around the target, taken to be an ellipse."""
        return box_around(self.centre, np.hypot(*self.axes.T))

    def distance(self, pixel: Array) -> float:
        """From the centre, in boxes."""
        return float(np.hypot(*(pixel - self.centre))) / self.span

    def at(self, centre: Array) -> Pose:
        return Pose(centre, self.size, self.angle)

    def moved(self, motion: Motion) -> Pose:
        return Pose(motion.apply(self.centre), self.size * motion.zoom, self.angle + motion.turn)
