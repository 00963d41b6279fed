"""What it costs in accuracy to follow a match from pair to pair, in place of searching for it in each."""

import time
from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.stereo_pairs import TUNED_ON, Pair, middlebury, reef, score
from uvms_vision.arrays import NO_MAP, Array
from uvms_vision.imaging.boxes import box_around, centre_of
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.optics import Camera, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES
from uvms_vision.stereo.matching import MatchSettings, NoMatchError, find_match

PERIOD_NS = NANOSECONDS // 30
PAIRS = 8
"""The last is the furthest that a followed match gets from its search."""
SWAY = 0.004
"""Radians by which each camera turns from pair to pair, about each axis."""
NOISE = 2.0  # grey levels


def swaying(pair: Pair, random: np.random.Generator) -> Iterator[tuple[list[Camera], list[GreyPyramid]]]:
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
            images.append(GreyPyramid(noisy.round().clip(0, 255).astype(np.uint8)))
        yield cameras, images
        turns = turns + SWAY * random.standard_normal(turns.shape)


def last_errors(
    pair: Pair, views: list[tuple[list[Camera], list[GreyPyramid]]], settings: MatchSettings
) -> Array:
    """For each box, the error and deviation of its range in the last pair, as shares of the true range."""
    errors = np.full((len(pair.boxes), 2), np.nan)
    for row, box, true in zip(errors, pair.boxes, pair.ranges, strict=True):
        match, ahead = None, sum(views[0][0][0].unproject(centre_of(box)))
        for index, (cameras, images) in enumerate(views):
            (pixel,) = cameras[0].project(ahead)
            around = box_around(pixel, np.array(box[2:]))
            try:
                match = find_match(cameras, images, pixel, around, index * PERIOD_NS, settings, prior=match)
            except NoMatchError:
                row[:], match = np.nan, None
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
    if have_data("The followed match"):
        followed_matches()
