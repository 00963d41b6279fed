"""Makes rclpy messages."""

from array import array
from functools import cache
from importlib import import_module
from typing import Any

from sensor_msgs.msg import Image

from uvms_vision import arrays
from uvms_vision.messages.target import Fields


def build(kind: type, fields: Fields) -> Any:
    """Make a message from nested fields. (`rosidl_runtime_py` would, but it is not among the wheels.)"""
    return _filled(kind(), fields)


def _filled(message: Any, fields: Fields) -> Any:
    for name, value in fields.items():
        if isinstance(value, dict):
            _filled(getattr(message, name), value)  # A new message comes with all of its parts.
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            kind = _item_type(message.__class__, name)
            setattr(message, name, [_filled(kind(), item) for item in value])
        else:
            setattr(message, name, value)
    return message


def message_type(name: str) -> type:
    """From `package/msg/Name` or `package/Name`."""
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


@cache
def _item_type(kind: Any, field: str) -> type:
    declared = kind.get_fields_and_field_types()[field]
    return message_type(declared.removeprefix("sequence<").removesuffix(">"))


def image_message(image: arrays.Image, header: Fields) -> Image:
    """From 8-bit BGR."""
    height, width = image.shape[:2]
    layout = {"height": height, "width": width, "step": 3 * width, "encoding": "bgr8"}
    message = build(Image, {"header": header, **layout})
    message.data = array("B", image.tobytes())  # Humble checks any other type byte by byte
    return message
