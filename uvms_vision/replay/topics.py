"""Finds the topics that a replay needs, or lists the candidates."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from itertools import takewhile
from operator import eq
from typing import TYPE_CHECKING

from uvms_vision.errors import InputError
from uvms_vision.io.sources import IMAGE_TYPES
from uvms_vision.io.text import listed, printable
from uvms_vision.io.topic_names import CAMERA_INFO, JOINT_STATE, camera_of, names_eye, raw_topic
from uvms_vision.replay.job import Job

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag

SELECTION = "uvms_vision/msg/Selection"
POINT = "geometry_msgs/msg/PointStamped"

_NOT_A_CAMERA = re.compile(r"debug_image|depth|disparity", re.IGNORECASE)
_ONE_CAMERA = "holds one camera's images, but the rig has two (leave out --rig to track in pixels)"


def find_topics(bag: Bag, job: Job) -> dict[str, str]:
    """Topics by role: the fields of `TopicChoice`, and `truth`. Roles that are not needed are left out."""
    search = _Search(bag, job)
    topics = {"left": search.images("left")}
    if "right" in job.eyes:
        topics["right"] = search.images("right", topics["left"])
    for eye, camera in job.rig.eyes.items() if job.rig else ():
        if camera.lens is None:
            topics[f"{eye}_info"] = search.camera_info(eye, topics[eye])
    if job.joint_names:
        topics["joints"] = search.joints(topics["left"])
    if job.box is None and (selections := search.selections(topics["left"])):
        topics["selections"] = selections
        # The simulator's truth is that of the recorded box, and of no other.
        if (truth := f"{namespace_of(topics['left'])}/sim/truth") in search.having([POINT]):
            topics["truth"] = truth
    return topics


def namespace_of(left_images: str) -> str:
    """Where the nodes would have run: `/rov` for `/rov/left/image_raw`, and empty for the root."""
    found = re.match(r"((?:/[A-Za-z]\w*)*?)/left/", left_images, re.ASCII)
    return found[1] if found else ""


class _Search:
    def __init__(self, bag: Bag, job: Job) -> None:
        self._bag, self._job = bag, job

    def having(self, types: Collection[str]) -> list[str]:
        return [topic.name for topic in self._bag.topics.values() if topic.type in types and topic.count]

    def images(self, eye: str, left: str | None = None) -> str:
        every = [name for name in self.having(IMAGE_TYPES) if name != left]
        if named := self._named(eye, IMAGE_TYPES):
            if named == left:
                raise self._refusal(f"--left and --right both name {printable(named)}")
            return named
        # As in a node, raw images win over their compressed twins.
        names = [n for n in every if not n.endswith("/compressed") or raw_topic(n) not in {*every, left}]
        names = [n for n in _preferring(names, lambda n: not _NOT_A_CAMERA.search(n)) if n != self._right()]
        if not names:
            raise self._refusal(_ONE_CAMERA if left or self._right() else "holds no images")
        if sided := [name for name in names if names_eye(name, eye)]:
            names = _nearest(sided, left.replace("left", "right")) if left else sided
            names = _preferring(names, lambda name: raw_topic(name).endswith("/image_raw"))
        elif left and not self._job.topics.left:
            raise self._choice(eye, names)
        return self._only(eye, names)

    def camera_info(self, eye: str, images: str) -> str:
        if named := self._named(f"{eye}_info", [CAMERA_INFO]):
            return named
        names = self.having([CAMERA_INFO])
        if not names:
            raise self._refusal(f"holds no CameraInfo, from which the rig takes its {eye} lens")
        # Any other may be another camera's, and would give wrong ranges in silence.
        beside = f"{camera_of(images)}/camera_info"
        cameras = {raw_topic(name) for name in self.having(IMAGE_TYPES)}
        if beside not in names and len(cameras) * len(names) > 1:
            raise self._choice(f"{eye}_info", names)
        return beside if beside in names else names[0]

    def joints(self, images: str) -> str:
        if named := self._named("joints", [JOINT_STATE]):
            return named
        if not (names := self.having([JOINT_STATE])):
            raise self._refusal("holds no JointState, and the rig has a head whose joints must be known")
        usual = f"{namespace_of(images)}/joint_states"
        return usual if usual in names else self._only("joints", names)

    def selections(self, images: str) -> str | None:
        if named := self._named("selections", [SELECTION]):
            return named
        names = [name for name in self.having([SELECTION]) if f"/{name}".endswith("/target/selection")]
        usual = f"{namespace_of(images)}/target/selection"
        if usual in names:
            return usual
        # One that lies beside another vehicle's cameras is that vehicle's.
        others = {namespace_of(name) for name in self.having(IMAGE_TYPES) if "/left/" in name}
        names = [name for name in names if name.removesuffix("/target/selection") not in others]
        return self._only("selections", names) if names else None

    def _right(self) -> str | None:
        return self._named("right", IMAGE_TYPES)

    def _named(self, role: str, types: Sequence[str]) -> str | None:
        name = getattr(self._job.topics, role)
        if name is None:
            return None
        usable = {found.lstrip("/"): found for found in self.having(types)}
        for spelling in (name.lstrip("/"), f"{name.lstrip('/')}/compressed"):
            if spelling in usable:
                return usable[spelling]
        raise self._refusal(f"{_option(role)}: {printable(name)} holds no {types[0].rpartition('/')[2]}")

    def _only(self, role: str, names: Sequence[str]) -> str:
        if len(names) > 1:
            raise self._choice(role, names)
        return names[0]

    def _choice(self, role: str, names: Sequence[str]) -> InputError:
        return InputError(f"{self._bag.path}: choose a topic with {_option(role)}: {listed(names, 20)}")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._bag.path}: {cause}; {self._bag.describe()}")


def _option(role: str) -> str:
    return f"--{role.replace('_', '-')}"


def _preferring(names: list[str], is_better: Callable[[str], bool]) -> list[str]:
    return [name for name in names if is_better(name)] or names


def _nearest(names: list[str], wanted: str) -> list[str]:
    """Those that share the most leading parts with `wanted`."""
    same = {name: map(eq, name.split("/"), wanted.split("/")) for name in names}
    shared = {name: sum(takewhile(bool, parts)) for name, parts in same.items()}
    return [name for name in names if shared[name] == max(shared.values())]
