"""Which cells of the box are the target, and which are the seabed around and between its arms."""

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.features import Grid, Window
from uvms_vision.tracking.pose import Pose

PRIOR = 0.6
"""The chance that a cell in the middle of the box is the target's, before any cue."""
PRIOR_REACH, OUTLINE_REACH = 1.15, 1.6
"""Radii of the target."""
SUREST = 0.95
"""Colour alone is never surer, so that motion or depth can overrule it."""
TELLING = (0.1, 0.5)
"""The trust in colour from which it says anything, and at which it is that sure."""
LEAST_WEIGHT = 0.1
SEPARATION = (0.2, 0.5)
"""How much better the cues must rate the box than its surroundings, to count at all and to count fully."""
SOLID = (0.4, 0.7)
"""The chances between which a cell comes to belong to the outline."""
CLEAN = (0.6, 0.9)
"""How clear of like clutter an outline must stand, to count at all and to count fully."""
SIZE_GAIN = 0.15
CENTRE_GAIN = 0.15
"""An outline that set the pose outright would follow every shadow."""


@dataclass(frozen=True, eq=False)
class _Outline:
    """The moments of a back-projection, as in CAMSHIFT. In cells."""

    centre: Array
    spread: Array
    clean: float


class Foreground:
    """`chance`, here, is what the cues say of each cell: see `fused`."""

    def __init__(self, grid: Grid, window: Window, chance: Array, separation: float) -> None:
        self._prior = PRIOR * _disc(grid, PRIOR_REACH, 4)
        self._reach = _disc(grid, OUTLINE_REACH, 6).ravel()
        self._ring = ((grid.radius > 1.5) & (grid.radius < 2.2)).astype(np.float32).ravel()
        self._focus = grid.focus / grid.focus.sum()
        self._powers = np.array([grid.x**0, grid.x, grid.y, grid.x**2, grid.y**2]).reshape(5, -1)
        self._contrast = grid.inside / grid.inside.sum() - grid.surroundings / grid.surroundings.sum()
        self._shares, self._separation = self._prior, 0.0
        self.learn(window, chance, 1.0, separation)
        self._first = self._outline(window, chance)

    def learn(self, window: Window, chance: Array, rate: float, separation: float) -> None:
        """`separation` is that of the colours, which the other cues may better."""
        chance = self._filled(window, chance)
        target = self._prior * chance
        posterior = target / (target + (1 - self._prior) * (1 - chance) + 1e-6)
        self._shares = self._shares + rate * (posterior - self._shares)
        self._separation += rate * (float(np.vdot(chance, self._contrast)) - self._separation)
        # Grown a little, since the rim is what places a target best.
        grown = cv2.GaussianBlur(self._shares, (3, 3), 0.7)
        grown = np.minimum(grown / (0.8 * grown.max() + 1e-6), 1)
        sure = (1 - LEAST_WEIGHT) * ramp(max(separation, self._separation), SEPARATION)
        self.weights = 1 - sure * (1 - grown)
        """The mask: 1 on the target, less on the seabed, and 1 all over if the cues cannot tell."""

    def nudged(self, pose: Pose, window: Window, chance: Array, trust: float) -> Pose:
        """`pose`, moved a little towards where the outline sits in its box as the first one did."""
        now, first = self._outline(window, chance), self._first
        if not (sure := trust * ramp(now.clean, CLEAN)):
            return pose
        growth = now.spread / first.spread
        centre = window.pose.centre + window.step @ (now.centre - growth * first.centre)
        return Pose(
            pose.centre + sure * CENTRE_GAIN * (centre - pose.centre),
            pose.size * (growth * window.pose.size / pose.size) ** (sure * SIZE_GAIN),
            pose.angle,
        )

    def _filled(self, window: Window, chance: Array) -> Array:
        """Where text or the border hides the target, it is taken to be as it was."""
        return self._shares + window.clear * (chance - self._shares)

    def _outline(self, window: Window, chance: Array) -> _Outline:
        chance = self._filled(window, chance)
        solid = ((cv2.GaussianBlur(chance, (3, 3), 0.7).ravel() - SOLID[0]) / (SOLID[1] - SOLID[0])).clip(
            0, 1
        )
        moments = self._powers @ (solid * self._reach + 1e-6)
        centre, squares = moments[1:].reshape(2, 2) / moments[0]
        clean = (1 - 2 * (solid @ self._ring) / moments[0]) * np.vdot(window.usable, self._focus) ** 4
        return _Outline(centre, np.sqrt(squares - centre**2 + 0.1), float(clean))


def fused(colour: Array, trust: float, odds: Array) -> Array:
    """The chance that each cell is the target's, from its chance by colour and other cues' log odds."""
    surest = 0.5 + (SUREST - 0.5) * ramp(trust, TELLING)
    colour = colour.clip(1 - surest, surest)
    target = colour * np.exp(odds)
    return target / (target + 1 - colour)


def _disc(grid: Grid, radius: float, steepness: int) -> Array:
    return np.exp(-np.minimum((grid.radius / radius) ** steepness, 20))


def ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 at the first end to 1 at the second."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
