"""Noticing that the target has gone, however slowly, from a place that has stayed the same.

The template learns every frame, so it would learn a fading target away. This memory is renewed only as
the view changes, which is when the target's looks have a reason to.
"""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.colour_space import ColourSpace
from uvms_vision.tracking.likelihood.features import Window
from uvms_vision.tracking.likelihood.template import Template

SLOWEST, FASTEST = 0.001, 0.5
JUMP = 0.025
"""A change of view in one frame that may bring other light, and with it another contrast."""
KEPT = (0.3, 0.6)
"""Shares of the remembered contrast at which the target counts as gone, and as there."""
GONE = 0.3
"""What is left of a match's likeness then."""
PATTERN = 0.85
"""Haze takes the contrast too, but leaves the pattern. A perfect one counts for this much contrast."""


class Presence:
    def __init__(self, window: Window, focus: Array, space: ColourSpace) -> None:
        self._is_same_place = True
        """Since it last learned. After a cut or a jump it has nothing to say."""
        self._space, self._view_change = space, 0.0
        self._template = Template(window.features, window.usable)
        self._focus = focus
        self._contrast = self._contrast_of(window)

    def carry(self, view_change: float) -> None:
        self._is_same_place &= view_change < JUMP
        self._view_change = view_change

    def learn(self, window: Window, focus: Array, own_change: float) -> None:
        """`own_change` is the share by which the target's own motion changed its looks."""
        self._is_same_place = True
        rate = min(SLOWEST + self._view_change + own_change, FASTEST)
        self._template.learn(window, rate)
        self._focus = self._focus + rate * (focus - self._focus)
        self._contrast += rate * (self._contrast_of(window) - self._contrast)

    def share(self, window: Window) -> float:
        """How much of a match's likeness should stand."""
        kept = self._contrast_of(window) @ self._contrast / (self._contrast @ self._contrast + 1e-6)
        if kept >= KEPT[1] or not self._is_same_place:
            return 1.0
        kept = max(kept, PATTERN * self._template.likeness(window, self._focus) ** 2)
        return float(np.interp(kept, KEPT, (GONE, 1)))

    def _contrast_of(self, window: Window) -> Array:
        core = (self._focus**2 * window.clear).ravel()
        return self._space.whitened(window) @ core / (core.sum() + 1e-6)
