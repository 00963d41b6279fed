"""A dive of any length in a fixed number of bins, for the report's charts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

MAX_BINS = 1000
_HEADROOM = 1.08
_BRIDGED_BINS = 2
"""Jitter in the stamps can leave one bin empty, which is no gap."""


@dataclass(frozen=True)
class Spread:
    """The extremes are kept, so that one bad frame in an hour still shows."""

    low: float
    high: float
    total: float
    count: int = 1

    @property
    def mean(self) -> float:
        return self.total / self.count

    def __add__(self, other: Spread) -> Spread:
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Spread(low, high, self.total + other.total, self.count + other.count)


@dataclass(frozen=True)
class Bin:
    start: float
    end: float
    values: Spread


class Timeline:
    """Named series over seconds. A bin starts as one frame period, and doubles whenever they run out."""

    def __init__(self, period: float) -> None:
        self._period = self._width = period
        self._bins: dict[int, dict[str, Spread]] = {}

    @property
    def duration(self) -> float:
        return (max(self._bins, default=0) + 1) * self._width

    def add(self, elapsed: float, values: Mapping[str, float]) -> None:
        while (index := int((elapsed + self._period / 2) / self._width)) >= MAX_BINS:
            narrow, self._bins, self._width = self._bins, {}, 2 * self._width
            for old_index, series in narrow.items():
                self._merge(old_index // 2, series)
        self._merge(index, {name: Spread(value, value, value) for name, value in values.items()})

    def runs(self, name: str) -> Iterator[list[Bin]]:
        """The series in unbroken stretches. It breaks at a frame without it, and where frames are missing."""
        indices = sorted(self._bins)
        run: list[Bin] = []
        for index, following in zip(indices, [*indices[1:], None], strict=False):
            bridged = following is not None and following - index <= _BRIDGED_BINS
            end = following if following and bridged else index + 1
            if values := self._bins[index].get(name):
                run.append(Bin(index * self._width, end * self._width, values))
            if run and not (values and bridged):
                yield run
                run = []

    def bins(self, name: str) -> list[Bin]:
        return [one for run in self.runs(name) for one in run]

    def reach(self, *names: str) -> float:
        """A little beyond the series' farthest value from zero, for an axis."""
        spreads = (series[name] for series in self._bins.values() for name in names if name in series)
        return _HEADROOM * max((max(-values.low, values.high) for values in spreads), default=0.0)

    def _merge(self, index: int, series: Mapping[str, Spread]) -> None:
        merged = self._bins.setdefault(index, {})
        for name, values in series.items():
            merged[name] = merged[name] + values if name in merged else values
