"""Unpacking that gives everything before a cut, where the one-shot functions give nothing."""

import bz2
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

import lz4.frame
import zstandard

from uvms_vision.errors import InputError
from uvms_vision.io.bags.records import MAX_RECORD_BYTES
from uvms_vision.io.text import printable

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_PIECE_BYTES = 2**17
_OPENERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "zstd": lambda file: zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True),
    "lz4": lz4.frame.LZ4FrameFile,
    "bz2": bz2.BZ2File,
}


def unpacked_pieces(file: IO[bytes], method: str) -> Iterator[bytes]:
    """Stops quietly at damage; the caller sees that from what is missing."""
    if method not in _OPENERS:
        raise InputError(f"compression '{printable(method, 20)}' is not supported")
    reader = _OPENERS[method](file)
    with suppress(EOFError, OSError, RuntimeError, zstandard.ZstdError):
        while piece := reader.read1(_PIECE_BYTES):
            yield piece


def unpack(data: bytes, method: str) -> bytes:
    """As much as can be unpacked of a chunk or a message."""
    if method in ("", "none"):
        return data
    unpacked = io.BytesIO()
    for piece in unpacked_pieces(io.BytesIO(data), method):
        unpacked.write(piece)
        if unpacked.tell() > MAX_RECORD_BYTES:
            raise InputError(f"a chunk or message unpacks past the limit of {MAX_RECORD_BYTES // 2**20} MiB")
    return unpacked.getvalue()
