"""The real sequences, the peers, and how any tracker is scored on them."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.tracking import Track, Tracker, TrackState

PEERS = {
    "CSRT": cv2.TrackerCSRT_create,
    "KCF": cv2.TrackerKCF_create,
    "MedianFlow": cv2.legacy.TrackerMedianFlow_create,
}
THRESHOLDS = np.linspace(0, 1, 21)
STAY = 10
"""Frames in each part of the vanishing test."""
RECOVERY = 5


@dataclass(frozen=True)
class Footage:
    name: str
    images: list[Image]
    boxes: Array


class Peer:
    """One of OpenCV's trackers behind our interface. After a failure its last box stands."""

    def __init__(self, name: str) -> None:
        self._tracker = PEERS[name]()

    def init(self, image: Image, box: Array) -> None:
        self._box = tuple(round(value) for value in box)
        self._tracker.init(image, self._box)

    def update(self, image: Image) -> Track:
        found, box = self._tracker.update(image)
        if found:
            self._box = box
        state = TrackState.TRACKING if found else TrackState.LOST
        return Track(self._box, float(found), state, np.empty((0, 2)), image[:1, :1])


@dataclass(frozen=True)
class Run:
    """A tracker's answers, a row a frame, without the frame it was started on."""

    boxes: Array
    truth: Array
    states: Array
    seconds: float

    @property
    def overlaps(self) -> Array:
        ends = np.minimum(self.boxes[:, :2] + self.boxes[:, 2:], self.truth[:, :2] + self.truth[:, 2:])
        shared = np.clip(ends - np.maximum(self.boxes[:, :2], self.truth[:, :2]), 0, None).prod(axis=1)
        return shared / (self.boxes[:, 2:].prod(axis=1) + self.truth[:, 2:].prod(axis=1) - shared)

    @property
    def auc(self) -> float:
        return float(np.mean(self.overlaps[:, None] > THRESHOLDS))

    @property
    def on_target(self) -> Array:
        inset = self.boxes[:, :2] + self.boxes[:, 2:] / 2 - self.truth[:, :2]
        return np.all((inset >= 0) & (inset <= self.truth[:, 2:]), axis=1)

    @property
    def tracking(self) -> Array:
        return self.states == TrackState.TRACKING.value

    @property
    def lost(self) -> Array:
        return self.states == TrackState.LOST.value

    @property
    def astray(self) -> Array:
        """Frames called tracking with the box off the target: an arm would reach for nothing."""
        return self.tracking & ~self.on_target


def read_footage(data: Path) -> list[Footage]:
    return [
        Footage(
            folder.name,
            [cv2.imread(str(path)) for path in sorted((folder / "img").iterdir())],
            np.loadtxt(folder / "groundtruth_rect.txt", delimiter=","),
        )
        for folder in sorted((data / "tracking").iterdir())
    ]


def run(tracker: Any, images: Sequence[Image], truth: Array) -> Run:
    """Start on the first true box, and time the updates in CPU seconds."""
    tracker.init(images[0], truth[0])
    return resume(tracker, images[1:], truth[1:])


def resume(tracker: Any, images: Sequence[Image], truth: Array) -> Run:
    start = time.process_time()
    tracks = [tracker.update(image) for image in images]
    seconds = time.process_time() - start
    boxes = np.array([track.box for track in tracks], float)
    return Run(boxes, truth, np.array([track.state.value for track in tracks]), seconds)


def three_runs(make: Callable[[], Any], footage: Footage) -> Iterator[Run]:
    """From the first frame, from the middle forwards, and from the middle backwards."""
    middle = len(footage.images) // 2
    for part in (slice(None), slice(middle, None), slice(middle, None, -1)):
        yield run(make(), footage.images[part], footage.boxes[part])


def vanish(make: Callable[[], Any], footage: Footage, other: Footage) -> tuple[float, bool]:
    """Show ten frames, ten of other footage, then the first again, shifted by a quarter of the width.

    Return the share of absent frames not called tracking, and whether it is back within five frames.
    """
    tracker = make()
    run(tracker, footage.images[:STAY], footage.boxes[:STAY])
    absent, recovers = _cut(tracker, footage, other.images[:STAY])
    return float(1 - absent.mean()), recovers


def cuts(tracker: Tracker, footage: Footage, others: Iterable[Sequence[Image]]) -> list[tuple[bool, ...]]:
    """`vanish` into each of `others`: whether its last frame is called tracking, or any; and the recovery."""
    run(tracker, footage.images[:STAY], footage.boxes[:STAY])
    results = (_cut(copy.deepcopy(tracker), footage, images) for images in others)
    return [(absent[-1], absent.any(), recovers) for absent, recovers in results]


def all_cuts(dives: Sequence[Footage]) -> Array:
    """The rows of `cuts`, for every ordered pair."""
    starts = [[other.images[:STAY] for other in dives if other is not footage] for footage in dives]
    return np.vstack([cuts(Tracker(), *each) for each in zip(dives, starts, strict=True)])


def _cut(tracker: Any, footage: Footage, others: Sequence[Image]) -> tuple[Array, bool]:
    """Which of `others` are called tracking, and whether the target is tracked when it then comes back."""
    height, width = footage.images[0].shape[:2]
    absent = [tracker.update(cv2.resize(image, (width, height))).state == "tracking" for image in others]
    later = np.minimum(np.arange(STAY, STAY + RECOVERY), len(footage.images) - 1)
    x, _, box_width, _ = footage.boxes[later[0]]
    shift = width // 4 if x + box_width / 2 < width / 2 else -(width // 4)
    move = np.array([[1.0, 0, shift], [0, 1, 0]])
    images = [cv2.warpAffine(footage.images[index], move, (width, height)) for index in later]
    back = resume(tracker, images, footage.boxes[later] + (shift, 0, 0, 0))
    return np.array(absent), (back.tracking & back.on_target).any()
