"""Serialised messages to objects, by the bag's own definitions or else by those of ROS."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from uvms_vision.errors import InputError
from uvms_vision.io.bags.compression import ZSTD_MAGIC, unpack
from uvms_vision.io.bags.records import Channel, full_type
from uvms_vision.io.text import printable

# A bag with no definitions is from Humble or before, or from a tool that leaves them out.
_DISTRIBUTIONS = {
    "cdr": (Stores.ROS2_HUMBLE, Stores.LATEST, Stores.ROS2_DASHING),
    "ros1": (Stores.ROS1_NOETIC,),
}
_STAMPED = ("header.stamp.sec", "header.stamp.nanosec", "header.frame_id")
_WINDOW = ("binning_x", "binning_y", "roi.x_offset", "roi.y_offset", "roi.width", "roi.height")
_FIELDS_READ = {
    "Image": attrgetter(*_STAMPED, "width", "height", "encoding", "is_bigendian", "step", "data"),
    "CompressedImage": attrgetter(*_STAMPED, "format", "data"),
    "CameraInfo": attrgetter(*_STAMPED, "width", "height", "distortion_model", *_WINDOW),
    "JointState": attrgetter(*_STAMPED, "name", "position"),
}
"""Of `sensor_msgs`. A bag's own definition that lacks one of these does not fit, whatever it decodes."""
_COMMENT_LINE = re.compile(r"^[ \t]*#.*\n", re.MULTILINE)
_IDL_SEPARATOR = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


def parse_definitions(definitions: Mapping[str, str]) -> dict[str, Any]:
    """Parse the texts of `.msg` files, given by the names of their types."""
    types: dict[str, Any] = {}
    for name, text in definitions.items():
        try:
            types |= _types_in(text, full_type(name))
        except Exception as error:  # The parser's errors have no common base across versions.
            raise InputError(f"the definition of {name} cannot be parsed: {printable(error)}") from None
    return types


@lru_cache(maxsize=256)
def _types_in(text: str, name: str) -> dict[str, Any]:
    """The parser is slow, and most of a definition is comments."""
    return dict(get_types_from_msg(_COMMENT_LINE.sub("", text), name))


class Decoder:
    """Decodes one channel. Some bags hold wrong definitions, so each candidate is tried in turn."""

    def __init__(self, channel: Channel, extra_types: dict[str, Any]) -> None:
        if channel.encoding not in _DISTRIBUTIONS:
            raise InputError(f"is encoded as '{printable(channel.encoding, 40)}'; expected cdr or ros1")
        self._channel = channel
        self._check = _FIELDS_READ.get(channel.type.removeprefix("sensor_msgs/msg/"), id)
        self._untried = _stores(channel, extra_types)
        first = next(self._untried, None)
        if first is None:
            raise InputError(f"the bag holds no usable definition of {printable(channel.type) or 'its type'}")
        self._stores = [first]

    def decode(self, data: bytes) -> Any | None:
        """The message, or None if it fits no definition."""
        is_cdr = self._channel.encoding == "cdr"
        # CDR starts with a zero, so compression by message shows without any metadata.
        if is_cdr and data.startswith(ZSTD_MAGIC):
            data = unpack(data, "zstd")
        for store in self._candidates():
            # The generated decoders fail in many ways on bytes that do not fit.
            with suppress(Exception):
                message = (store.deserialize_cdr if is_cdr else store.deserialize_ros1)(
                    data, self._channel.type
                )
                self._check(message)
                return message
        return None

    def _candidates(self) -> Iterator[Typestore]:
        yield from self._stores
        for store in self._untried:
            self._stores.append(store)
            yield store


def _stores(channel: Channel, extra_types: dict[str, Any]) -> Iterator[Typestore]:
    """Stores that know the channel's type and all its parts, the likeliest first."""
    own = _own_types(channel)
    plans = [(Stores.EMPTY, own), *((base, own | extra_types) for base in _DISTRIBUTIONS[channel.encoding])]
    for base, types in plans:
        store = get_typestore(base)
        try:
            store.register({name: fields for name, fields in types.items() if name not in store.types})
            store.get_msgdef(channel.type)
        except Exception:  # A part is missing, or the definition is circular or otherwise unusable.
            continue
        yield store


def _own_types(channel: Channel) -> dict[str, Any]:
    text = channel.definition
    with suppress(Exception):  # ROS's definition may serve where the bag's cannot be parsed.
        if _IDL_SEPARATOR.search(text):
            parts = filter(str.strip, _IDL_SEPARATOR.split(text))
            return {name: fields for part in parts for name, fields in get_types_from_idl(part).items()}
        if text.strip():
            return _types_in(text, channel.type)
    return {}
