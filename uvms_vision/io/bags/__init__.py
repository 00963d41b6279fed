"""Recordings from ROS 2 and ROS 1, read without ROS. Only opening one needs the `bags` extra."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError
from uvms_vision.io.bags.layout import is_bag
from uvms_vision.io.bags.records import BagMessage, Topic
from uvms_vision.io.text import PathLike

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

__all__ = ["BagMessage", "Topic", "is_bag", "open_bag"]


def open_bag(path: PathLike, definitions: Mapping[str, str] | None = None) -> Bag:
    """List a bag's folder, or one of its files. The result holds no open file.

    `definitions` maps a type such as `uvms_vision/msg/Track` to the text of its `.msg` file,
    for bags that hold no definitions of their own.
    """
    try:
        from uvms_vision.io.bags.reader import Bag
    except ImportError as error:
        remedy = "install the bags extra: pip install 'uvms-vision[bags]'"
        raise InputError(f"{path}: reading a bag needs {error.name}; {remedy}") from None
    return Bag(path, definitions or {})
