"""The tracker's public face: checks the input and runs the chosen method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.flow import MeanFlow, Motion, MotionSource, SceneFlow
from uvms_vision.imaging.boxes import Box, visible_part
from uvms_vision.imaging.colour import as_colour
from uvms_vision.tracking.default_filter import GuidedFilter
from uvms_vision.tracking.nishida_filter import PaperFilter
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.track import TargetMask, Track

SMALLEST_BOX = 4
"""Pixels a side."""
FLOW_TILES = 40


class Tracker:
    """Follows one target. `method` and `seed` override those in `settings`.

    `motion_source` makes the source of the camera's motion, in place of the one that `settings` names.
    """

    def __init__(
        self,
        settings: TrackerSettings | None = None,
        *,
        method: str | None = None,
        seed: int | None = None,
        motion_source: Callable[[], MotionSource] | None = None,
    ) -> None:
        overrides = {name: value for name, value in (("method", method), ("seed", seed)) if value is not None}
        self.settings = (settings or TrackerSettings()).updated(overrides)
        self._motion_source = motion_source
        self._filter: GuidedFilter | PaperFilter | None = None
        self._size = (0, 0)

    def init(self, image: Image, box: Sequence[float] | Array, mask: Array | None = None) -> Track:
        """Start on `box`, (x, y, w, h). `mask` is nonzero where the image shows the scene."""
        size = _image_size(image)
        start = as_colour(image), _checked_box(box, size)
        usable = None if mask is None else _checked_mask(mask, size, start[1])
        if self.settings.method == "default":
            self._filter = GuidedFilter(
                *start, usable, self.settings, self._flow(partial(SceneFlow, FLOW_TILES))
            )
        else:
            self._filter = PaperFilter(*start, usable, self.settings, self._flow(MeanFlow))
        self._size = size
        return self._filter.first

    def update(self, image: Image, shift: Sequence[float] | Array | None = None) -> Track:
        """Find the target in the next image. `shift` is its motion in pixels due to the head's own."""
        if self._filter is None:
            raise InputError("no target: call init with a box before update")
        image = self._checked(image)
        offset = 0j if shift is None else complex(*_numbers(shift, "shift", ("dx", "dy")))
        return self._filter.update(image, Motion(offset=offset))

    def correct(self, image: Image, box: Sequence[float] | Array) -> Track:
        """Learn the target afresh from `box` in the last image, and keep what is known of the camera."""
        if not isinstance(self._filter, GuidedFilter):
            raise InputError("only the default method can be corrected, and only after init")
        return self._filter.correct(self._checked(image), _checked_box(box, self._size))

    def add_depth(self, chance: TargetMask) -> None:
        """Say which parts of the last image are the target, as depth shows it: 0.5 where it cannot tell."""
        if isinstance(self._filter, GuidedFilter):
            self._filter.add_depth(chance)

    def _checked(self, image: Image) -> Image:
        if (size := _image_size(image)) != self._size:
            raise InputError(
                f"image: its size changed from {_by(self._size)} to {_by(size)}; select the target again"
            )
        return as_colour(image)

    def _flow(self, lucas_kanade: Callable[[], MotionSource]) -> MotionSource:
        if self._motion_source:
            return self._motion_source()
        if self.settings.camera_motion == "kalman":
            from uvms_vision.flow.camera_motion.kalman_motion import KalmanMotion

            return KalmanMotion()
        return lucas_kanade()


def _by(size: Sequence[float]) -> str:
    return "x".join(f"{side:g}" for side in size)


def _image_size(image: Image) -> tuple[int, int]:
    if not isinstance(image, np.ndarray):
        raise InputError(f"image: expected an array, got {type(image).__name__}")
    if image.dtype != np.uint8 or image.ndim < 2 or image.shape[2:] not in ((), (3,)) or not image.size:
        raise InputError(f"image: expected 8-bit BGR or grey, got {image.dtype} of shape {image.shape}")
    return image.shape[1], image.shape[0]


def _numbers(values: Sequence[float] | Array, name: str, parts: Sequence[str]) -> list[float]:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (len(parts),) or not np.isfinite(numbers).all():
        given = " ".join(repr(values).split())
        raise InputError(f"{name}: expected {len(parts)} finite numbers ({', '.join(parts)}), got {given}")
    return numbers.tolist()


def _checked_box(box: Sequence[float] | Array, size: tuple[int, int]) -> Box:
    x, y, width, height = _numbers(box, "box", "xywh")
    name = f"box {x:g},{y:g},{width:g},{height:g}"
    if min(width, height) < SMALLEST_BOX:
        raise InputError(f"{name}: too small; it needs {SMALLEST_BOX} pixels a side")
    visible = visible_part((x, y, width, height), size)
    if visible is None or min(visible[2:]) < SMALLEST_BOX:
        raise InputError(f"{name}: outside the {_by(size)} image")
    return visible


def _checked_mask(mask: Array, size: tuple[int, int], box: Box) -> Image:
    usable = np.where(np.asarray(mask) != 0, np.uint8(255), np.uint8(0))
    if usable.shape != size[::-1]:
        raise InputError(f"mask: expected one channel of {_by(size)}, got shape {usable.shape}")
    x, y, width, height = (round(value) for value in box)
    if not usable[y : y + height, x : x + width].any():
        raise InputError("mask: it hides the whole box; nonzero marks the usable pixels")
    return usable
