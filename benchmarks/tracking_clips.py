"""Real clips at their own frame rate, of which only the first and last boxes are known."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from benchmarks.tracking_scores import Footage

LARGEST_SIDE = 640
TUNED_ON = ("jamstec", "triggerfish", "bruv", "turtle")


@dataclass(frozen=True)
class Clip:
    footage: Footage
    """Its boxes between the first and the last are NaN."""
    is_held_out: bool


def read_clips(data: Path, about: str = "") -> Iterator[Clip]:
    """Those whose target stays in sight. One at a time, since they are long."""
    folder = data / "full_rate"
    for row in csv.DictReader((folder / "boxes.tsv").read_text().splitlines(), delimiter="\t"):
        if row["what"].startswith("hidden") or about not in row["what"]:
            continue
        video, images = cv2.VideoCapture(str(folder / row["clip"])), []
        longest = max(video.get(cv2.CAP_PROP_FRAME_WIDTH), video.get(cv2.CAP_PROP_FRAME_HEIGHT))
        scale = min(1.0, LARGEST_SIDE / longest)
        for _ in range(int(row["first"])):
            video.grab()
        for _ in range(int(row["first"]), int(row["last"]) + 1):
            images.append(cv2.resize(video.read()[1], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        boxes = np.full((len(images), 4), np.nan)
        boxes[[0, -1]] = scale * np.array([row[key].split(",") for key in ("first_box", "last_box")], float)
        yield Clip(Footage(row["what"], images, boxes), not row["clip"].startswith(TUNED_ON))
