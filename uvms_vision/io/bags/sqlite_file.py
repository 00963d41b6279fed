"""One rosbag2 database, of any schema version. Nothing is written beside it, not even a lock."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from uvms_vision.errors import InputError
from uvms_vision.io.bags.records import Channel, Listing, Record, full_type
from uvms_vision.io.bags.sqlite_salvage import page_size, salvage_messages
from uvms_vision.io.text import printable

_JOURNALS = ("-wal", "-journal")
# SQLite's message about a damaged schema quotes the damaged bytes, which Python then fails to decode.
_DAMAGE = (sqlite3.DatabaseError, UnicodeDecodeError)
# The index on time may be missing or damaged when the table is not.
_MESSAGES = "FROM messages NOT INDEXED WHERE typeof(timestamp) = 'integer' AND typeof(data) = 'blob'"


class SqliteFile:
    """Call `scan` before `records`."""

    magic = b"SQLite format 3\0"

    def __init__(self) -> None:
        self._channels: dict[int, Channel] = {}
        self._damaged = False

    def scan(self, path: Path) -> Listing:
        with path.open("rb") as file:
            # SQLite would fill the rest of a page with zeros and call it whole.
            self._damaged = path.stat().st_size % page_size(file) != 0
        with suppress(*_DAMAGE):
            return self._list(path)
        self._damaged = True
        try:
            return self._list(path)
        except _DAMAGE as error:
            raise InputError(f"is damaged and could not be recovered: {printable(error)}") from None

    def records(self, path: Path, topics: Collection[str]) -> Iterator[Record]:
        wanted = ", ".join(str(number) for number, c in self._channels.items() if c.topic in topics)
        # The data is fetched row by row, so that sorting does not copy it.
        query = (
            f"SELECT id, topic_id, timestamp {_MESSAGES} AND topic_id IN ({wanted}) ORDER BY timestamp, id"
        )
        with self._connect(path) as database:
            for row, number, time_ns in _rows(database, query):
                for (data,) in _rows(database, f"SELECT data FROM messages WHERE id = {row}"):
                    yield Record(time_ns, self._channels[number], data)

    def _list(self, path: Path) -> Listing:
        listing = Listing(intact=not (self._damaged or _journals(path)))
        with self._connect(path) as database:
            query = f"SELECT topic_id, count(*), min(timestamp) {_MESSAGES} GROUP BY topic_id"
            totals = database.execute(query).fetchall()
        listing.counts.update(dict.fromkeys(self._channels.values(), 0))
        for number, count, _ in totals:
            if number in self._channels:
                listing.counts[self._channels[number]] += count
            else:
                listing.intact = False
        listing.start_ns = min((start_ns for *_, start_ns in totals), default=0)
        return listing

    @contextmanager
    def _connect(self, path: Path) -> Iterator[sqlite3.Connection]:
        """A database with a sound `messages` table: the file itself, or a temporary copy."""
        with ExitStack() as stack:
            if _journals(path):
                path = _with_journals_applied(path, Path(stack.enter_context(TemporaryDirectory())))
            uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
            database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
            database.text_factory = lambda text: text.decode(errors="replace")
            if self._damaged:
                # Otherwise a file that is shorter than its header says is refused whole.
                database.execute("PRAGMA writable_schema = ON")
            self._channels = _read_channels(database)
            if self._damaged:
                # An empty name makes a database in a temporary file.
                database = stack.enter_context(closing(sqlite3.connect("")))
                database.execute("CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
                database.executemany(
                    "INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)", salvage_messages(path)
                )
            yield database


def _journals(path: Path) -> list[Path]:
    """The files in which a recorder that was stopped left its last changes."""
    candidates = (path.with_name(path.name + suffix) for suffix in _JOURNALS)
    return [journal for journal in candidates if journal.is_file() and journal.stat().st_size]


def _with_journals_applied(path: Path, folder: Path) -> Path:
    for file in (path, *_journals(path)):
        shutil.copyfile(file, folder / file.name)
    with suppress(*_DAMAGE), closing(sqlite3.connect(folder / path.name)) as database:
        database.execute("PRAGMA journal_mode = DELETE")
    return folder / path.name


def _read_channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = dict(
        _rows(database, "SELECT topic_type, encoded_message_definition FROM message_definitions")
    )
    topics = _rows(database, "SELECT id, name, type, serialization_format FROM topics")
    return {
        number: Channel(
            str(name), full_type(str(kind)), str(encoding or "cdr"), str(definitions.get(kind, ""))
        )
        for number, name, kind, encoding in topics
        if isinstance(number, int)
    }


def _rows(database: sqlite3.Connection, query: str) -> Iterator[Any]:
    """The rows before any damage; none if the table does not exist."""
    with suppress(*_DAMAGE):
        yield from database.execute(query)
