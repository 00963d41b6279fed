"""MCAP and ROS 1 files share a plan: records, mostly in chunks, then an index that a power cut loses."""

from __future__ import annotations

import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from mcap.exceptions import McapError

from uvms_vision.io.bags.records import MAX_RECORD_BYTES, Channel, Listing, Record, in_time_order
from uvms_vision.io.bags.sectors import written_size

_BLOCK_BYTES = 2**20


class DamageError(Exception):
    """The bytes here are not a whole record."""


DAMAGE = (DamageError, KeyError, McapError, OverflowError, struct.error, UnicodeDecodeError)
"""What parsing a damaged record raises."""


@dataclass(slots=True)
class Block:
    """A range of the file, to be read and sorted at once. With no `topics`, they are not known."""

    begin: int
    end: int
    start_ns: int
    topics: frozenset[str] = frozenset()


class ChunkedFile(ABC):
    """Call `scan` before `records`."""

    magic: bytes

    def __init__(self) -> None:
        self._channels: dict[int, Channel] = {}
        self._blocks: list[Block] = []
        self._topic_sets: dict[frozenset[str], frozenset[str]] = {}

    @abstractmethod
    def _read_index(self, file: IO[bytes], listing: Listing) -> None:
        """Fill the channels, the blocks and the counts, or raise one of `DAMAGE`."""

    @abstractmethod
    def _read_record(self, file: IO[bytes], end: int) -> Iterator[Record]:
        """Yield the whole messages in the next record, then raise one of `DAMAGE` if it was not whole."""

    @abstractmethod
    def _was_closed(self, file: IO[bytes]) -> bool:
        """Whether the writer finished a file that has no usable index."""

    def scan(self, path: Path) -> Listing:
        with path.open("rb") as file:
            try:
                self._read_index(file, listing := Listing())
            except DAMAGE:
                self._channels, self._blocks = {}, []
                listing = self._rebuild_index(file)
        listing.counts.update(dict.fromkeys(self._channels.values(), 0))
        self._blocks.sort(key=lambda block: block.start_ns)
        listing.start_ns = self._blocks[0].start_ns if self._blocks else 0
        return listing

    def records(self, path: Path, topics: Collection[str]) -> Iterator[Record]:
        blocks = (block for block in self._blocks if not block.topics or not block.topics.isdisjoint(topics))
        with path.open("rb") as file:
            yield from in_time_order((b.start_ns, partial(self._read_block, file, b, topics)) for b in blocks)

    def _keep(self, block: Block) -> None:
        """There may be a block for every image, so they share their sets of topics."""
        block.topics = self._topic_sets.setdefault(block.topics, block.topics)
        self._blocks.append(block)

    def _read_block(self, file: IO[bytes], block: Block, topics: Collection[str]) -> list[Record]:
        file.seek(block.begin)
        records, _ = self._read_until(file, block.end, block.end)
        return sorted((r for r in records if r.topic in topics), key=lambda record: record.time_ns)

    def _read_until(self, file: IO[bytes], enough: int, end: int) -> tuple[list[Record], bool]:
        """The messages in records that begin before `enough`, and whether there was no damage."""
        records: list[Record] = []
        with suppress(*DAMAGE):
            while file.tell() < min(enough, end):
                for record in self._read_record(file, end):
                    records.append(record)
            return records, True
        return records, False

    def _rebuild_index(self, file: IO[bytes]) -> Listing:
        listing = Listing(intact=self._was_closed(file))
        end = written_size(file)
        begin, whole = file.seek(len(self.magic)), True
        while whole and begin < end:
            records, whole = self._read_until(file, begin + _BLOCK_BYTES, end)
            if records:
                listing.counts.update(record.channel for record in records)
                topics = frozenset(record.topic for record in records)
                self._keep(Block(begin, file.tell(), min(r.time_ns for r in records), topics))
            begin = file.tell()
        listing.intact &= whole
        return listing


def read_up_to(file: IO[bytes], size: int, end: int) -> bytes:
    """Read `size` bytes, or those before `end`."""
    size = max(min(size, end - file.tell()), 0)
    if size > MAX_RECORD_BYTES:
        raise DamageError
    return file.read(size)


def read_exactly(file: IO[bytes], size: int, end: int) -> bytes:
    if size > end - file.tell():
        raise DamageError
    return read_up_to(file, size, end)
