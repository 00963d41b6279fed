"""Real stereo pairs with true ranges, and two ways to range a box in them: ours, and OpenCV's SGBM."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import Box, centre_of
from uvms_vision.io import read_rig
from uvms_vision.io.media.image_files import read_image
from uvms_vision.optics.geometry import invert_pose
from uvms_vision.pipeline import Perception, PerceptionSettings
from uvms_vision.rig import EYES, Rig

TUNED_ON = ("Adirondack", "Piano", "Recycle", "0", "1", "2", "3", "4")
"""Middlebury's scenes, and the reef's frames."""


@dataclass(frozen=True, eq=False)
class Pair:
    name: str
    rig: Rig
    images: Sequence[Image]
    boxes: Sequence[Box]
    ranges: Array
    disparities: tuple[int, int]
    """The least one and their number, which only SGBM is told."""


Ranger = Callable[[Pair], Array]
"""Gives a range and its deviation for each box; NaN where there is none."""


def reef(data: Path) -> Iterator[Pair]:
    folder = data / "stereo" / "reef"
    table = np.loadtxt(folder / "boxes.csv", delimiter=",", skiprows=1)
    for frame, files in enumerate(zip(*(sorted((folder / eye).iterdir()) for eye in EYES), strict=True)):
        rows, images = table[table[:, 0] == frame], [read_image(file) for file in files]
        boxes = [tuple(row) for row in rows[:, 1:5].tolist()]
        yield Pair(str(frame), read_rig(folder / "rig.yaml"), images, boxes, rows[:, 5], (16, 128))


def middlebury(data: Path) -> Iterator[Pair]:
    for folder in sorted((data / "stereo" / "middlebury").iterdir()):
        text = (folder / "calib.txt").read_text()
        focal, cx, cy = np.array(re.findall(r"[\d.]+", text.partition("cam0=")[2]), float)[[0, 2, 5]]
        doffs, baseline, count = (
            float(re.findall(rf"{key}=\s*([\d.]+)", text)[0]) for key in ("doffs", "baseline", "ndisp")
        )
        seen = cv2.imread(str(folder / "mask0nocc.png"), cv2.IMREAD_GRAYSCALE) == 255
        # OpenCV would scale the values by the header's factor, which here only gives the byte order.
        truth = np.frombuffer((folder / "disp0GT.pfm").read_bytes()[-4 * seen.size :], "<f4")
        truth = truth.reshape(seen.shape)[::-1]
        boxes, ranges = [], []
        for y, x in np.argwhere(seen[45:-40:70, 45:-40:70]) * 70 + 45:
            for side in (41, 81):
                boxes.append((x - side // 2, y - side // 2, side, side))
                ranges.append(
                    baseline / 1000 * np.linalg.norm([x - cx, y - cy, focal]) / (truth[y, x] + doffs)
                )
        images = [read_image(folder / f"im{index}.png") for index in (0, 1)]
        limits = (0, 16 * int(np.ceil(count / 16)))
        yield Pair(folder.name, read_rig(folder / "calib.txt"), images, boxes, np.array(ranges), limits)


def knocked(pair: Pair, degrees: Sequence[float]) -> Pair:
    """What the right camera would see, turned about its own x, y and z. The rig is not told."""
    lens, image = pair.rig.lens("right"), pair.images[1]
    rotation, _ = cv2.Rodrigues(np.radians(degrees))
    pixels = np.mgrid[: image.shape[0], : image.shape[1]][::-1].reshape(2, -1).T
    places = lens.project(lens.unproject(pixels) @ rotation.T).reshape(*image.shape[:2], 2)
    turned = cv2.remap(image, places.astype(np.float32), NO_MAP, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
    return replace(pair, images=[pair.images[0], turned])


def ours(pair: Pair, settings: PerceptionSettings | None = None) -> Array:
    """Each box is the first that a new tracker sees."""
    found = []
    for box in pair.boxes:
        perception = Perception(pair.rig, settings)
        perception.select(box)
        seen = perception.update(*pair.images)
        found.append((seen.range, seen.range_sigma))
    return np.array(found)


def sgbm(pair: Pair) -> Array:
    """The median disparity over the middle quarter of the box's side. It states no deviation."""
    left, right = (pair.rig.camera(eye) for eye in EYES)
    size, pose = left.lens.size, invert_pose(right.pose) @ left.pose
    lenses = [(camera.lens.matrix, camera.lens.distortion) for camera in (left, right)]
    *turns, p1, p2, to_point, _, _ = cv2.stereoRectify(
        *lenses[0], *lenses[1], size, pose[:3, :3].copy(), pose[:3, 3:].copy(), flags=0
    )
    is_vertical = abs(p2[1, 3]) > abs(p2[0, 3])
    greys = []
    for image, lens, turn, projection in zip(pair.images, lenses, turns, (p1, p2), strict=True):
        grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        maps = cv2.initUndistortRectifyMap(*lens, turn, projection, size, cv2.CV_32FC1)
        rectified = cv2.remap(grey, *maps, cv2.INTER_LINEAR)
        greys.append(np.ascontiguousarray(rectified.T if is_vertical else rectified))
    least, count = pair.disparities
    # SGBM skips as many columns as it has disparities, unless it is given more.
    margin = least + count
    padded = [cv2.copyMakeBorder(grey, 0, 0, margin, 0, cv2.BORDER_REPLICATE) for grey in greys]
    disparities = (
        cv2.StereoSGBM.create(least, count, 5, 200, 800, 1, 63, 10).compute(*padded)[:, margin:] / 16
    )
    disparities = disparities.T if is_vertical else disparities
    found = np.full((len(pair.boxes), 2), np.nan)
    for index, box in enumerate(pair.boxes):
        centre = cv2.undistortPoints(centre_of(box)[None, None], *lenses[0], R=turns[0], P=p1)[0, 0]
        (x, y), half = centre.round().astype(int), round(box[2] / 8)
        middle = disparities[y - half : y + half + 1, x - half : x + half + 1]
        if (middle >= least).mean() > 0.25:
            point = to_point @ (*centre, np.median(middle[middle >= least]), 1)
            found[index, 0] = np.linalg.norm(point[:3] / point[3])
    return found


@dataclass(frozen=True)
class Score:
    """All are shares: of the boxes, of those ranged, or of the true range."""

    boxes: int
    ranged: float
    median_error: float
    far_off: float
    """More than 10 %."""
    covered: float
    """Within 1.96 deviations."""
    median_sigma: float


def errors(pair: Pair, ranger: Ranger) -> Array:
    """For each box, its error and stated deviation as shares of the true range."""
    return np.abs(ranger(pair) / pair.ranges[:, None] - (1, 0))


def score(results: Sequence[Array]) -> Score:
    every = np.vstack(results)
    error, sigma = every[np.isfinite(every[:, 0])].T
    if not error.size:
        return Score(len(every), 0.0, *[np.nan] * 4)
    covered = np.mean(error < 1.96 * sigma) if np.isfinite(sigma).all() else np.nan
    return Score(
        len(every), len(error) / len(every), np.median(error), np.mean(error > 0.1), covered, np.median(sigma)
    )
