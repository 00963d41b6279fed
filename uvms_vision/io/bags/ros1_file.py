"""One ROS 1 bag, format 2.0. The reader in `rosbags` refuses one that was never closed."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from typing import IO

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.bags.chunked import Block, ChunkedFile, DamageError, read_exactly, read_up_to
from uvms_vision.io.bags.compression import unpack
from uvms_vision.io.bags.records import Channel, Listing, Record, full_type

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"


class Ros1File(ChunkedFile):
    magic = b"#ROSBAG V2.0\n"

    def _was_closed(self, file: IO[bytes]) -> bool:
        """Closing always writes an index."""
        return False

    def _read_index(self, file: IO[bytes], listing: Listing) -> None:
        end = file.seek(0, io.SEEK_END)
        file.seek(len(self.magic))
        bag = _fields(_read_sized(file, end))
        if bag.get("encryptor"):
            raise InputError("is encrypted; run rosbag decrypt first")
        index_begin = _integer(bag["index_pos"])
        if not 0 < index_begin <= end:
            raise DamageError
        file.seek(index_begin)
        for _ in range(_integer(bag["conn_count"]) + _integer(bag["chunk_count"])):
            header, data = _fields(_read_sized(file, end)), _read_sized(file, end)
            if header["op"] == _CONNECTION:
                self._learn(header, data)
            elif header["op"] == _CHUNK_INFO and (begin := _integer(header["chunk_pos"])) < index_begin:
                counts = [(self._channels[number], n) for number, n in struct.iter_unpack("<II", data)]
                for channel, count in counts:
                    listing.counts[channel] += count
                topics = frozenset(channel.topic for channel, _ in counts)
                self._keep(Block(begin, index_begin, _time(header["start_time"]), topics))
            else:
                raise DamageError
        self._blocks.sort(key=lambda block: block.begin)
        for block, following in zip(self._blocks, self._blocks[1:], strict=False):
            block.end = following.begin

    def _read_record(self, file: IO[bytes], end: int, *, in_chunk: bool = False) -> Iterator[Record]:
        header = _fields(_read_sized(file, end))
        if header["op"] == _CHUNK and not in_chunk:
            # A chunk's length stays zero until it is full, and then the rest of the file belongs to it.
            length = _integer(read_exactly(file, 4, end)) or end
            data = unpack(read_up_to(file, length, end), header["compression"].decode())
            inside = io.BytesIO(data)
            while inside.tell() < len(data):
                yield from self._read_record(inside, len(data), in_chunk=True)
            return
        data = _read_sized(file, end)
        if header["op"] == _MESSAGE:
            yield Record(_time(header["time"]), self._channels[_integer(header["conn"])], data)
        elif header["op"] == _CONNECTION:
            self._learn(header, data)

    def _learn(self, header: dict[str, bytes], data: bytes) -> None:
        fields = _fields(data)
        name, definition = fields["type"].decode(), fields["message_definition"].decode(errors="replace")
        channel = Channel(header["topic"].decode(), full_type(name), "ros1", definition)
        self._channels.setdefault(_integer(header["conn"]), channel)


def _read_sized(file: IO[bytes], end: int) -> bytes:
    return read_exactly(file, _integer(read_exactly(file, 4, end)), end)


def _fields(data: bytes) -> dict[str, bytes]:
    file, fields = io.BytesIO(data), {}
    while file.tell() < len(data):
        name, _, value = _read_sized(file, len(data)).partition(b"=")
        fields[name.decode()] = value
    return fields


def _integer(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _time(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", data)
    return seconds * NANOSECONDS + nanoseconds
