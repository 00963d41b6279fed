"""Finds the topics that a replay needs, or lists the candidates."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from uvms_vision.io.bags.topic_search import TopicSearch, topics_of_type
from uvms_vision.messages.topics import IMAGE_TYPES, POINT, SELECTION, namespace_of
from uvms_vision.replay.job import Job

if TYPE_CHECKING:
    from uvms_vision.io.bags.reader import Bag


def find_topics(bag: Bag, job: Job) -> dict[str, str]:
    """Topics by role: the fields of `TopicChoice`, and `truth`. Roles that are not needed are left out."""
    search = TopicSearch(bag, asdict(job.topics))
    topics = {"left": search.images("left")}
    if "right" in job.eyes:
        topics["right"] = search.images("right", topics["left"])
    for eye, camera in job.rig.eyes.items() if job.rig else ():
        if camera.lens is None:
            topics[f"{eye}_info"] = search.camera_info(eye, topics[eye])
    if job.joint_names:
        topics["joints"] = search.joints(topics["left"])
    if job.box is None and (selections := _selections(bag, search, topics["left"])):
        topics["selections"] = selections
        # The simulator's truth is that of the recorded box, and of no other.
        if (truth := f"{namespace_of(topics['left'])}/sim/truth") in topics_of_type(bag, [POINT]):
            topics["truth"] = truth
    return topics


def _selections(bag: Bag, search: TopicSearch, images: str) -> str | None:
    if named := search.named("selections", [SELECTION]):
        return named
    names = [name for name in topics_of_type(bag, [SELECTION]) if f"/{name}".endswith("/target/selection")]
    usual = f"{namespace_of(images)}/target/selection"
    if usual in names:
        return usual
    # One that lies beside another vehicle's cameras is that vehicle's.
    others = {namespace_of(name) for name in topics_of_type(bag, IMAGE_TYPES) if "/left/" in name}
    names = [name for name in names if name.removesuffix("/target/selection") not in others]
    return search.only("selections", names) if names else None
