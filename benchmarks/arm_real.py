"""Normals in real pairs, against those of Middlebury's structured-light depths."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.stereo_pairs import Pair, middlebury
from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import centre_of
from uvms_vision.pipeline import Perception
from uvms_vision.pipeline.surface import SurfaceSettings, SurfaceStage
from uvms_vision.rig import EYES

SIDE = 81
FLAT = 0.1
"""A patch has a normal if it lies within this share of its radius of a plane, RMS."""
KINDS = ("The patch is flat", "Only its middle is", "Not even that")


def true_points(pair: Pair, data: Path) -> Array:
    """(rows, columns, 3), in the rig frame; NaN where the truth has a hole."""
    height, width = pair.images[0].shape[:2]
    stored = (data / "stereo" / "middlebury" / pair.name / "disp0GT.pfm").read_bytes()[-4 * height * width :]
    disparities = np.frombuffer(stored, "<f4").reshape(height, width)[::-1]
    left, right = (pair.rig.camera(eye) for eye in EYES)
    (focal, _, cx), (_, _, cy), _ = left.lens.matrix
    shift = np.where(np.isfinite(disparities), disparities, np.nan) + right.lens.matrix[0, 2] - cx
    y, x = np.indices(disparities.shape)
    rays = np.dstack([x - cx, y - cy, np.full(x.shape, focal)])
    return left.position + rays * (np.linalg.norm(right.position - left.position) / shift)[..., None]


def true_normal(points: Array, middle: Array) -> tuple[int, Array]:
    """Which of `KINDS` the patch is, and the normal of its largest flat middle."""
    y, x = np.indices(points.shape[:2])
    radii = np.hypot(x - middle[0], y - middle[1]) / (SurfaceSettings().patch * SIDE / 2)
    for kind, radius in ((0, 1.0), (1, 0.6), (1, 0.3)):
        spreads, axes = np.linalg.eigh(np.cov(points[(radii <= radius) & np.isfinite(points[..., 0])].T))
        if np.sqrt(spreads[0] / spreads[1]) < 2 * FLAT:
            return kind, axes[:, 0]
    return 2, axes[:, 0]


def normal_errors(pair: Pair, data: Path) -> Iterator[tuple[int, float, float]]:
    """For each box: the kind of its patch; and the error and stated deviation in degrees, or NaN."""
    truth = true_points(pair, data)
    for box in (box for box in pair.boxes if box[2] == SIDE):
        kind, true = true_normal(truth, centre_of(box))
        perception = Perception(pair.rig)
        perception.select(box)
        normal = SurfaceStage().update(perception.update(*pair.images)).normal
        found = (np.arccos(abs(normal.direction @ true)), normal.sigma) if normal else (np.nan, np.nan)
        yield kind, *np.degrees(found)


def row(name: str, results: Array) -> list[object]:
    errors, sigmas = results[np.isfinite(results[:, 1]), 1:].T
    shares = len(errors) / len(results), np.mean(errors <= 10), np.mean(errors <= 2 * sigmas)
    return [name, len(results), f"{np.median(errors):.1f}°", *(f"{share:.0%}" for share in shares)]


def main() -> None:
    if not have_data(title := "Normals of boxes in Middlebury's pairs"):
        return
    results = np.vstack([list(normal_errors(pair, DATA)) for pair in middlebury(DATA)])
    rows = [row(kind, results[results[:, 0] == index]) for index, kind in enumerate(KINDS)]
    print_table(title, ["", "Boxes", "Median error", "Given a normal", "Within 10°", "Within 2 sigma"], rows)
