"""Real pictures with several starfish each, and how a finder's candidates are scored on them."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.detection import Candidate

_SLACK = 3 / 560
"""Of the picture's longer side."""


@dataclass(frozen=True, eq=False)
class Labelled:
    name: str
    image: Image
    boxes: Array
    """The largest first."""


def read_pictures(data: Path) -> list[Labelled]:
    boxes: dict[str, list[list[float]]] = {}
    for row in csv.DictReader((data / "detection" / "boxes.csv").read_text().splitlines()):
        boxes.setdefault(row["picture"], []).append([float(row[key]) for key in "xywh"])
    return [
        Labelled(
            name,
            cv2.imread(str(data / "detection" / name)),
            np.array(sorted(labelled, key=lambda box: -box[2] * box[3])),
        )
        for name, labelled in boxes.items()
    ]


def hits(candidates: Sequence[Candidate], picture: Labelled) -> Array:
    """(candidates, boxes): whether the one's centre lies in the other."""
    found = np.array([one.box for one in candidates]).reshape(-1, 1, 4)
    offsets = found[..., :2] + found[..., 2:] / 2 - picture.boxes[:, :2] - picture.boxes[:, 2:] / 2
    return (np.abs(offsets) <= picture.boxes[:, 2:] / 2 + _SLACK * max(picture.image.shape)).all(-1)


def first_and_found(candidates: Sequence[Candidate], picture: Labelled, skip: int = 1) -> tuple[bool, float]:
    """Whether the best candidate hits, and the share of k boxes that the best k hit.

    The first `skip` boxes were the examples, so candidates on them do not count.
    """
    table = hits(candidates, picture)
    table = table[~table[:, :skip].any(1), skip:]
    return bool(table[:1].any()), float(table[: table.shape[1]].any(0).mean())
