"""Writes a ROS 2 bag: one MCAP file, and the `metadata.yaml` that `ros2 bag` looks for.

`rosbags` has a writer, but one that is killed leaves little to read, and its metadata starts at version 8.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import CompressionType, Writer

from uvms_vision.io.bags.layout import LIBRARY, METADATA, check_ours, written_files
from uvms_vision.io.bags.serialiser import Serialiser
from uvms_vision.io.text import PathLike, naming
from uvms_vision.version import VERSION

_METADATA_VERSION = 5
"""Humble's. Later distributions read it too."""
_CHUNK_BYTES = 2**16
"""A killed writer loses the chunk that it holds."""


@dataclass
class _Channel:
    number: int
    type: str
    qos: str
    count: int = 0


class BagWriter:
    """Use it with `contextlib.closing`."""

    def __init__(self, path: PathLike, definitions: Mapping[str, str]) -> None:
        self.path = Path(path)
        check_ours(self.path)
        self._serialiser = Serialiser(definitions)
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, _Channel] = {}
        self._span: tuple[int, int] | None = None
        self._storage, metadata = written_files(self.path)
        with naming(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            metadata.unlink(missing_ok=True)
            self._file = self._storage.open("wb")
            # No compression and no checksums, as from `ros2 bag record`: both would slow every replay.
            self._mcap = Writer(self._file, _CHUNK_BYTES, CompressionType.NONE, enable_crcs=False)
            self._mcap.start("ros2", f"{LIBRARY} {VERSION}")

    def add_topic(self, topic: str, kind: str, *, latched: bool = False) -> None:
        """A player gives the last message of a latched topic to late subscribers too."""
        if kind not in self._schemas:
            schema = self._serialiser.schema(kind).encode()
            self._schemas[kind] = self._mcap.register_schema(kind, "ros2msg", schema)
        qos = _qos(latched)
        number = self._mcap.register_channel(topic, "cdr", self._schemas[kind], {"offered_qos_profiles": qos})
        self._channels[topic] = _Channel(number, kind, qos)

    def write(self, topic: str, time_ns: int, fields: Mapping[str, Any]) -> None:
        """`time_ns` is when a player publishes it."""
        channel = self._channels[topic]
        data = self._serialiser.serialise(channel.type, fields)
        with naming(self._storage):
            self._mcap.add_message(channel.number, time_ns, data, time_ns, channel.count)
        channel.count += 1
        start_ns, end_ns = self._span or (time_ns, time_ns)
        self._span = min(start_ns, time_ns), max(end_ns, time_ns)

    def close(self) -> None:
        with naming(self.path):
            with self._file:
                self._mcap.finish()
            text = yaml.safe_dump({"rosbag2_bagfile_information": self._metadata()}, sort_keys=False)
            (self.path / METADATA).write_text(text, encoding="utf-8")

    def _metadata(self) -> dict[str, Any]:
        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": channel.type,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": channel.qos,
                },
                "message_count": channel.count,
            }
            for topic, channel in self._channels.items()
        ]
        return {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **self._extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._storage.name],
            "files": [{"path": self._storage.name, **self._extent()}],
        }

    def _extent(self) -> dict[str, Any]:
        start_ns, end_ns = self._span or (0, 0)
        return {
            "starting_time": {"nanoseconds_since_epoch": start_ns},
            "duration": {"nanoseconds": end_ns - start_ns},
            "message_count": sum(channel.count for channel in self._channels.values()),
        }


def _qos(latched: bool) -> str:
    """Keep-last and reliable, in rmw's numbers: before Jazzy, rosbag2 reads no names. Zero is the default."""
    durations = ("deadline", "lifespan", "liveliness_lease_duration")
    profile = {
        "history": 1,
        "depth": 1 if latched else 10,
        "reliability": 1,
        "durability": 1 if latched else 2,
        "liveliness": 1,
        **{name: {"sec": 0, "nsec": 0} for name in durations},
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)
