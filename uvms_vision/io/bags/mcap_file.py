"""One MCAP file.

The `mcap` package parses the records. Its readers are not used for messages, because without an index
they hold the whole file in memory, and they lose the chunk in which a cut falls. Its parsers of chunks
and messages would each copy every image once more.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode

from uvms_vision.io.bags.chunked import Block, ChunkedFile, DamageError, read_exactly, read_up_to
from uvms_vision.io.bags.compression import unpack
from uvms_vision.io.bags.records import Channel, Listing, Record, full_type

_OPCODE_AND_LENGTH = struct.Struct("<BQ")
_MESSAGE_HEADER = struct.Struct("<HIQQ")
"""Channel, sequence, log time, publish time."""
_CHUNK_HEADER = struct.Struct("<QQQII")
"""Start, end, unpacked size, CRC, the length of the compression's name."""
_LENGTH = struct.Struct("<Q")
_FOOTER = struct.Struct("<BQQQI8s")


class McapFile(ChunkedFile):
    magic = b"\x89MCAP0\r\n"

    def __init__(self) -> None:
        super().__init__()
        self._schemas: dict[int, records.Schema] = {}

    def _was_closed(self, file: IO[bytes]) -> bool:
        return self._summary_range(file) is not None

    def _summary_range(self, file: IO[bytes]) -> tuple[int, int] | None:
        end = file.seek(0, io.SEEK_END) - _FOOTER.size
        if end < 0:
            return None
        file.seek(end)
        opcode, _, begin, _, _, magic = _FOOTER.unpack(file.read())
        return (begin, end) if opcode == Opcode.FOOTER and magic == self.magic else None

    def _read_index(self, file: IO[bytes], listing: Listing) -> None:
        begin, end = self._summary_range(file) or (0, 0)
        if not 0 < begin < end:
            raise DamageError
        file.seek(begin)
        counts: dict[int, int] = {}
        while file.tell() < end:
            opcode, length = _read_fields(file, _OPCODE_AND_LENGTH, end)
            body = _stream(read_exactly(file, length, end))
            self._learn(opcode, body)
            if opcode == Opcode.STATISTICS:
                counts = records.Statistics.read(body).channel_message_counts
            elif opcode == Opcode.CHUNK_INDEX:
                self._add_block(records.ChunkIndex.read(body), begin)
        # Each part of the summary is optional.
        if not (counts and self._blocks):
            raise DamageError
        for number, count in counts.items():
            listing.counts[self._channels[number]] += count

    def _add_block(self, index: records.ChunkIndex, data_end: int) -> None:
        end = index.chunk_start_offset + index.chunk_length
        if end > data_end:
            raise DamageError
        topics = frozenset(self._channels[number].topic for number in index.message_index_offsets)
        self._keep(Block(index.chunk_start_offset, end, index.message_start_time, topics))

    def _read_record(self, file: IO[bytes], end: int, *, in_chunk: bool = False) -> Iterator[Record]:
        opcode, length = _read_fields(file, _OPCODE_AND_LENGTH, end)
        if opcode == Opcode.CHUNK and not in_chunk:
            after = file.tell() + length
            yield from self._read_chunk(file, min(after, end))
            file.seek(min(after, end))
        elif opcode == Opcode.MESSAGE:
            number, _, time_ns, _ = _read_fields(file, _MESSAGE_HEADER, min(file.tell() + length, end))
            yield Record(
                time_ns, self._channels[number], read_exactly(file, length - _MESSAGE_HEADER.size, end)
            )
        elif opcode == Opcode.FOOTER:
            file.seek(end)
        elif opcode == 0:
            raise DamageError
        else:
            self._learn(opcode, _stream(read_exactly(file, length, end)))

    def _read_chunk(self, file: IO[bytes], end: int) -> Iterator[Record]:
        _, _, size, crc, name_length = _read_fields(file, _CHUNK_HEADER, end)
        compression = read_exactly(file, name_length, end).decode()
        (length,) = _read_fields(file, _LENGTH, end)
        packed = read_up_to(file, length, end)
        data = unpack(packed, compression)
        if crc and len(packed) == length and crc != zlib.crc32(data):
            raise DamageError
        inside = io.BytesIO(data)
        while inside.tell() < len(data):
            yield from self._read_record(inside, len(data), in_chunk=True)
        if len(data) != size:
            raise DamageError

    def _learn(self, opcode: int, body: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = records.Schema.read(body)
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = records.Channel.read(body)
            name, definition = "", ""
            if channel.schema_id:
                schema = self._schemas[channel.schema_id]
                name, definition = full_type(schema.name), schema.data.decode(errors="replace")
            self._channels.setdefault(
                channel.id, Channel(channel.topic, name, channel.message_encoding, definition)
            )


def _read_fields(file: IO[bytes], layout: struct.Struct, end: int) -> tuple[int, ...]:
    return layout.unpack(read_exactly(file, layout.size, end))


def _stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))
