"""What the pilot has pointed at, kept as pictures so that it outlives any one network."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.detection.backbone import PATCH, Backbone
from uvms_vision.imaging.boxes import Box, centre_of
from uvms_vision.imaging.checks import SMALLEST_BOX, checked_box, checked_image
from uvms_vision.imaging.colour import as_colour

_VIEWS = ((2, 0.0), (3, 0.0), (3, 120.0), (4, 60.0), (6, 240.0))
"""The next one will be of another size and lie another way: patches across the box, and degrees of turn."""
_MARGIN = 4  # patches
_CENTRE_SIGMA = 0.5
"""In halves of the box. Its corners are seabed."""


@dataclass(frozen=True, eq=False)
class Example:
    image: Image
    """The thing, with its surroundings."""
    box: Box
    is_rejected: bool = False


@dataclass(frozen=True, eq=False)
class Description:
    thing: Array
    """Its mean feature."""
    surroundings: Array
    """The features of patches outside its box."""


def cut_example(image: Image, box: Iterable[float], is_rejected: bool = False) -> Example:
    """Keeps as much of `image`, as finely, as the views need."""
    image = as_colour(checked_image(image))
    x, y, width, height = checked_box(box, (image.shape[1], image.shape[0]))
    side, spans = math.sqrt(width * height), [span for span, _ in _VIEWS]
    reach = side * _MARGIN / min(spans)
    left, top = (max(int(start - reach), 0) for start in (x, y))
    crop = image[top : int(y + height + reach) + 1, left : int(x + width + reach) + 1]
    scale = min(max(max(spans) * PATCH / side, SMALLEST_BOX / min(width, height)), 1.0)
    crop = cv2.resize(crop, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Example(crop, ((x - left) * scale, (y - top) * scale, width * scale, height * scale), is_rejected)


def describe(example: Example, backbone: Backbone) -> Description:
    things, surroundings = [], []
    for picture, places in _views(example):
        features = backbone.describe(picture)
        weights = np.exp(-0.5 * (places**2).sum(-1) / _CENTRE_SIGMA**2).astype(np.float32)
        things.append(np.tensordot(weights, features, 2) / weights.sum())
        patch = np.abs(places[0, 1] - places[0, 0]).max()
        is_outside = (np.abs(places).max(-1) > 1 + patch / 2) & (np.linalg.norm(places, axis=-1) < 3)
        surroundings.append(features[is_outside][::2])
    return Description(np.mean(things, 0), np.vstack(surroundings))


def _views(example: Example) -> Iterator[tuple[Image, Array]]:
    """Each with its patches' places, in halves of the box from its centre."""
    centre, size = centre_of(example.box), np.array(example.box[2:])
    for span, turn in _VIEWS:
        scale = span * PATCH / math.sqrt(size.prod())
        count = min(round(size.max() * scale / PATCH), 2 * span) + 2 * _MARGIN
        warp: Array = cv2.getRotationMatrix2D(tuple(centre), turn, scale)
        warp[:, 2] += (count * PATCH - 1) / 2 - centre
        image = cv2.GaussianBlur(example.image, (0, 0), 0.4 / scale) if scale < 0.7 else example.image
        picture = cv2.warpAffine(
            image, warp, (count * PATCH,) * 2, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
        )
        offsets = (np.arange(count) - (count - 1) / 2) * PATCH
        places = np.dstack(np.meshgrid(offsets, offsets)) @ np.linalg.inv(warp[:, :2]).T / (size / 2)
        # A sliver of a box must still have a patch.
        yield picture, places / max(np.linalg.norm(places, axis=-1).min(), 1.0)
