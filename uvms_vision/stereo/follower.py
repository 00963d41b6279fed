"""Follows the target in one eye, by its box and by its anchor.

The box leads while the target lies still. Once that travels, the seabed in the box keeps changing and drags
at it, while the anchor's small patch sees the target alone. So then the anchor leads, and corrects the box.

The filter costs several times what the anchor does, and a target at rest needs it only now and then. So the
anchor carries the box, for as long as it sees its point clearly, and the filter catches up between frames.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import Box, centre_of, visible_part
from uvms_vision.imaging.colour import as_colour
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.stereo.anchor import Anchor, lies_in
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.travel import Travel, step_over_seabed, surroundings
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.track import Track, TrackState
from uvms_vision.tracking.tracker import Tracker

_BLINK_NS = NANOSECONDS
"""For which the anchor looks for a hidden target by itself."""
_LONGEST_STEP_NS = NANOSECONDS // 5
"""Between slower frames, the seabed's own change passes for travel."""
_ASTRAY = 0.15
_MISSHAPEN = 1.35
"""By which share of its size the box may lie beside the anchor's, and by which factor a side may differ."""
_FARTHEST = 0.25
"""Of the box's longer side: how far the anchor may have moved in the picture while it was hidden."""
_GLIMPSE, _GLIMPSE_CELLS = 0.6, 12
"""The share of the box whose colours are compared after a gap, and the cells across it."""
_UNLIKE = 1.5
"""The mean squared difference between two glimpses of one thing, at most, as a share of their variance."""


