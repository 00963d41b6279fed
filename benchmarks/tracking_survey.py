"""Patches of a real reef, filmed by a diver at two frames a second. Matched SIFT features are the truth."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from benchmarks.tracking_scores import Footage
from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import box_around, visible_share

SIDES = (60, 200)
"""Pixels."""
NEIGHBOURS = 12
"""The matches that carry a box to the next frame."""


def read_survey(data: Path) -> list[Image]:
    return [cv2.imread(str(path)) for path in sorted((data / "stereo/reef_run/left").iterdir())]


def matches(images: list[Image]) -> Iterator[tuple[Array, Array]]:
    """The pixels of the same features in each image and the next."""
    sift, equaliser = cv2.SIFT_create(4000), cv2.createCLAHE(3.0)
    greys = (equaliser.apply(cv2.pyrDown(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))) for image in images)
    for (old, old_looks), (new, new_looks) in pairwise(sift.detectAndCompute(grey, None) for grey in greys):
        nearest = cv2.BFMatcher().knnMatch(old_looks, new_looks, 2)
        clear = [best for best, second in nearest if best.distance < 0.75 * second.distance]
        before = 2 * np.array([old[each.queryIdx].pt for each in clear])
        after = 2 * np.array([new[each.trainIdx].pt for each in clear])
        agree = cv2.findFundamentalMat(before, after, cv2.FM_RANSAC, 2.0)[1].ravel() > 0
        yield before[agree], after[agree]


def patches(images: list[Image], count: int, seed: int = 0) -> Iterator[Footage]:
    """Random boxes in random frames, each for as long as all of it stays in the picture."""
    random, steps, size = np.random.default_rng(seed), list(matches(images)), images[0].shape[1::-1]
    while count:
        first, sides = random.integers(len(steps)), np.full(2, random.uniform(*SIDES))
        centre = random.uniform(sides / 2, size - sides / 2)
        boxes = [box_around(centre, sides)]
        for before, after in steps[first:]:
            near = np.argsort(np.hypot(*(before - centre).T))[:NEIGHBOURS]
            matrix, _ = cv2.estimateAffinePartial2D(before[near], after[near], method=cv2.LMEDS)
            centre = matrix @ (*centre, 1)
            if visible_share(box := box_around(centre, sides), size) < 0.999:
                break
            boxes.append(box)
        if len(boxes) > 1:
            count -= 1
            yield Footage(f"frame {first}", images[first : first + len(boxes)], np.array(boxes))
