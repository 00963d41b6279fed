"""Counts the animals of a recording, each once."""

from __future__ import annotations

from dataclasses import dataclass

import cv2

from uvms_vision.arrays import Image
from uvms_vision.detection.census import Census, Individual
from uvms_vision.detection.finder import Finder
from uvms_vision.detection.settings import SurveySettings
from uvms_vision.imaging.boxes import Box, centre_of
from uvms_vision.imaging.frames import NANOSECONDS, Frame

THUMBNAIL = 160  # px
_CONTEXT = 1.7
"""A thumbnail's side, in its box's."""


@dataclass(eq=False)
class Record:
    """The frame, stamp, box and thumbnail are of the look that scored best."""

    first_ns: int
    last_ns: int
    sightings: int
    sure_sightings: int
    frame: int
    stamp_ns: int
    box: Box
    score: float
    thumbnail: Image


class Survey:
    def __init__(self, finder: Finder, settings: SurveySettings | None = None) -> None:
        self.settings = settings or SurveySettings()
        self.looks = 0
        self._finder, self._census = finder, Census(self.settings.census)
        self._records: dict[Individual, Record] = {}
        self._looked_ns: int | None = None

    @property
    def counted(self) -> list[Record]:
        """In the order in which they came into view."""
        needed = min(self.settings.sightings, self.looks)
        counted = [record for record in self._records.values() if record.sure_sightings >= needed]
        return sorted(counted, key=lambda record: record.first_ns)

    @property
    def doubtful(self) -> list[Record]:
        """Seen too seldom to be counted."""
        counted = set(self.counted)
        return [record for record in self._records.values() if record not in counted]

    def add(self, number: int, frame: Frame) -> None:
        self._census.add_frame(frame)
        # Stamps are rounded, and 0.999 of the interval must not cost a frame.
        period_ns = 0.99 * self.settings.interval * NANOSECONDS
        if self._looked_ns is not None and abs(frame.stamp_ns - self._looked_ns) < period_ns:
            return
        self._looked_ns, self.looks = frame.stamp_ns, self.looks + 1
        known = self._census.add_candidates(frame.stamp_ns, self._finder.find(frame.image))
        for candidate, one in known.items():
            old = self._records.get(one)
            box, score = candidate.box, candidate.score
            first_ns = old.first_ns if old else frame.stamp_ns
            sure = (old.sure_sightings if old else 0) + (score >= self.settings.census.sure_score)
            if old is None or score > old.score:
                picture = thumbnail(frame.image, box)
                self._records[one] = Record(first_ns, 0, 0, 0, number, frame.stamp_ns, box, score, picture)
            record = self._records[one]
            record.last_ns, record.sightings, record.sure_sightings = frame.stamp_ns, one.sightings, sure
        for piece in [one for one in self._records if one.part_of]:
            first_ns = self._records.pop(piece).first_ns
            if piece.part_of and (whole := self._records.get(piece.part_of)):
                whole.first_ns = min(whole.first_ns, first_ns)


def thumbnail(image: Image, box: Box) -> Image:
    size = image.shape[1], image.shape[0]
    side = min(max(round(_CONTEXT * max(box[2:])), 1), *size)
    left, top = (
        min(max(round(middle - side / 2), 0), length - side)
        for middle, length in zip(centre_of(box), size, strict=True)
    )
    interpolation = cv2.INTER_AREA if side > THUMBNAIL else cv2.INTER_CUBIC
    square = image[top : top + side, left : left + side]
    return cv2.resize(square, (THUMBNAIL, THUMBNAIL), interpolation=interpolation)
