"""Says why images found no partner in the other eye, although both cameras sent them."""

from __future__ import annotations

import numpy as np

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture, SyncSettings
from uvms_vision.rig import EYES

_FEWEST = 3
_MOST_KEPT = 5000


class LoneFrames:
    def __init__(self, settings: SyncSettings) -> None:
        self._settings = settings
        self._stamps_ns: dict[str, list[int]] = {eye: [] for eye in EYES}
        self._captures = 0

    def add(self, capture: Capture) -> None:
        self._captures += 1
        if len(capture.frames) == 1:
            ((eye, frame),) = capture.frames.items()
            if len(self._stamps_ns[eye]) < _MOST_KEPT:
                self._stamps_ns[eye].append(frame.stamp_ns)

    @property
    def problem(self) -> str:
        left, right = (np.sort(np.array(self._stamps_ns[eye], np.int64)) for eye in EYES)
        if min(len(left), len(right)) < _FEWEST:
            return ""
        after = np.searchsorted(right, left).clip(1, len(right) - 1)
        later, earlier = (right[after] - left) / NANOSECONDS, (right[after - 1] - left) / NANOSECONDS
        offsets = np.where(np.abs(later) <= np.abs(earlier), later, earlier)
        max_skew, max_wait = self._settings.max_skew, self._settings.max_wait
        if (late := int(np.count_nonzero(np.abs(offsets) <= max_skew))) >= _FEWEST:
            return (
                f"{late} pairs gave no range, because one of their images was recorded late, by more than "
                f"sync.max_wait, {max_wait:g} s; raise that with --settings"
            )
        # Each camera drops an image now and then, and that is counted elsewhere.
        if 4 * (len(left) + len(right)) < min(self._captures, 2 * _MOST_KEPT):
            return ""
        return (
            f"{len(left)} left images found no partner, because the cameras' stamps are skewed: the nearest "
            f"are {np.median(np.abs(offsets)):.3f} s apart, and sync.max_skew is {max_skew:g} s. If the "
            "cameras fired together, correct their clocks, or raise that with --settings"
        )
