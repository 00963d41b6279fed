"""One file of a bag, of whichever format its first bytes say, compressed as a whole or not."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from uvms_vision.errors import InputError
from uvms_vision.io.bags.chunked import ChunkedFile
from uvms_vision.io.bags.compression import ZSTD_MAGIC, unpacked_pieces
from uvms_vision.io.bags.mcap_file import McapFile
from uvms_vision.io.bags.records import Listing, Record
from uvms_vision.io.bags.ros1_file import Ros1File
from uvms_vision.io.bags.sqlite_file import SqliteFile

_FORMATS = (McapFile, SqliteFile, Ros1File)
_MAGIC_BYTES = 16


class StorageFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._format: ChunkedFile | SqliteFile | None = None
        with _unpacked(path) as plain:
            start = _first_bytes(plain)
            matching = [kind for kind in _FORMATS if start.startswith(kind.magic)]
            if matching:
                self._format = matching[0]()
            # A power cut just after a split leaves a file with next to nothing in it.
            elif not any(kind.magic.startswith(start.rstrip(b"\0")) for kind in _FORMATS):
                raise InputError("is not an MCAP, sqlite3 or ROS 1 (version 2.0) bag")
            self.listing = self._format.scan(plain) if self._format else Listing(intact=False)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        if self._format and any(n for channel, n in self.listing.counts.items() if channel.topic in topics):
            with _unpacked(self.path) as plain:
                yield from self._format.records(plain, topics)


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    if not _first_bytes(path).startswith(ZSTD_MAGIC):
        yield path
        return
    with TemporaryDirectory() as folder:
        plain = Path(folder, "unpacked")
        with path.open("rb") as source, plain.open("wb") as target:
            target.writelines(unpacked_pieces(source, "zstd"))
        yield plain


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MAGIC_BYTES)
