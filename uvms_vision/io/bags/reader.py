"""A bag's topics, and its messages in time order."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import TypeVar

from uvms_vision.errors import InputError
from uvms_vision.io.bags.definitions import Decoder, parse_definitions
from uvms_vision.io.bags.layout import storage_files
from uvms_vision.io.bags.records import BagMessage, Channel, Record, Topic, in_time_order
from uvms_vision.io.bags.storage import StorageFile
from uvms_vision.io.text import PathLike, listed, naming, printable

Item = TypeVar("Item", Record, BagMessage)

_DELAY_SAMPLES = 15
_log = logging.getLogger(__name__)


class Bag:
    """`topics` are counted from the storage files. `warnings` keeps what has been logged about damage."""

    def __init__(self, path: PathLike, definitions: Mapping[str, str]) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        self._extra_types = parse_definitions(definitions)
        with naming(path):
            paths = storage_files(self.path, self.warn)
        self._files = sorted(map(self._open, paths), key=lambda file: file.listing.start_ns)
        self._decoders: dict[Channel, Decoder] = {}
        self._delays_ns: dict[str, int | None] = {}
        self._counts: Counter[Channel] = Counter()
        for file in self._files:
            self._counts.update(file.listing.counts)
        self.topics: dict[str, Topic] = {}
        for channel, count in sorted(self._counts.items()):
            known = self.topics.get(channel.topic, Topic(channel.topic, channel.type, 0))
            kind = known.type if known.count else channel.type
            self.topics[channel.topic] = Topic(channel.topic, kind, known.count + count)

    def __getstate__(self) -> dict[str, object]:
        """A decoder holds generated code, so another process makes its own."""
        return {**vars(self), "_decoders": {}}

    def topic(self, name: str) -> Topic:
        """The topic called `name`, with or without its leading slash."""
        for spelling in (name, f"/{name}", name.lstrip("/")):
            if spelling in self.topics:
                return self.topics[spelling]
        raise InputError(f"{self.path}: has no topic '{printable(name)}'; {self.describe()}")

    def describe(self) -> str:
        """The topics in a phrase, for a message about a topic that is not there."""
        topics = sorted(self.topics.values(), key=lambda topic: ("Image" not in topic.type, not topic.count))
        described = [f"{topic.name} ({topic.count} {topic.type})" for topic in topics]
        return f"it has {listed(described, 20) or 'no topics'}"

    def records(self, topics: Iterable[str] | None = None) -> Iterator[Record]:
        """As `messages`, but still serialised, so that no definition is needed."""
        names = self._chosen(topics)
        return self._accounted(self._merged(names), names)

    def messages(self, topics: Iterable[str] | None = None) -> Iterator[BagMessage]:
        """The messages of `topics`, or of all, in the order in which they were recorded.

        Damaged messages are skipped with a warning. Having nothing to yield is an error.
        """
        names = self._chosen(topics)
        for channel, count in self._counts.items():
            if count and channel.topic in names and channel not in self._decoders:
                with naming(f"{self.path}: {printable(channel.topic)}"):
                    self._decoders[channel] = Decoder(channel, self._extra_types)
        decoded = (
            BagMessage(record.topic, record.time_ns, message)
            for record in self._merged(names)
            if (decoder := self._decoders.get(record.channel))
            and (message := decoder.decode(record.data)) is not None
        )
        return self._accounted(decoded, names)

    def delay_ns(self, topic: str) -> int | None:
        """How long after their stamps a topic's first messages were recorded; None if all are unstamped."""
        if topic not in self._delays_ns:
            delays = [
                one.time_ns - stamp_ns
                for one in islice(self.messages([topic]), _DELAY_SAMPLES)
                if (stamp_ns := one.stamp_ns)
            ]
            self._delays_ns[topic] = median_low(delays) if delays else None
        return self._delays_ns[topic]

    def _open(self, path: Path) -> StorageFile:
        with naming(path):
            file = StorageFile(path)
        if not file.listing.intact:
            name, count = printable(path.name), file.listing.counts.total()
            self.warn(f"{name} was cut short or is damaged; reading the {count} messages that are whole")
        return file

    def _chosen(self, topics: Iterable[str] | None) -> frozenset[str]:
        asked = self.topics if topics is None else [topics] if isinstance(topics, str) else topics
        names = frozenset(self.topic(name).name for name in asked)
        if not any(self.topics[name].count for name in names):
            where = "" if topics is None else f" on {listed(sorted(names))}"
            raise InputError(f"{self.path}: holds no messages{where}; {self.describe()}")
        return names

    def _merged(self, names: Collection[str]) -> Iterator[Record]:
        return in_time_order((file.listing.start_ns, partial(file.records, names)) for file in self._files)

    def _accounted(self, items: Iterator[Item], names: Collection[str]) -> Iterator[Item]:
        """The layers below skip what is damaged; here it shows as a shortfall against the listing."""
        lost = Counter({name: self.topics[name].count for name in sorted(names)})
        with naming(self.path):
            for item in items:
                lost[item.topic] -= 1
                yield item
            shortfalls = [f"{n} of {self.topics[name].count} on {name}" for name, n in lost.items() if n > 0]
            problem = f"messages are damaged or do not fit their type's definition: {listed(shortfalls)}"
            if all(count == self.topics[name].count for name, count in lost.items()):
                raise InputError(f"all {problem}")
        if shortfalls:
            self.warn(f"some {problem}")

    def warn(self, text: str) -> None:
        """Log it once, and keep it."""
        if (warning := f"{self.path}: {text}") not in self.warnings:
            self.warnings.append(warning)
            _log.warning("%s", warning)
