"""Which target is flown to: what the tracker follows, or a marker."""

from __future__ import annotations

import math
from collections.abc import Mapping

from uvms_vision.errors import InputError
from uvms_vision.ranging import Measurement, RangeStatus

_MAKING_ROOM = 2.0
"""Seconds after a marker's selection in which a release is taken to be of the box that it replaces."""


class TargetChoice:
    def __init__(self) -> None:
        self.marker = ""
        """Empty for the tracker's target."""
        self._selected_at = -math.inf
        self._in_view: set[str] = set()
        self._boxed = Measurement(0, 0)

    def select(self, name: str, now: float) -> bool:
        """Returns whether the target has changed."""
        is_other = name != self.marker
        if is_other and name and name not in self._in_view:
            raise InputError(f"no marker named {name!r} is in view")
        self.marker, self._selected_at = name, now
        return is_other

    def is_newly_selected(self, now: float) -> bool:
        return now - self._selected_at <= _MAKING_ROOM

    def add_boxed(self, new: Measurement) -> tuple[bool, bool]:
        """Returns whether a box has just been drawn, and whether one has just been released."""
        last, self._boxed = self._boxed, new
        if new.status == RangeStatus.NO_TARGET:
            return False, last.status != RangeStatus.NO_TARGET
        return new.target_id != last.target_id or last.status == RangeStatus.NO_TARGET, False

    def add_markers(self, stamp_ns: int, seen: Mapping[str, Measurement], max_share: float) -> Measurement:
        """Returns the selected one's measurement, withheld like a box's if it is too uncertain."""
        self._in_view = set(seen)
        found = seen.get(self.marker)
        if found is None:
            return Measurement(stamp_ns, 0, RangeStatus.NO_MATCH, f"{self.marker} is not in view")
        if found.range_sigma > max_share * found.range:
            doubt = f"{self.marker} is too uncertain: give or take {found.range_sigma:.2f} m"
            return found.without_range(RangeStatus.TOO_UNCERTAIN, doubt)
        return found

    def is_boxed_elsewhere(self, target: Measurement, tolerance: float) -> bool:
        """Whether the frame `target`, which follows the box, would lead an arm away from the marker."""
        if not self.marker or self._boxed.status == RangeStatus.NO_TARGET:
            return False
        boxed, marked = self._boxed.position, target.position
        return boxed is None or marked is None or not math.dist(boxed, marked) <= tolerance
