"""Checks the tags of a `.mat` file, because SciPy trusts them, and a damaged one can end the process."""

import math
import struct
import zlib
from collections.abc import Iterator

_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CONTAINERS, _SPARSE, _WRAPPERS = (1, 2, 3), 5, (16, 17)
_COMPLEX = 0x800
_MOST_BYTES = 2**28


def check_elements(data: bytes, order: str) -> None:
    """`data` follows the file's header, and `order` is < or >. Raises an error if it is unsound."""
    for kind, body in _elements(memoryview(data), order):
        if kind == _COMPRESSED:
            kind, body = next(
                _elements(memoryview(zlib.decompressobj().decompress(body, _MOST_BYTES)), order)
            )
        _check_array(kind, body, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes lie in the tag itself
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + length > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _check_array(kind: int, body: memoryview, order: str) -> None:
    if kind != _MATRIX:
        raise ValueError(f"an element has the unknown type {kind}")
    if not (parts := list(_elements(body, order))):
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    arrays = [part for part in parts if part[0] not in _NUMERIC_TYPES]
    if flags & 0xFF not in _WRAPPERS:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        expected = (6 if flags & 0xFF == _SPARSE else 4) + bool(flags & _COMPLEX)
        fits = flags & 0xFF == _SPARSE or 0 <= math.prod(shape) <= 8 * len(body)
        if not (shape and fits and (flags & 0xFF in _CONTAINERS or (len(parts) == expected and not arrays))):
            raise ValueError("an array does not match its header")
        if flags & 0xFF == 1 and len(arrays) != math.prod(shape):
            raise ValueError("a cell array does not match its header")
    for part in arrays:
        _check_array(*part, order)
