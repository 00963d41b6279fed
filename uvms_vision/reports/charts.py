"""Charts over a dive's time, as SVG. They have one width, so that their times line up down the page."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from uvms_vision.reports.html import Html, join, tag
from uvms_vision.reports.timeline import Bin

STYLE = """
.charts { overflow-x: auto }
.chart { width: 100%; min-width: 800px; font-size: 12px; fill: var(--faint) }
.chart line { stroke: var(--rule) }
.chart polyline { fill: none; stroke-width: 1.6; stroke-linecap: round; stroke-linejoin: round }
.legend { margin: 16px 0 0 } .legend span { margin-left: 18px; white-space: nowrap }
.legend i { display: inline-block; width: 12px; height: 12px; margin-right: 5px; vertical-align: -1px }
"""

_LEFT, _RIGHT, _WIDTH = 56, 1080, 1100
_TOP, _BELOW = 8, 22
_THINNEST = 1.5
"""Of a bar, so that a single frame can be seen."""
_BAND_OPACITY = 0.25

Runs = Iterable[Sequence[Bin]]


@dataclass(frozen=True)
class Colour:
    name: str
    """One of the page's variables."""
    opacity: float = 1.0

    def css(self, part: str) -> str:
        return f"{part}: var(--{self.name}); opacity: {self.opacity:g}"


class Chart:
    """With no `extent` it is a strip, which has no vertical scale."""

    def __init__(
        self, title: str, duration: float, extent: tuple[float, float] | None = None, height: int = 150
    ) -> None:
        self._title, self._duration, self._bottom = title, duration, _TOP + height
        self._low, self._high = extent or (0.0, 1.0)
        self._levels = ticks(self._low, self._high, max(height // 30, 2)) if extent else []
        self._shapes: list[Html] = []
        self._legend: dict[str, Colour] = {}

    def line(self, label: str, colour: str, runs: Runs) -> None:
        """Through each bin's mean."""
        for run in runs:
            points = self._points(run, [one.values.mean for one in run])
            self._add(label, Colour(colour), "polyline", "stroke", points=" ".join(points))

    def band(self, label: str, colour: str, runs: Runs) -> None:
        """Between each bin's extremes."""
        for run in runs:
            below = self._points(run, [one.values.low for one in run])
            above = self._points(run, [one.values.high for one in run])
            points = " ".join([*below, *reversed(above)])
            self._add(label, Colour(colour, _BAND_OPACITY), "polygon", "fill", points=points)

    def bar(self, label: str, colour: str, start: float, end: float, value: float = 1.0) -> None:
        x, y = self._x(start), self._y(value)
        width = round(max(self._x(end) - x, _THINNEST), 1)
        hint = tag("title", f"{label}: {start:.2f} to {end:.2f} s")
        self._add(label, Colour(colour), "rect", "fill", hint, x=x, y=y, width=width, height=self._bottom - y)

    def html(self) -> Html:
        keys = (
            tag("span", tag("i", style=colour.css("background")), label, class_="faint")
            for label, colour in self._legend.items()
            if label
        )
        box = f"0 0 {_WIDTH} {self._bottom + _BELOW}"
        parts = (*self._axes(), *self._shapes)
        drawing = tag("svg", *parts, viewBox=box, class_="chart", role="img", aria_label=self._title)
        return join([tag("p", tag("b", self._title), *keys, class_="legend"), drawing])

    def _axes(self) -> Iterable[Html]:
        for level in self._levels:
            y = self._y(level)
            yield tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y)
            yield tag("text", f"{level:g}", x=_LEFT - 8, y=y + 4, text_anchor="end")
        for time in ticks(0.0, self._duration, 12):
            x = self._x(time)
            yield tag("line", x1=x, x2=x, y1=_TOP, y2=self._bottom + 4)
            yield tag("text", f"{time:g} s", x=x, y=self._bottom + 17, text_anchor="middle")

    def _add(
        self, label: str, colour: Colour, shape: str, part: str, *inside: Html, **layout: object
    ) -> None:
        self._legend[label] = colour
        self._shapes.append(tag(shape, *inside, style=colour.css(part), **layout))

    def _points(self, run: Sequence[Bin], values: Sequence[float]) -> list[str]:
        times = [(one.start + one.end) / 2 for one in run]
        if len(run) == 1:  # One point would draw nothing.
            times, values = [run[0].start, run[0].end], [values[0]] * 2
        return [f"{self._x(time)},{self._y(value)}" for time, value in zip(times, values, strict=True)]

    def _x(self, time: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * time / self._duration, 1)

    def _y(self, value: float) -> float:
        share = min(max((value - self._low) / (self._high - self._low), 0.0), 1.0)
        return round(self._bottom - (self._bottom - _TOP) * share, 1)


def stacked(charts: Iterable[Chart]) -> Html:
    return tag("div", *(chart.html() for chart in charts), class_="charts")


def ticks(low: float, high: float, most: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, with at most `most` steps between them."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
