"""The tracker's public face: checks the input and runs the chosen method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.flow import KalmanMotion, MeanFlow, Motion, MotionSource, SceneFlow
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.checks import checked_box, checked_image, checked_numbers
from uvms_vision.imaging.colour import as_colour
from uvms_vision.tracking.default_filter import GuidedFilter
from uvms_vision.tracking.nishida_filter import PaperFilter
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.track import TargetMask, Track

FLOW_TILES = 40


class Tracker:
    """Follows one target. `method` and `seed` override those in `settings`."""

    def __init__(
        self, settings: TrackerSettings | None = None, *, method: str | None = None, seed: int | None = None
    ) -> None:
        overrides = {name: value for name, value in (("method", method), ("seed", seed)) if value is not None}
        self.settings = (settings or TrackerSettings()).updated(overrides)
        self._filter: GuidedFilter | PaperFilter | None = None
        self._size = (0, 0)

    def init(self, image: Image, box: Sequence[float] | Array, mask: Array | None = None) -> Track:
        """Start on `box`, (x, y, w, h). `mask` is nonzero where the image shows the scene."""
        image = as_colour(checked_image(image))
        size = image.shape[1], image.shape[0]
        visible = checked_box(box, size)
        usable = None if mask is None else _checked_mask(mask, size, visible)
        method = GuidedFilter if self.settings.method == "default" else PaperFilter
        self._filter = method(image, visible, usable, self.settings, self._motion_source())
        self._size = size
        return self._filter.first

    def update(self, image: Image, shift: Sequence[float] | Array | None = None) -> Track:
        """Find the target in the next image. `shift` is its motion in pixels due to the head's own."""
        if self._filter is None:
            raise InputError("no target: call init with a box before update")
        image = self._checked(image)
        offset = 0j if shift is None else complex(*checked_numbers(shift, "shift", ("dx", "dy")))
        return self._filter.update(image, Motion(offset=offset))

    def correct(self, image: Image, box: Sequence[float] | Array) -> Track:
        """Learn the target afresh from `box` in the last image, and keep what is known of the camera."""
        if not isinstance(self._filter, GuidedFilter):
            raise InputError("only the default method can be corrected, and only after init")
        return self._filter.correct(self._checked(image), checked_box(box, self._size))

    def add_depth(self, chance: TargetMask) -> None:
        """Say which parts of the last image are the target, as depth shows it: 0.5 where it cannot tell."""
        if isinstance(self._filter, GuidedFilter):
            self._filter.add_depth(chance)

    def _checked(self, image: Image) -> Image:
        image = checked_image(image)
        if (size := image.shape[1::-1]) != self._size:
            raise InputError(
                f"image: its size changed from {_by(self._size)} to {_by(size)}; select the target again"
            )
        return as_colour(image)

    def _motion_source(self) -> MotionSource:
        if self.settings.camera_motion == "kalman":
            return KalmanMotion()
        return SceneFlow(FLOW_TILES) if self.settings.method == "default" else MeanFlow()


def _by(size: Sequence[float]) -> str:
    return "x".join(f"{side:g}" for side in size)


def _checked_mask(mask: Array, size: tuple[int, int], box: Box) -> Image:
    usable = np.where(np.asarray(mask) != 0, np.uint8(255), np.uint8(0))
    if usable.shape != size[::-1]:
        raise InputError(f"mask: expected one channel of {_by(size)}, got shape {usable.shape}")
    x, y, width, height = (round(value) for value in box)
    if not usable[y : y + height, x : x + width].any():
        raise InputError("mask: it hides the whole box; nonzero marks the usable pixels")
    return usable
