"""Finds a bag's topics by their roles, or lists the candidates."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import takewhile
from operator import eq
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError
from uvms_vision.io.text import listed, printable
from uvms_vision.messages.topics import (
    CAMERA_INFO,
    IMAGE_TYPES,
    JOINT_STATE,
    camera_of,
    names_eye,
    namespace_of,
    raw_topic,
)
from uvms_vision.rig import EYES

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

_NOT_A_CAMERA = re.compile(r"debug_image|depth|disparity", re.IGNORECASE)
_ONE_CAMERA = "holds one camera's images, but the rig has two (leave out --rig to track in pixels)"


def topics_of_type(bag: Bag, types: Collection[str]) -> list[str]:
    """Those that hold a message."""
    return [topic.name for topic in bag.topics.values() if topic.type in types and topic.count]


class TopicSearch:
    """`named` holds the topics that the user chose, by role: `left_info` is that of `--left-info`."""

    def __init__(self, bag: Bag, named: Mapping[str, str | None]) -> None:
        self._bag, self._names = bag, named

    def images(self, eye: str, left: str | None = None) -> str:
        every = [name for name in topics_of_type(self._bag, IMAGE_TYPES) if name != left]
        if named := self.named(eye, IMAGE_TYPES):
            if named == left:
                raise self._refusal(f"--left and --right both name {printable(named)}")
            return named
        # As in a node, raw images win over their compressed twins.
        names = [n for n in every if not n.endswith("/compressed") or raw_topic(n) not in {*every, left}]
        names = [n for n in _preferring(names, _is_camera) if n != self._right()]
        if not names:
            raise self._refusal(_ONE_CAMERA if left or self._right() else "holds no images")
        if sided := [name for name in names if names_eye(name, eye)]:
            names = _nearest(sided, left.replace("left", "right")) if left else sided
            names = _preferring(names, _is_image_raw)
        elif left and not self._names.get("left"):
            raise self._choice(eye, names)
        return self.only(eye, names)

    def camera_info(self, eye: str, images: str) -> str:
        if named := self.named(f"{eye}_info", [CAMERA_INFO]):
            return named
        names = topics_of_type(self._bag, [CAMERA_INFO])
        if not names:
            raise self._refusal(f"holds no CameraInfo, from which the rig takes its {eye} lens")
        # Any other may be another camera's, and would give wrong ranges in silence.
        beside = f"{camera_of(images)}/camera_info"
        cameras = {raw_topic(name) for name in topics_of_type(self._bag, IMAGE_TYPES)}
        if beside not in names and len(cameras) * len(names) > 1:
            raise self._choice(f"{eye}_info", names)
        return beside if beside in names else names[0]

    def joints(self, images: str) -> str:
        if named := self.named("joints", [JOINT_STATE]):
            return named
        if not (names := topics_of_type(self._bag, [JOINT_STATE])):
            raise self._refusal("holds no JointState, and the rig has a head whose joints must be known")
        usual = f"{namespace_of(images)}/joint_states"
        return usual if usual in names else self.only("joints", names)

    def sole(self, role: str, types: Sequence[str]) -> str:
        """The one topic that suits a role, whatever the other roles have."""
        names = topics_of_type(self._bag, types)
        if named := self._names.get(role):
            names = [n for n in names if named.strip("/") in (n.strip("/"), raw_topic(n).strip("/"))]
        elif role in EYES:
            names = _preferring(_preferring(names, _is_camera), lambda name: names_eye(name, role))
            names = _preferring(names, _is_image_raw)
        names = [name for name in names if name == raw_topic(name) or raw_topic(name) not in names]
        if len(names) != 1:
            raise self._refusal(f"choose one {types[0].rpartition('/')[2]} topic with {_option(role)}")
        return names[0]

    def cameras(self) -> set[str]:
        """The names of the raw topics, without debug, depth and disparity images."""
        names = topics_of_type(self._bag, IMAGE_TYPES)
        return set(map(raw_topic, _preferring(names, _is_camera)))

    def named(self, role: str, types: Sequence[str]) -> str | None:
        name = self._names.get(role)
        if name is None:
            return None
        usable = {found.lstrip("/"): found for found in topics_of_type(self._bag, types)}
        for spelling in (name.lstrip("/"), f"{name.lstrip('/')}/compressed"):
            if spelling in usable:
                return usable[spelling]
        raise self._refusal(f"{_option(role)}: {printable(name)} holds no {types[0].rpartition('/')[2]}")

    def only(self, role: str, names: Sequence[str]) -> str:
        if len(names) > 1:
            raise self._choice(role, names)
        return names[0]

    def _right(self) -> str | None:
        return self.named("right", IMAGE_TYPES)

    def _choice(self, role: str, names: Sequence[str]) -> InputError:
        return InputError(f"{self._bag.path}: choose a topic with {_option(role)}: {listed(names, 20)}")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._bag.path}: {cause}; {self._bag.describe()}")


def _option(role: str) -> str:
    return f"--{role.replace('_', '-')}"


def _is_camera(name: str) -> bool:
    return not _NOT_A_CAMERA.search(name)


def _is_image_raw(name: str) -> bool:
    return raw_topic(name).endswith("/image_raw")


def _preferring(names: list[str], is_better: Callable[[str], bool]) -> list[str]:
    return [name for name in names if is_better(name)] or names


def _nearest(names: list[str], wanted: str) -> list[str]:
    """Those that share the most leading parts with `wanted`."""
    same = {name: map(eq, name.split("/"), wanted.split("/")) for name in names}
    shared = {name: sum(takewhile(bool, parts)) for name, parts in same.items()}
    return [name for name in names if shared[name] == max(shared.values())]
