"""Messages from the pages of a damaged rosbag2 database (https://www.sqlite.org/fileformat2.html).

SQLite reaches a row through branch pages that are written after it, so a cut can hide rows that lie
well before it. The leaves that hold the rows can be recognised without the branches.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from uvms_vision.io.bags.sectors import SECTOR_BYTES, written_size

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}
_ZERO = 8
_FIRST_BLOB = 12

Row = tuple[int, int, int, bytes]
"""id, topic_id, timestamp, data"""


def page_size(file: IO[bytes]) -> int:
    file.seek(16)
    size = int.from_bytes(file.read(2), "big")
    return 65_536 if size == 1 else max(size, 512)


def salvage_messages(path: Path) -> Iterator[Row]:
    """Every whole row that has the shape of the `messages` table, in no order and perhaps twice."""
    with path.open("rb") as file:
        size = page_size(file)
        pages = min(written_size(file) + SECTOR_BYTES - 1, path.stat().st_size) // size
        for number in range(2, pages + 1):
            page = _read_page(file, number, size)
            if page[0] != _TABLE_LEAF:
                continue
            cells = min(int.from_bytes(page[3:5], "big"), (size - 8) // 2)
            for offset in struct.unpack_from(f">{cells}H", page, 8):
                try:
                    yield _message_row(*_read_cell(file, page, offset, pages))
                except (IndexError, KeyError, ValueError):
                    continue


def _read_page(file: IO[bytes], number: int, size: int) -> bytes:
    file.seek((number - 1) * size)
    return file.read(size)


def _read_cell(file: IO[bytes], page: bytes, at: int, pages: int) -> tuple[int, bytes]:
    """A row's id and its payload, which overflows into a chain of pages when it is long."""
    size = len(page)
    length, at = _varint(page, at)
    row_id, at = _varint(page, at)
    most, least = size - 35, (size - 12) * 32 // 255 - 23
    local = length if length <= most else least + (length - least) % (size - 4)
    if local > most:
        local = least
    payload = bytearray(page[at : at + local])
    following, seen = page[at + local : at + local + 4], set()
    while len(payload) < length:
        number = int.from_bytes(following, "big")
        if not 1 < number <= pages or number in seen:
            raise ValueError("the row is cut short")
        seen.add(number)
        overflow = _read_page(file, number, size)
        following = overflow[:4]
        payload += overflow[4:]
    return row_id, bytes(payload[:length])


def _message_row(row_id: int, payload: bytes) -> Row:
    header_end, at = _varint(payload, 0)
    types = []
    for _ in range(4):
        serial_type, at = _varint(payload, at)
        types.append(serial_type)
    if at != header_end or types[0] != 0 or row_id >= 2**63:
        raise ValueError("the row is from another table")
    integers = []
    for serial_type in types[1:3]:
        width = _INTEGER_BYTES[serial_type]
        stored = int.from_bytes(payload[at : at + width], "big", signed=True)
        integers.append(stored if width else serial_type - _ZERO)
        at += width
    if types[3] != _FIRST_BLOB + 2 * (len(payload) - at):
        raise ValueError("the row is from another table")
    return row_id, integers[0], integers[1], payload[at:]


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and where it ends."""
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9
