"""The likelihood: what the target looks like now, and what it looked like when it was chosen."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.correlation_filter import CorrelationFilter, Kernel
from uvms_vision.tracking.likelihood.features import Grid, Window
from uvms_vision.tracking.likelihood.template import Template
from uvms_vision.tracking.pose import Pose

FILTER_RATE = 0.35
"""The filter learns this share as fast as the template."""
BATCH_RATE = 0.08
ANCHOR = 0.7
"""The first view's share in the fit, while the target still looks like it."""
TURN_GAIN = 0.5
LARGEST_STEP = np.array([1, 1, 0.15, 0.15, 0.15])


class Appearance:
    """`mask` weighs each cell by how far it is the target's."""

    def __init__(self, grid: Grid, window: Window, keep_first: bool, mask: Array | float = 1.0) -> None:
        self._grid = grid
        self.focus = grid.focus * mask
        self._filter = CorrelationFilter(grid, window, mask)
        self._recent = Template(window.features, window.usable)
        self._first = Template(window.features, window.usable) if keep_first else self._recent
        self._kernel = Kernel(self._filter.weights)
        self._first_kernel = self._kernel if keep_first else None
        self.familiarity = 1.0
        """From 0 to 1: how far the target still looks like its first view."""
        self._pending_rate = 0.0

    def learn(self, window: Window, rate: float, mask: Array | float = 1.0) -> None:
        self.focus = self._grid.focus * mask
        self._recent.learn(window, rate)
        resemblance = self._first.likeness(window, self.focus)
        self.familiarity = min(max((resemblance - 0.3) / 0.4, 0), 1)
        # Training the filter costs the most, and a few large updates do as well as many small ones.
        self._pending_rate += FILTER_RATE * rate
        if self._pending_rate >= BATCH_RATE:
            self._filter.learn(window, self._pending_rate, mask=mask)
            self._kernel, self._pending_rate = Kernel(self._filter.weights), 0.0

    def response(self, window: Window, first_view: bool = False) -> Array:
        return (self._first_kernel if first_view and self._first_kernel else self._kernel).respond(window)

    def likeness(self, window: Window, region: Array) -> float:
        """The correlation with the better of the two views."""
        return max(self._recent.likeness(window, region), self._first.likeness(window, region))

    def aligned(self, window: Window) -> Pose:
        """The window's pose, shifted, resized and turned to fit. The first view keeps it from drifting."""
        template = self._recent.mixed(self._first, ANCHOR * self.familiarity)
        step = template.misfit(window, self._grid, self.focus)
        x, y, zoom, stretch, turn = step.clip(-LARGEST_STEP, LARGEST_STEP)
        pose = window.pose
        return Pose(
            pose.centre + window.step @ (x, y),
            pose.size * np.exp([zoom + stretch, zoom - stretch]),
            pose.angle + TURN_GAIN * turn,
        )
