"""Nested fields, as `io.messages` makes them, to CDR."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

from uvms_vision.io.bags.definitions import parse_definitions

_Part = tuple[Callable[[Any], Any], Any]
"""What converts a field's value, and the value of a field that is left out."""


class Serialiser:
    """Knows the types of ROS, and those in `definitions`. A field that is left out is zero or empty."""

    def __init__(self, definitions: Mapping[str, str]) -> None:
        self._store = get_typestore(Stores.ROS2_HUMBLE)
        self._store.register(parse_definitions(definitions))
        self._parts: dict[str, dict[str, _Part]] = {}

    def schema(self, kind: str) -> str:
        """The type's definition, followed by those of its parts: MCAP's `ros2msg`."""
        return self._store.generate_msgdef(kind, ros_version=2)[0]

    def serialise(self, kind: str, fields: Mapping[str, Any]) -> bytes:
        return bytes(self._store.serialize_cdr(self._message(kind, fields), kind))

    def _message(self, kind: str, fields: Mapping[str, Any]) -> Any:
        if kind not in self._parts:
            self._parts[kind] = {name: self._part(*part) for name, part in self._store.fielddefs[kind][1]}
        parts = self._parts[kind]
        if unknown := fields.keys() - parts.keys():
            raise KeyError(f"{kind} has no {', '.join(unknown)}")
        values = [convert(fields.get(name, empty)) for name, (convert, empty) in parts.items()]
        return self._store.types[kind](*values)

    def _part(self, form: Nodetype, detail: Any) -> _Part:
        if form == Nodetype.NAME:
            return partial(self._message, detail), {}
        if form == Nodetype.BASE:
            return (lambda value: value), "" if detail[0] == "string" else 0
        (item_form, item), length = detail
        convert, empty = self._part(item_form, item)
        empties = [empty] * length if form == Nodetype.ARRAY else []
        if item_form == Nodetype.BASE and item[0] != "string":
            return partial(np.asarray, dtype=item[0]), empties
        return (lambda values: [convert(value) for value in values]), empties
