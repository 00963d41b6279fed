"""Whether the target moves over the seabed, by optical flow on a ring around it."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.camera_motion.lucas_kanade import follow
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import GreyPyramid, cell_grid

_MEMORY, _HALT = 4.0, 1.0
"""Seconds over which a motion and a halt are judged."""
_LONGEST_STEP = 0.2
"""Seconds. Between slower frames, the seabed's own change passes for motion."""
_LEAST_DISTANCE = 0.3
"""Box sides within that memory. Parallax shifts a target that lies still as fast, but not as far."""
_HALTED = 0.4
"""The share of its speed below which the target has halted."""
_CELLS = 28
"""Across the box."""
_HALF_SIDE = 36  # cells
_BEARINGS = np.linspace(0, np.pi, 8, endpoint=False)
_OFFSETS = np.vstack(
    [radius * np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]) for radius in (20, 27)]
)
_RING = _HALF_SIDE + np.vstack([_OFFSETS, -_OFFSETS])
_FEWEST_PAIRS = 4


def _surroundings(image: GreyPyramid, pixel: Array, size: Array) -> Image:
    """The texture around a box of this size. It is blank beyond the image."""
    level = max(0, round(math.log2(math.sqrt(size.prod()) / _CELLS)))
    pixels = pixel + cell_grid(np.full(2, _HALF_SIDE)) * size / _CELLS
    return image.texture(pixels, level)


def _step_over_seabed(before: Image, after: Image) -> Array | None:
    """In box sides, between two `surroundings` of one point; None if too little of the seabed shows.

    A zoom, a turn or a slope moves points on opposite sides in opposite ways, so each pair gives the shift.
    """
    moved, found = follow(before, after, _RING, _RING, window=9, levels=1)
    shifts = (_RING - moved).reshape(2, -1, 2).mean(axis=0)[found.reshape(2, -1).all(axis=0)]
    return np.median(shifts, axis=0) / _CELLS if len(shifts) >= _FEWEST_PAIRS else None


class Travel:
    """Its time runs only while the target is seen."""

    def __init__(self) -> None:
        self.speed = 0.0
        """In box sides a second, the highest since it set off; zero unless the target counts as moving."""
        self._ring: Image | None = None
        self._time = self._seen_ns = 0.0
        self._path: deque[tuple[float, Array]] = deque([(0.0, np.zeros(2))])
        """Times and places over the seabed, from the last halt."""

    def see(self, stamp_ns: int, image: GreyPyramid, pixel: Array, size: Array) -> None:
        """Take a frame in which the target, of this size, lies at `pixel`."""
        before, self._ring = self._ring, _surroundings(image, pixel, size)
        elapsed, self._seen_ns = (stamp_ns - self._seen_ns) / NANOSECONDS, stamp_ns
        if before is None or not 0 < elapsed <= _LONGEST_STEP:
            return
        if (step := _step_over_seabed(before, self._ring)) is not None:
            self.add(elapsed, step * size / math.sqrt(size.prod()))

    def add(self, elapsed: float, step: Array) -> None:
        """In `elapsed` seconds it took a `step` over the seabed, in box sides."""
        self._time += elapsed
        self._path.append((self._time, self._path[-1][1] + step))
        while self._path[1][0] <= self._time - _MEMORY:
            self._path.popleft()
        (start, first), place = self._path[0], self._path[-1][1]
        recent = next((at for time, at in reversed(self._path) if time <= self._time - _HALT), first)
        distance = math.dist(place, first)
        speed = max(distance / (self._time - start), self.speed)
        # Only headway counts: a target that walks on through the ring makes what it has left seem to go back.
        if (place - recent) @ (place - first) / _HALT > _HALTED * speed * distance:
            self.speed = speed if self.speed or distance >= _LEAST_DISTANCE else 0.0
        elif self.speed:
            self.speed, self._path = 0.0, deque([(self._time, np.zeros(2))])
