"""What every storage format has in common."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

MAX_RECORD_BYTES = 2**30
"""For a message or a chunk of them, packed or unpacked."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    """In ROS 2's spelling, as in `sensor_msgs/msg/Image`."""
    count: int


@dataclass(frozen=True)
class BagMessage:
    topic: str
    time_ns: int
    """When it was recorded, which is later than the stamp in its header."""
    message: Any

    @property
    def stamp_ns(self) -> int:
        """Of a message with a header; zero if its driver left it so."""
        stamp = self.message.header.stamp
        return stamp.sec * 10**9 + stamp.nanosec


class Channel(NamedTuple):
    """A topic as one file describes it."""

    topic: str
    type: str
    encoding: str
    definition: str


class Record(NamedTuple):
    """A message that is still serialised."""

    time_ns: int
    channel: Channel
    data: bytes

    @property
    def topic(self) -> str:
        return self.channel.topic


@dataclass
class Listing:
    """What a file holds."""

    counts: Counter[Channel] = field(default_factory=Counter)
    start_ns: int = 0
    intact: bool = True


def full_type(name: str) -> str:
    """ROS 1 and early ROS 2 leave `msg` out of a type's name."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


Run = tuple[int, Callable[[], Iterable[Record]]]
"""A time that no record precedes, and a function that reads the records in time order."""


def in_time_order(runs: Iterable[Run]) -> Iterator[Record]:
    """Merge runs that come in order of their starts. Only those that overlap are in memory."""
    heap: list[tuple[int, int, Record, Iterator[Record]]] = []

    def queue(order: int, rest: Iterator[Record]) -> None:
        if (record := next(rest, None)) is not None:
            heapq.heappush(heap, (record.time_ns, order, record, rest))

    def until(time_ns: float) -> Iterator[Record]:
        while heap and heap[0][0] <= time_ns:
            _, order, record, rest = heapq.heappop(heap)
            yield record
            queue(order, rest)

    for order, (start_ns, read) in enumerate(runs):
        yield from until(start_ns)
        queue(order, iter(read()))
    yield from until(math.inf)
