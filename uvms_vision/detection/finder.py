"""Learns examples, and finds more like them."""

from __future__ import annotations

import math
from collections.abc import Iterable

import cv2

from uvms_vision.arrays import Image
from uvms_vision.detection.backbone import PATCH, load_backbone
from uvms_vision.detection.candidates import Candidate, candidates_in
from uvms_vision.detection.examples import Description, Example, cut_example, describe
from uvms_vision.detection.likeness import likeness
from uvms_vision.detection.settings import FinderSettings
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import centre_of, contains
from uvms_vision.imaging.checks import checked_image
from uvms_vision.imaging.colour import as_colour

MOST_EXAMPLES = 30
"""Of those liked, and again of those rejected. Older ones are kept, but not searched for."""
_COARSER = 9
"""A second look, with this many times fewer patches, is for things much nearer than their examples were."""
_CLEARER = 1.3


class Finder:
    """`examples` are those of an earlier finder, as `io.read_examples` gives them."""

    def __init__(self, settings: FinderSettings | None = None, examples: Iterable[Example] = ()) -> None:
        self.settings = settings or FinderSettings()
        self._backbone = load_backbone(self.settings.model, self.settings.threads)
        self._examples = list(examples)
        self._known: dict[Example, Description] = {}
        self._describe_newest()

    @property
    def examples(self) -> list[Example]:
        """The oldest first."""
        return list(self._examples)

    @property
    def can_find(self) -> bool:
        return not all(example.is_rejected for example in self.examples)

    def learn(self, image: Image, box: Iterable[float]) -> None:
        """Find more like what is in `box`."""
        self.add(cut_example(image, box))

    def reject(self, image: Image, box: Iterable[float]) -> None:
        """Find fewer like what is in `box`."""
        self.add(cut_example(image, box, is_rejected=True))

    def add(self, example: Example) -> None:
        self._examples.append(example)
        self._describe_newest()

    def forget(self) -> None:
        self._examples, self._known = [], {}

    def find(self, image: Image) -> list[Candidate]:
        """The best first."""
        image = as_colour(checked_image(image))
        if not self.can_find:
            raise InputError("there is no example to find more of; learn one first")
        liked = [known for example, known in self._known.items() if not example.is_rejected]
        rejected = [known for example, known in self._known.items() if example.is_rejected]

        def look(patches: int) -> list[Candidate]:
            features = self._backbone.describe(_in_patches(image, patches))
            scores, doubts = likeness(features, liked, rejected, self.settings.crowd)
            return candidates_in(scores, (image.shape[1], image.shape[0]), self.settings.min_score, doubts)

        with self._backbone.one_blas_thread():
            return _with_large(look(self.settings.patches), look(self.settings.patches // _COARSER))

    def _describe_newest(self) -> None:
        kinds = ([one for one in self._examples if one.is_rejected == kind] for kind in (False, True))
        with self._backbone.one_blas_thread():
            self._known = {
                one: self._known.get(one) or describe(one, self._backbone)
                for kind in kinds
                for one in kind[-MOST_EXAMPLES:]
            }


def _with_large(fine: list[Candidate], coarse: list[Candidate]) -> list[Candidate]:
    """A coarse candidate takes the place of the fine ones in it, if it is clearly the better."""
    for large in coarse:
        parts = [one for one in fine if contains(large.box, centre_of(one.box))]
        if parts and large.score > _CLEARER * max(part.score for part in parts):
            fine = [large, *(one for one in fine if one not in parts)]
    return sorted(fine, key=lambda candidate: -candidate.score)


def _in_patches(image: Image, count: int) -> Image:
    """Resized to about `count` patches, whatever its own size."""
    height, width = image.shape[:2]
    scale = math.sqrt(count / (width * height))
    columns, rows = (min(max(round(side * scale), 1), count) for side in (width, height))
    interpolation = cv2.INTER_AREA if scale * PATCH < 1 else cv2.INTER_CUBIC
    return cv2.resize(image, (columns * PATCH, rows * PATCH), interpolation=interpolation)
