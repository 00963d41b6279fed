"""The report's account of how true the rig was."""

from __future__ import annotations

import numpy as np

from uvms_vision.replay.frame_results import TargetResult
from uvms_vision.reports import html
from uvms_vision.reports.html import Html
from uvms_vision.rig.drift import Drift

MOST_ROWS = 12

_HEADER = (
    "Time, s",
    "Pitch, °",
    "Roll, °",
    "Vergence, °",
    "Its deviation, °",
    "Tie points",
    "Residual, px",
    "Problem",
)
_LEGEND = (
    "How the right camera had turned since calibration, by the points that both eyes saw. These turns were "
    "corrected. A small vergence, along the baseline, cannot be seen: its deviation is in every range's."
)


class DriftReport:
    """Keeps a few measurements, spread over the dive."""

    def __init__(self) -> None:
        self._rows: list[list[object]] = []
        self._last: Drift | None = None
        self._count, self._stride = 0, 1

    def add_step(self, step: TargetResult) -> None:
        drift = step.drift
        if not (drift.tie_points or drift.problem) or drift == self._last:
            return
        if self._count % self._stride == 0:
            angles = [f"{angle:.3f}" for angle in np.degrees([*drift.turn, drift.vergence_sigma])]
            residual = f"{drift.residual:.2f}" if drift.tie_points else ""
            self._rows.append([f"{step.elapsed:.2f}", *angles, drift.tie_points, residual, drift.problem])
        if len(self._rows) > MOST_ROWS:
            self._rows, self._stride = self._rows[::2], 2 * self._stride
        self._last, self._count = drift, self._count + 1

    def html(self) -> Html | None:
        if not self._rows:
            return None
        legend = html.tag("p", _LEGEND, class_="faint")
        return html.section("Drift of the rig", legend, html.table(_HEADER, self._rows))
