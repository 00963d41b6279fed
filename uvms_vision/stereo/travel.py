"""Whether the target travels over the seabed, and whether a halt is its own.

A box that loses a travelling target to a rock, or to a twin that lies still, seems to see it halt. But an
animal that halts keeps its looks, and on the way to the rock the anchor has had to give up its key view.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.camera_motion.lucas_kanade import follow
from uvms_vision.stereo.patches import Pyramid, cell_grid

_MEMORY, _PACE, _HALT = 4.0, 2.0, 1.0
"""Seconds over which travel, its pace and a halt are judged."""
_JOURNEY = 0.3
"""Boxes made good in that memory. Parallax shifts a target that lies still as fast, but not as far."""
_HALTED = 0.3
"""The share of its pace below which the target has halted."""
_SLOWEST = 0.08
"""Boxes a second: the least that the pace is taken to be."""
_AWAY = 1.0
"""Boxes of travel that clear a doubt."""
_CELLS = 28
"""Across the box."""
_HALF_SIDE = 36  # cells
_BEARINGS = np.linspace(0, np.pi, 8, endpoint=False)
_OFFSETS = np.vstack(
    [radius * np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]) for radius in (20, 27)]
)
_RING = _HALF_SIDE + np.vstack([_OFFSETS, -_OFFSETS])
_FEWEST_PAIRS = 4


def surroundings(image: Pyramid, pixel: Array, size: Array) -> Image:
    """The texture around a box of this size. It is blank beyond the image."""
    level = max(0, round(math.log2(math.sqrt(size.prod()) / _CELLS)))
    pixels = pixel + cell_grid(np.full(2, _HALF_SIDE)) * size / _CELLS
    return image.texture(pixels, level)


def step_over_seabed(before: Image, after: Image) -> Array | None:
    """In box sides, between two `surroundings` of one point; None if too little of the seabed shows.

    A zoom, a turn or a slope moves points on opposite sides in opposite ways, so each pair gives the shift.
    """
    moved, found = follow(before, after, _RING, _RING, window=9, levels=1)
    shifts = (_RING - moved).reshape(2, -1, 2).mean(axis=0)[found.reshape(2, -1).all(axis=0)]
    return np.median(shifts, axis=0) / _CELLS if len(shifts) >= _FEWEST_PAIRS else None


class Travel:
    """Its time runs only while the target is seen."""

    def __init__(self) -> None:
        self.is_travelling = False
        self.is_in_doubt = False
        """Whether what has halted may not be the target."""
        self._time = self._pace = 0.0
        self._changed_at = self._halted_at = -math.inf
        self._path: deque[tuple[float, Array]] = deque([(0.0, np.zeros(2))])
        """Times and places over the seabed, from the last halt."""

    def add(self, elapsed: float, step: Array) -> None:
        """In `elapsed` seconds it took a `step` over the seabed, in boxes."""
        self._time += elapsed
        self._path.append((self._time, self._path[-1][1] + step))
        while self._path[1][0] <= self._time - _MEMORY:
            self._path.popleft()
        journey, pace = self._made_good(_MEMORY), math.hypot(*self._made_good(_PACE)) / _PACE
        self._pace = max(pace, self._pace * math.exp(-elapsed / _MEMORY), _SLOWEST)
        # Only headway counts: a target that walks on through the ring makes what it has left seem to go back.
        is_moving = self._made_good(_HALT) @ journey / _HALT > _HALTED * self._pace * math.hypot(*journey)
        if self.is_travelling and not is_moving:
            self.is_travelling, self._halted_at = False, self._time
            self.is_in_doubt = self._time - self._changed_at < _MEMORY
            self._path = deque([(self._time, np.zeros(2))])
        elif is_moving and math.hypot(*journey) >= _JOURNEY:
            self.is_in_doubt &= math.hypot(*self._path[-1][1]) < _AWAY
            self.is_travelling = not self.is_in_doubt

    def add_change_of_looks(self) -> None:
        self._changed_at = self._time
        self.is_in_doubt |= not self.is_travelling and self._time - self._halted_at < _MEMORY

    def _made_good(self, seconds: float) -> Array:
        """In the last so many seconds, or in the last step if that took longer."""
        earlier = (place for time, place in reversed(self._path) if time <= self._time - seconds)
        return self._path[-1][1] - next(earlier, self._path[0][1])
