"""What the two short cuts of a fast camera cost in accuracy: the filter's pauses, and the followed match."""

import time
from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks import tracking_animals
from benchmarks.common import DATA, have_data, print_table
from benchmarks.stereo_pairs import TUNED_ON, Pair, middlebury, reef, score
from benchmarks.tracking_clips import read_clips
from benchmarks.tracking_scores import Footage, run
from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import box_around, centre_of
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig import EYES
from uvms_vision.stereo.matching import Matcher, MatchSettings, NoMatchError
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.tracker import StereoSettings, StereoTracker
from uvms_vision.tracking import Track

PERIOD_NS = NANOSECONDS // 30
NUDGES = 12
"""A pixel in the first box moves the overlap about as much as the pauses do, so one start cannot tell."""
PAIRS = 8
"""The last is the furthest that a followed match gets from its search."""
SWAY = 0.004
"""Radians by which each camera turns from pair to pair, about each axis."""
NOISE = 2.0  # grey levels


class AtThirtyHertz:
    """One eye of a `StereoTracker`, behind the plain tracker's interface."""

    def __init__(self, settings: StereoSettings) -> None:
        self._tracker, self._stamp_ns = StereoTracker(None, settings), 0

    def init(self, image: Image, box: Array) -> None:
        self._tracker.select(Selection(tuple(box), "left", PERIOD_NS))
        self.update(image)

    def update(self, image: Image) -> Track | None:
        self._stamp_ns += PERIOD_NS
        self._tracker.update(Capture({"left": Frame(self._stamp_ns, image)}))
        return self._tracker.track


def starts(footage: Footage, settings: StereoSettings) -> Iterator[tuple[float, float, float]]:
    """The last overlap, the share tracked and a frame's milliseconds: from the true box, then nudged ones."""
    for nudge in (0.0, *np.random.default_rng(0).uniform(-1.0, 1.0, (NUDGES, 4))):
        boxes = footage.boxes.copy()
        boxes[0] += nudge
        done = run(AtThirtyHertz(settings), footage.images, boxes)
        yield done.overlaps[-1], done.tracking.mean(), 1000 * done.seconds / len(done.boxes)


def pauses() -> None:
    choices = {"Every frame": StereoSettings(filter_period=0.0), "With pauses": StereoSettings()}
    clips, rows = {name: [] for name in choices}, {}
    for clip in read_clips(DATA):
        for name, settings in choices.items():
            clips[name].append(list(starts(clip.footage, settings)))
    for name in choices:
        (true, *nudged), tracking, milliseconds = np.mean(clips[name], axis=0).T
        figures = true, np.mean(nudged), np.std(nudged, ddof=1), tracking.mean(), milliseconds.mean()
        rows[name] = [name, *(f"{figure:.3f}" for figure in figures)]
    reefs = tracking_animals.read_reefs(DATA)
    for kind in tracking_animals.SCENES:
        scenes = list(tracking_animals.draws(kind, reefs))
        for name, settings in choices.items():
            runs = (run(AtThirtyHertz(settings), one.footage.images, one.footage.boxes) for one in scenes)
            rows[name].append(sum(map(tracking_animals.Scene.is_right, scenes, runs)))
    header = ("", "Clips: overlap", "Nudged", "Its deviation", "Tracking", "CPU ms", *tracking_animals.SCENES)
    print_table("The particle filter's pauses, at 30 frames a second", header, rows.values())


def swaying(pair: Pair, random: np.random.Generator) -> Iterator[tuple[list[Camera], list[Pyramid]]]:
    """Each camera turns about its lens, as on a head, so the picture that it would take is known exactly."""
    turns = np.zeros((2, 3))
    still = [pair.rig.camera(eye) for eye in EYES]
    rays = [one.lens.unproject(np.dstack(np.indices(one.lens.size[::-1])[::-1])) for one in still]
    for _ in range(PAIRS):
        cameras, images = [], []
        for camera, turn, directions, image in zip(still, turns, rays, pair.images, strict=True):
            rotation = cv2.Rodrigues(turn)[0]
            places = camera.lens.project(directions @ rotation.T).reshape(*image.shape[:2], 2)
            seen = cv2.remap(image, places.astype(np.float32), NO_MAP, cv2.INTER_CUBIC)
            cameras.append(Camera(camera.lens, camera.housing, camera.pose @ make_pose(rotation)))
            noisy = seen + NOISE * random.standard_normal(seen.shape, np.float32)
            images.append(Pyramid(noisy.round().clip(0, 255).astype(np.uint8)))
        yield cameras, images
        turns = turns + SWAY * random.standard_normal(turns.shape)


def last_errors(
    pair: Pair, views: list[tuple[list[Camera], list[Pyramid]]], settings: MatchSettings
) -> Array:
    """For each box, the error and deviation of its range in the last pair, as shares of the true range."""
    errors = np.full((len(pair.boxes), 2), np.nan)
    for row, box, true in zip(errors, pair.boxes, pair.ranges, strict=True):
        matcher, ahead = Matcher(settings), sum(views[0][0][0].unproject(centre_of(box)))
        for index, (cameras, images) in enumerate(views):
            (pixel,) = cameras[0].project(ahead)
            try:
                match = matcher.match(
                    cameras, images, pixel, box_around(pixel, np.array(box[2:])), index * PERIOD_NS
                )
            except NoMatchError:
                row[:] = np.nan
                continue
            found = triangulate(cameras, [pixel, match.pixel], pixel_sigma=(0.0, match.sigma))
            point, covariance = found.points[0], found.covariances[0]
            distance = np.linalg.norm(point)
            row[:] = abs(distance / true - 1), np.sqrt(point @ covariance @ point) / distance / true
    return errors


def followed_matches() -> None:
    choices = {"Searched in every pair": MatchSettings(search_period=0.0), "Followed": MatchSettings()}
    rows = []
    for label, pairs in (("Reef", reef(DATA)), ("Middlebury", middlebury(DATA))):
        errors, seconds = {name: [] for name in choices}, dict.fromkeys(choices, 0.0)
        for pair in (one for one in pairs if one.name not in TUNED_ON):
            views = list(swaying(pair, np.random.default_rng(0)))
            for name, settings in choices.items():
                seconds[name] -= time.process_time()
                errors[name].append(last_errors(pair, views, settings))
                seconds[name] += time.process_time()
        for name in choices:
            boxes, *shares = vars(score(errors[name])).values()
            rows.append((label, name, boxes, *(f"{share:.2%}" for share in shares), f"{seconds[name]:.1f}"))
    header = (
        "",
        "",
        "Boxes",
        "Ranged",
        "Median error",
        "Over 10 % off",
        "Within 1.96 sigma",
        "Median sigma",
        "CPU s",
    )
    print_table(f"The last of {PAIRS} real pairs from swaying cameras", header, rows)


def main() -> None:
    if have_data("The short cuts of a fast camera"):
        pauses()
        followed_matches()
