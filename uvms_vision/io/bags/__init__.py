"""Recordings from ROS 2 and ROS 1, read and written without ROS. Only opening one needs the `bags` extra."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError, how_to_add
from uvms_vision.io.bags.layout import is_bag, written_files
from uvms_vision.io.bags.records import BagMessage, Topic
from uvms_vision.io.shipped import shipped_definitions
from uvms_vision.io.text import PathLike

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag
    from uvms_vision.io.bags.writer import BagWriter

__all__ = ["BagMessage", "Topic", "create_bag", "is_bag", "open_bag", "written_files"]


def open_bag(path: PathLike, definitions: Mapping[str, str] | None = None) -> Bag:
    """List a bag's folder, or one of its files. The result holds no open file.

    `definitions` maps a type such as `uvms_vision/msg/Track` to the text of its `.msg` file,
    for bags that hold no definitions of their own.
    """
    with _bags_extra(f"{path}: reading"):
        from uvms_vision.io.bags.reader import Bag
    return Bag(path, definitions or {})


def create_bag(path: PathLike) -> BagWriter:
    """Start a bag in the folder `path`, over any that we wrote there. It takes ROS's types and ours."""
    with _bags_extra(f"{path}: writing"):
        from uvms_vision.io.bags.writer import BagWriter
    return BagWriter(path, shipped_definitions())


@contextmanager
def _bags_extra(action: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        remedy = how_to_add("bags")
        raise InputError(f"{action} a bag needs {error.name}; {remedy}") from None
