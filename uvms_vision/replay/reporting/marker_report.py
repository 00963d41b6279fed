"""The report's section on markers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uvms_vision.replay.frame_results import FrameResult
from uvms_vision.reports import html
from uvms_vision.reports.charts import Chart, stacked
from uvms_vision.reports.html import Html
from uvms_vision.reports.timeline import Spread, Timeline

_COLOURS = ("line", "warning", "good", "bad", "ink")
"""Of the first markers and boards to get a pose of their own. The rest are only in the table."""
_IN_VIEW = "in view"


@dataclass
class _Record:
    sightings: int = 0
    ambiguous: int = 0
    distances: Spread | None = None
    reason: str = ""

    def cells(self) -> list[object]:
        spread = self.distances
        extremes = [f"{spread.low:.3f}", f"{spread.high:.3f}"] if spread else [None, None]
        return [self.sightings, spread.count if spread else 0, self.ambiguous, *extremes, self.reason]


class MarkerReport:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._records: dict[str, _Record] = defaultdict(_Record)
        self._plotted: list[str] = []

    def add_look(self, look: FrameResult) -> None:
        values: dict[str, float] = {_IN_VIEW: sum(bool(marker.views) for marker in look.markers)}
        for marker in look.markers:
            record = self._records[marker.name]
            record.sightings += 1
            record.ambiguous += marker.ambiguous
            record.reason = record.reason or marker.reason
            if marker.pose is None:
                continue
            distance = float(np.linalg.norm(marker.pose[:3, 3]))
            one = Spread(distance, distance, distance)
            record.distances = record.distances + one if record.distances else one
            if not marker.board and marker.name not in self._plotted and len(self._plotted) < len(_COLOURS):
                self._plotted.append(marker.name)
            if marker.name in self._plotted:
                values[f"to {marker.name}"] = distance
        self._timeline.add(look.elapsed, values)

    def html(self) -> Html:
        if not self._records:
            return html.tag("p", "None was found.")
        header = ["Name", "Seen", "With a pose", "Ambiguous", "Nearest, m", "Farthest, m", "Why no pose"]
        rows = [[name, *record.cells()] for name, record in self._records.items()]
        return html.join([stacked(self._charts()), html.table(header, rows)])

    def _charts(self) -> Iterator[Chart]:
        timeline = self._timeline
        chart = Chart("Markers in view", timeline.duration, (0, max(timeline.reach(_IN_VIEW), 2)), 60)
        chart.line("", "line", timeline.runs(_IN_VIEW))
        yield chart
        if series := [f"to {name}" for name in self._plotted]:
            chart = Chart("Distance, m", timeline.duration, (0, timeline.reach(*series)))
            for name, colour in zip(series, _COLOURS, strict=False):
                chart.line(name, colour, timeline.runs(name))
            yield chart
