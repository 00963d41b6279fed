"""After a power cut a file may end in sectors of zeros, where its data never reached the disk."""

import io
from typing import IO

SECTOR_BYTES = 512

_PIECE_BYTES = 2**20


def written_size(file: IO[bytes]) -> int:
    """The size without a run of zeros at the end, if that is at least a sector long."""
    size = end = file.seek(0, io.SEEK_END)
    written = 0
    while end > 0 and not written:
        begin = file.seek(max(end - _PIECE_BYTES, 0))
        written = len(file.read(end - begin).rstrip(b"\0"))
        end = begin + written
    return size if size - end < SECTOR_BYTES else end
