"""What the report plots: state, range, its uncertainty, confidence and dropped images."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from uvms_vision.replay.frame_results import Event, TargetResult
from uvms_vision.reports.charts import Chart, stacked
from uvms_vision.reports.html import Html
from uvms_vision.reports.timeline import Timeline

_STATE_COLOURS = {"idle": "idle", "tracking": "good", "uncertain": "warning", "lost": "bad"}
"""Where frames share a bin, the last of these that any has is shown."""
_STATES = tuple(_STATE_COLOURS)
_MILLIMETRES = 1000


class Plots:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline

    def add_step(self, step: TargetResult) -> None:
        values: dict[str, float] = {"state": _STATES.index(step.sighting.state)}
        if step.sighting.lead.box:
            values["confidence"] = step.sighting.lead.confidence
        if step.true_range:
            values["truth"] = step.true_range
        if (result := step.measurement) and result.range:
            values["range"] = result.range
            if result.uncorrected_range:
                values["uncorrected"] = result.uncorrected_range
            if step.true_range:
                values["error"] = (result.range - step.true_range) * _MILLIMETRES
            for side in (-2 * result.range_sigma, 2 * result.range_sigma):
                band = {"band": result.range + side, "margin": side * _MILLIMETRES}
                self._timeline.add(step.elapsed, band)
        self._timeline.add(step.elapsed, values)

    def add_event(self, event: Event) -> None:
        if event.images:
            self._timeline.add(event.elapsed, {"dropped": event.images})

    def html(self) -> Html:
        return stacked([self._states(), *self._ranges(), *self._confidence(), *self._dropped()])

    def _states(self) -> Chart:
        chart = Chart("State", self._timeline.duration, height=24)
        stretches = []
        for run in self._timeline.runs("state"):
            for state, group in groupby(run, lambda one: int(one.values.high)):
                bins = list(group)
                stretches.append((state, bins[0].start, bins[-1].end))
        # The worse states are drawn last, so that a neighbour hides no short loss.
        for state, start, end in sorted(stretches):
            chart.bar(_STATES[state], _STATE_COLOURS[_STATES[state]], start, end)
        return chart

    def _ranges(self) -> Iterator[Chart]:
        runs, duration = self._timeline.runs, self._timeline.duration
        if not self._timeline.reach("range"):
            return
        chart = Chart("Range, m", duration, (0, self._timeline.reach("band", "truth", "uncorrected")), 210)
        chart.band("two standard deviations", "line", runs("band"))
        chart.line("without refraction", "warning", runs("uncorrected"))
        chart.line("true", "ink", runs("truth"))
        chart.line("measured", "line", runs("range"))
        yield chart
        reach = self._timeline.reach("margin", "error") or 1.0
        chart = Chart("Uncertainty of the range, mm", duration, (-reach, reach))
        chart.band("two standard deviations", "line", runs("margin"))
        chart.line("measured less true", "ink", runs("error"))
        yield chart

    def _confidence(self) -> Iterator[Chart]:
        if self._timeline.bins("confidence"):
            chart = Chart("Confidence", self._timeline.duration, (0, 1), 90)
            chart.band("", "line", self._timeline.runs("confidence"))
            chart.line("", "line", self._timeline.runs("confidence"))
            yield chart

    def _dropped(self) -> Iterator[Chart]:
        if bins := self._timeline.bins("dropped"):
            most = max(2, *(one.values.total for one in bins))
            chart = Chart("Dropped images", self._timeline.duration, (0, most), 60)
            for one in bins:
                chart.bar("missing or unusable", "bad", one.start, one.end, one.values.total)
            yield chart
