"""What finding markers costs, beside OpenCV's detector on the same pictures."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import cv2
import numpy as np

from benchmarks import markers_scenes as scenes
from benchmarks.common import DATA, have_data, print_table
from benchmarks.markers import photographs
from benchmarks.markers_scenes import CLEAR, HAZY, LENS, MURKY, PANNED, SIZE, TAGS, Murk
from uvms_vision.arrays import Image
from uvms_vision.io import open_source
from uvms_vision.markers import MarkerFinder, MarkerSet, MarkerSettings

_TITLE = "Markers: CPU time a frame, over that of OpenCV's detector"
_FRAMES = 40
_STILLS = MarkerSettings(follow=False)

Job = Callable[[Image], object]


def main() -> None:
    theirs, rows = _detector(scenes.opencv_dictionary(TAGS)), []
    for ground, murk in (("bare", CLEAR), ("mottled", CLEAR), ("mottled", HAZY), ("mottled", MURKY)):
        images = list(_passing(murk, ground == "bare"))
        jobs = MarkerFinder(settings=_STILLS).find, MarkerFinder().find, MarkerFinder(PANNED, TAGS, SIZE).find
        rows.append([f"A tag on {ground} ground: {murk}", *_row(_seconds([theirs, *jobs], images))])
    if have_data(f"{_TITLE}, on real pictures"):
        for path in sorted([*(DATA / "clips").glob("*.mp4"), *(DATA / "full_rate").glob("*.mp4")]):
            images = [frame.image for frame in islice(open_source(path), _FRAMES)]
            jobs = MarkerFinder(settings=_STILLS).find, MarkerFinder().find
            rows.append([f"No marker: {path.stem}", *_row(_seconds([theirs, *jobs], images)), ""])
        for name, image, ours, dictionary in photographs():
            find = MarkerFinder(markers=MarkerSet(ours), settings=_STILLS).find
            seconds = _seconds([_detector(dictionary), find], [image] * 4)
            rows.append([f"{len(find(image))} markers: {name}", *_row(seconds), "", ""])
    print_table(_TITLE, ["", "OpenCV, ms", "A whole search", "In a video", "With the pose too"], rows)


def _detector(dictionary: cv2.aruco.Dictionary) -> Job:
    """On its stock settings, which do not refine the corners. It is built once, as ours is."""
    if hasattr(cv2.aruco, "ArucoDetector"):
        return cv2.aruco.ArucoDetector(dictionary).detectMarkers
    return lambda image: cv2.aruco.detectMarkers(image, dictionary)


def _passing(murk: Murk, bare: bool) -> Iterator[Image]:
    rng = np.random.default_rng(2)
    ground = np.full(LENS.size[::-1], 0.5) if bare else scenes.backdrop(PANNED, rng)
    for frame in range(_FRAMES):
        pixel = np.array([250 + 3 * frame, 220 + frame])
        pose = scenes.place(PANNED, pixel, 0.38, 0.5, frame / 100, frame / 100)
        yield murk.spoil(scenes.paint(ground.copy(), PANNED, scenes.tag(7), pose), rng)


def _seconds(jobs: Sequence[Job], images: Sequence[Image]) -> list[float]:
    """Each job's mean. They take turns on each frame. The first frame fills caches, and is left out."""
    seconds = np.zeros((len(images), len(jobs)))
    for row, image in zip(seconds, images, strict=True):
        for column, job in enumerate(jobs):
            start = time.process_time()
            job(image)
            row[column] = time.process_time() - start
    return seconds[1:].mean(axis=0).tolist()


def _row(seconds: Sequence[float]) -> list[str]:
    return [f"{1000 * seconds[0]:.1f}", *(f"{ours / seconds[0]:.1f}" for ours in seconds[1:])]