class Follower:
    def __init__(
        self,
        tracker: Tracker,
        frame: Frame,
        box: Box,
        mask: Array | None = None,
        guards_travel: bool = True,
        filter_period: float = 0.0,
    ) -> None:
        self._tracker, self.travel = tracker, Travel()
        self._guards_travel = guards_travel and tracker.settings.method == "default"
        self.track = tracker.init(frame.image, box, mask)
        self.anchor = Anchor(Pyramid(frame), self.track.box)
        self._seen_ns = self._filtered_ns = frame.stamp_ns
        self._frame, self._filter_period_ns = frame, filter_period * NANOSECONDS
        self._carried = np.zeros(2)
        """The pixels by which the anchor has carried the box since the filter last ran."""
        self._surroundings: Image | None = None
        self._last = frame.image, self.anchor.pixel, self.track.box
        """Where the anchor was last found."""
        self._true_width = 0.0
        """In pixels at 1 m; 0 until it is known."""

    def update(self, frame: Frame, pyramid: Pyramid, shift: Array | None) -> None:
        self.catch_up()
        changes, shift = self.anchor.changes, np.zeros(2) if shift is None else shift
        track = self._carried_by_anchor(frame, pyramid, shift) or self._filtered(frame, pyramid, shift)
        if track.state == TrackState.TRACKING:
            if self._guards_travel:
                self._measure_travel(frame, pyramid)
            if self.anchor.changes > changes:
                self.travel.add_change_of_looks()
            if self.anchor.is_found:
                self._last = frame.image, self.anchor.pixel, self.anchor.box
            self._seen_ns = frame.stamp_ns
            if self.travel.is_in_doubt:
                track = replace(track, state=TrackState.UNCERTAIN, mask=None)
        self.track, self._frame = track, frame
        if self.is_behind:
            self._frame = frame.copy()

    @property
    def is_paused(self) -> bool:
        """Whether the filter has not seen the latest frame."""
        return self._filtered_ns != self._frame.stamp_ns

    @property
    def is_behind(self) -> bool:
        """Whether the filter's pause is over, so that it should see the latest frame before the next."""
        is_due = self._frame.stamp_ns - self._filtered_ns >= self._filter_period_ns
        return self.is_paused and is_due and self._is_calm

    def catch_up(self) -> None:
        """Run the filter on the latest frame, if it is behind. What it finds shows in the next."""
        if not self.is_behind:
            return
        self.track = track = self._run_filter(self._frame, np.zeros(2))
        if track.state == TrackState.TRACKING:
            if not lies_in(track.box, self.anchor.pixel):
                self.anchor.update(Pyramid(self._frame), track.box)
            self._adopt(track.box)

    def add_distance(self, distance: float) -> None:
        """The anchor's, in metres. It keeps the errors of the anchor's zoom from adding up in the box."""
        self._true_width = self._true_width or self.anchor.box[2] * distance
        self.anchor.resize(self._true_width / distance)

    @property
    def _is_calm(self) -> bool:
        is_at_rest = self.track.is_at_rest and not self.travel.is_travelling
        return is_at_rest and self.track.state == TrackState.TRACKING and self.anchor.is_clear

    def _carried_by_anchor(self, frame: Frame, pyramid: Pyramid, shift: Array) -> Track | None:
        if not (self._is_calm and frame.size == self._frame.size):
            return None
        if not 0 < frame.stamp_ns - self._frame.stamp_ns < self._filter_period_ns:
            return None
        if (step := self.anchor.carry(pyramid, self.track.box, shift)) is None:
            return None
        self._carried = self._carried + step
        track = self.track.moved(step)
        return replace(track, box=visible_part(track.box, frame.size) or track.box)

    def _filtered(self, frame: Frame, pyramid: Pyramid, shift: Array) -> Track:
        track = self._run_filter(frame, shift)
        if self.travel.is_travelling:
            return self._led_by_anchor(track, frame, pyramid)
        if track.state == TrackState.TRACKING:
            self.anchor.update(pyramid, track.box)
            self._adopt(track.box)
        return track

    def _run_filter(self, frame: Frame, shift: Array) -> Track:
        track = self._tracker.update(frame.image, self._carried + shift)
        self._carried, self._filtered_ns = np.zeros(2), frame.stamp_ns
        return track

    def _adopt(self, box: Box) -> None:
        self.anchor.adopt(box)
        self._true_width = 0.0

    def _measure_travel(self, frame: Frame, pyramid: Pyramid) -> None:
        size = np.array(self.anchor.box[2:])
        before, self._surroundings = self._surroundings, surroundings(pyramid, self.anchor.pixel, size)
        if before is None or not self._seen_ns == self._frame.stamp_ns < frame.stamp_ns:
            return
        if frame.stamp_ns - self._frame.stamp_ns > _LONGEST_STEP_NS:
            return
        if (step := step_over_seabed(before, self._surroundings)) is not None:
            elapsed = (frame.stamp_ns - self._frame.stamp_ns) / NANOSECONDS
            self.travel.add(elapsed, step * size / math.sqrt(size.prod()))

    def _led_by_anchor(self, track: Track, frame: Frame, pyramid: Pyramid) -> Track:
        anchor, is_tracking = self.anchor, track.state == TrackState.TRACKING
        is_unbroken = is_tracking and anchor.is_found and self._seen_ns == self._frame.stamp_ns
        is_fresh = frame.stamp_ns - self._seen_ns <= _BLINK_NS
        is_back = not is_unbroken and is_fresh and anchor.search(pyramid, partial(self._is_like_last, frame))
        if is_tracking and not is_back:
            anchor.update(pyramid, track.box)
        if is_back or (is_tracking and anchor.is_found):
            if not (is_tracking and _agrees(track.box, anchor.box)):
                with suppress(InputError):  # The anchor's box has left the picture.
                    track = replace(
                        self._tracker.correct(frame.image, anchor.box), confidence=anchor.correlation
                    )
            anchor.place_in(track.box)
        return track

    def _is_like_last(self, frame: Frame, pixel: Array) -> bool:
        """Whether the colours around a pixel lie as they last did around the anchor."""
        image, last, box = self._last
        if math.dist(pixel, last) > _FARTHEST * max(box[2:]):
            return False
        step = np.diag(box[2:]) * _GLIMPSE / _GLIMPSE_CELLS
        old, new = (
            FrameWindows(as_colour(each)).window(centre, step, _GLIMPSE_CELLS).astype(float)
            for each, centre in ((image, last), (frame.image, pixel))
        )
        return bool(np.mean((old - new) ** 2) < _UNLIKE * np.var(old, axis=(0, 1)).mean())


def _agrees(box: Box, wanted: Box) -> bool:
    size = np.array(wanted[2:])
    is_in_place = (np.abs(centre_of(box) - centre_of(wanted)) <= _ASTRAY * size).all()
    return bool(is_in_place and np.abs(np.log(box[2:] / size)).max() <= math.log(_MISSHAPEN))
