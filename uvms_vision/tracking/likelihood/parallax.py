"""Which cells move with the target, and which with the seabed."""

from collections import deque

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion
from uvms_vision.tracking.likelihood.features import CELL, MODEL_CELLS, Window

APART = 0.7
"""Cells that the target must have moved over the seabed for the two motions to be told apart."""
STALE = 30
"""Frames after which the light has changed too much for a comparison."""
NOISE = 1.0
"""Squared grey levels."""
SLACK = 0.1
"""The share of its detail that a cell may differ by, though it was carried rightly."""
WEIGHT = 3.0
"""The most log odds that motion gives a cell."""
WRIGGLING = 1.0
"""The most that it holds against one, unless the target keeps to a course.

The still head of a wriggling fish moves as the seabed does, and would be pared off bit by bit.
"""
COURSE = 8
STRAIGHT = 0.9
"""The share of its path, over so many comparisons, that a target on a course has made good."""
RATE = 0.3
FADE = 0.97


class RelativeMotion:
    """Carries a key view to the present as the target moved and as the seabed did, to see which fits."""

    _travel: Motion | None

    def __init__(self, window: Window) -> None:
        self.odds = np.zeros_like(window.usable)
        """The log odds that each cell is the target's."""
        self._shifts: deque[Array] = deque(maxlen=COURSE)
        self._take_key(window)

    @property
    def is_moving(self) -> bool:
        """Whether the target keeps shifting over the seabed."""
        return len(self._shifts) > 2

    def carry(self, camera: Motion | None) -> None:
        self._travel = self._travel.then(camera) if camera and self._travel else None

    def learn(self, window: Window) -> None:
        self._age += 1
        if self._travel is None or self._age > STALE:
            self.odds *= FADE
            self._shifts.clear()
            self._take_key(window)
            return
        shift = window.cells(self._travel.apply(self._key.pose.centre)) - MODEL_CELLS // 2
        if np.hypot(*shift) < APART:
            return
        old, new = _detail(self._key), _detail(window)
        linear = window.inverse @ self._travel.matrix[:, :2] @ self._key.step
        middle = np.full(2, (len(new) - 1) / 2)
        matrix = np.column_stack([linear, middle + CELL * shift - linear @ middle])
        carried = cv2.warpAffine(old, matrix, new.shape, old.copy(), borderMode=cv2.BORDER_TRANSPARENT)
        floor = NOISE + SLACK * _pooled(new**2)
        as_seabed, as_target = (_pooled((new - each) ** 2) + floor for each in (carried, old))
        odds = WEIGHT * np.log(as_seabed / as_target).clip(-1, 1)
        self.odds += RATE * (odds * window.usable * self._key.usable - self.odds)
        self._shifts.append(shift)
        if np.hypot(*np.sum(self._shifts, axis=0)) < STRAIGHT * sum(np.hypot(*each) for each in self._shifts):
            self.odds = np.maximum(self.odds, -WRIGGLING)
        self._take_key(window)

    def _take_key(self, window: Window) -> None:
        self._key, self._age = window, 0
        self._travel = Motion()


def _detail(window: Window) -> Array:
    assert window.grey is not None
    return window.grey - cv2.blur(window.grey, (9, 9))


def _pooled(samples: Array) -> Array:
    return cv2.blur(cv2.resize(samples, (MODEL_CELLS,) * 2, interpolation=cv2.INTER_AREA), (3, 3))
