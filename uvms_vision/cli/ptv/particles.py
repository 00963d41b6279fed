"""The particles of each frame, from a table, one camera or several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.cli.ptv.cameras import Footage
from uvms_vision.cli.ptv.settings import PtvSettings
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import Source
from uvms_vision.io.point_tables import read_points
from uvms_vision.io.text import naming
from uvms_vision.optics import Camera
from uvms_vision.ptv import ParticleFinder, Particles, align, match_particles

_BACKGROUND_FRAMES = 15
_BACKGROUND_SPAN = 300
_ALIGNING_FRAMES = 3


Sighted = tuple[int, int, Particles]
"""A frame's number, its stamp and its particles."""


@dataclass(frozen=True, eq=False)
class Experiment:
    frames: Iterator[Sighted]
    length: int | None
    rate: float
    unit: str
    y_is_down: bool
    backdrop: Image | None = None
    notes: list[str] = field(default_factory=list)
    """What was decided from the data, for the user to know."""
    pixel_aspect: float = 1.0
    """By which x must be multiplied to have the unit of y."""


def from_table(path: Path, rate: float) -> Experiment:
    table = read_points(path)
    frames = ((number, round(number * NANOSECONDS / rate), found) for number, found in table.items())
    return Experiment(frames, len(table), rate, "units", y_is_down=False)


def from_footage(
    footage: Footage, settings: PtvSettings, masks: list[Array], volume: Array | None
) -> Experiment:
    finders = {
        name: _finder(source, settings, masks[index] if masks else None)
        for index, (name, source) in enumerate(footage.sources.items())
    }
    removed = any(finder.background is not None for finder in finders.values())
    notes = [f"The still background was {'removed' if removed else 'kept'}."]
    source, views = footage.first, _views(footage, finders)
    if len(finders) == 1:
        frames = ((number, stamp_ns, found[0]) for number, stamp_ns, found, _ in views)
        backdrop, aspect = next(iter(source)).image, source.pixel_aspect
        if aspect != 1:
            backdrop = cv2.resize(backdrop, None, fx=aspect, fy=1)
            notes.append(
                "The field and the plots are corrected for the pixels' shape: a px is a pixel's height."
            )
        return Experiment(
            frames, source.length, source.rate, "px", True, backdrop, notes, pixel_aspect=aspect
        )

    early, alignment = list(islice(views, _ALIGNING_FRAMES)), None
    if settings.align and len(finders) > 2:
        alignment = align(early[0][3], [found for _, _, found, _ in early], settings.match, volume)
    if alignment:
        shifted = zip(early[0][2], alignment.apply(early[0][2]), strict=True)
        shift = np.median(np.linalg.norm(np.vstack([a.points - b.points for a, b in shifted]), axis=1))
        notes.append(f"The cameras disagreed with their calibration, so particles were moved {shift:.1f} px.")

    def matched() -> Iterator[Sighted]:
        for number, stamp_ns, found, cameras in chain(early, views):
            aligned = alignment.apply(found) if alignment else found
            yield number, stamp_ns, match_particles(cameras, aligned, settings.match, volume).particles

    return Experiment(matched(), source.length, source.rate, "m", footage.rig is not None, None, notes)


def _finder(source: Source, settings: PtvSettings, mask: Array | None) -> ParticleFinder:
    finder = ParticleFinder(settings.find, mask)
    if settings.background != "keep":
        span = min(source.length or _BACKGROUND_SPAN, _BACKGROUND_SPAN)
        frames = islice(source, 0, span, -(-span // _BACKGROUND_FRAMES))
        samples = [frame.image for frame in frames]
        with naming(source.path):
            finder.learn_background(samples, always=settings.background == "remove")
    return finder


def _views(
    footage: Footage, finders: dict[str, ParticleFinder]
) -> Iterator[tuple[int, int, list[Particles], list[Camera]]]:
    for number, capture in footage.captures():
        with naming(f"{footage.first.path}: frame {number}"):
            cameras = footage.cameras(capture)
            found = [finder.find(capture.frames[name].image) for name, finder in finders.items()]
        yield number, capture.stamp_ns, found, cameras
