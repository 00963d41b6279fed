"""Follows the operator's target with a whole rig.

The particle filter runs in the eye that was boxed. The other eye's view comes from matching, on every
frame, so the two cannot drift to different spots.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import JUMP_BACK_NS, NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture, SyncSettings
from uvms_vision.optics import triangulate
from uvms_vision.ranging.sighting import Selection, Sighting, View
from uvms_vision.rig import Rig
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.depth_cue import standing_out
from uvms_vision.stereo.follower import Follower
from uvms_vision.stereo.matching import Matcher, MatchSettings, NoMatchError
from uvms_vision.stereo.pairing import Lead, Pairer
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.self_calibration import DriftSettings
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.track import Track, TrackState
from uvms_vision.tracking.tracker import Tracker

_HISTORY_FRAMES = 120
_DEPTH_FRAMES = 15
"""Between the tracker's cues from depth."""
_DISTANCE_FRAMES = 5
"""Between the distances that size a travelling target's box."""


@dataclass(frozen=True)
class StereoSettings(Settings):
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    match: MatchSettings = field(default_factory=MatchSettings)
    sync: SyncSettings = field(default_factory=SyncSettings)
    history: float = setting(1.5, "How old an image may be when it is boxed", unit="s", bounds=(0.0, 10.0))
    drift: DriftSettings = field(default_factory=DriftSettings)
    guard_travel: bool = setting(
        False, "Do not let a gliding target be swapped for a rock or a twin; it gives up on fish that turn"
    )
    filter_period: float = setting(
        0.06,
        "The particle filter pauses this long between frames while the target is at rest and shows clearly",
        unit="s",
        bounds=(0.0, 0.5),
    )


class StereoTracker:
    """With no rig it tracks the left images, in pixels only. A mask is nonzero on the scene.

    `pair` takes the place of a `Pairer`, for a caller that matches the eyes elsewhere.
    """

    def __init__(
        self,
        rig: Rig | None,
        settings: StereoSettings | None = None,
        masks: dict[str, Array] | None = None,
        pair: Callable[[Lead, Rig | None], Sighting] | None = None,
    ) -> None:
        self.rig = rig
        self.settings = settings or StereoSettings()
        self.problem = ""
        """Why the last update dropped the target, if it did."""
        self._masks = masks or {}
        self._pair = pair or Pairer().pair
        self._history: deque[Capture] = deque(maxlen=_HISTORY_FRAMES)
        self._pending: Selection | None = None
        self._target: _Target | None = None
        self._target_id = 0

    @property
    def eyes(self) -> tuple[str, ...]:
        return tuple(self.rig.eyes) if self.rig else ("left",)

    @property
    def track(self) -> Track | None:
        """The particle filter's latest result."""
        return self._target.track if self._target else None

    @property
    def is_free(self) -> bool:
        """It has no target and awaits none, or has lost the one that it had."""
        return not self._pending and (self.track is None or self.track.state == TrackState.LOST)

    @property
    def is_behind(self) -> bool:
        """Whether `catch_up` has something to do."""
        return bool(self._target and self._target.is_behind)

    def catch_up(self) -> None:
        """Do now what the next `update` would start with. That shortens its delay, and changes no result."""
        if self._target:
            self._target.catch_up()

    def select(self, selection: Selection) -> Selection:
        """Start on the image that was boxed, and catch up; or wait for it if it is still to come.

        Returns the selection with that image's stamp. A refused selection changes nothing.
        """
        eye, stamp_ns = selection.eye, selection.stamp_ns
        if eye not in self.eyes:
            raise InputError(f"eye: expected {' or '.join(self.eyes)}, got {eye!r}")
        captures = [capture for capture in self._history if eye in capture.frames]
        stamps = [capture.frames[eye].stamp_ns for capture in captures]
        if stamp_ns is None and not stamps:
            raise InputError(f"no {eye} image has arrived to draw a box on")
        stamp_ns = stamps[-1] if stamp_ns is None else stamp_ns
        age = (stamps[-1] - stamp_ns) / NANOSECONDS if stamps else 0.0
        if abs(age) > self.settings.history:
            gap = f"{abs(age):.2f} s {'older' if age > 0 else 'newer'} than the newest image"
            raise InputError(f"the box is {gap}; the limit is {self.settings.history:g} s")
        if not stamps or age < 0:
            self._pending = selection
            return selection
        first = min(range(len(stamps)), key=lambda index: abs(stamps[index] - stamp_ns))
        self._start(selection, captures[first:])
        return replace(selection, stamp_ns=stamps[first])

    def release(self) -> bool:
        """Returns whether there was anything to let go."""
        had_target = bool(self._target or self._pending)
        self._target = self._pending = None
        return had_target

    def update(self, capture: Capture) -> Sighting | None:
        """None if the capture lacks the eye that has the target."""
        self.problem = ""
        self._remember(capture)
        try:
            if self._pending and _is_due(self._pending, capture):
                selection, self._pending = self._pending, None
                return self._start(selection, [capture])
            if self._target:
                is_seen = self._target.eye in capture.frames
                return self._pair(self._target.update(capture, self.rig), self.rig) if is_seen else None
        except InputError as error:
            self._target, self.problem = None, str(error)
        return Sighting(_views(capture, self.eyes[0]), target_id=self._target_id)

    def _remember(self, capture: Capture) -> None:
        if self._history and capture.stamp_ns < self._history[-1].stamp_ns - JUMP_BACK_NS:
            self._history.clear()
            if self._target:
                self._target, self.problem = None, "time jumped back; select the target again"
        self._history.append(capture)
        while capture.stamp_ns - self._history[0].stamp_ns > self.settings.history * NANOSECONDS:
            self._history.popleft()

    def _start(self, selection: Selection, captures: list[Capture]) -> Sighting:
        mask = self._masks.get(selection.eye)
        target = _Target(self._target_id + 1, selection, captures[0], mask, self.settings)
        sighting = self._pair(target.lead(captures[0]), self.rig)
        for capture in captures[1:]:
            sighting = self._pair(target.update(capture, self.rig), self.rig)
        self._target, self._target_id, self._pending = target, sighting.target_id, None
        return sighting


class _Target:
    def __init__(
        self,
        target_id: int,
        selection: Selection,
        capture: Capture,
        mask: Array | None,
        settings: StereoSettings,
    ) -> None:
        self.eye = selection.eye
        self._id = target_id
        self._tracker = Tracker(settings.tracker)
        self._follower = Follower(
            self._tracker,
            capture.frames[self.eye],
            selection.box,
            mask,
            settings.guard_travel,
            settings.filter_period,
        )
        self._joints = capture.joints.get(self.eye)
        self._settings = settings
        self._matcher = Matcher(settings.match)
        self._depth_wait = self._distance_wait = 0
        self._kept: tuple[Capture, Rig] | None = None
        """For a cue from depth that waits for the filter to catch up."""

    @property
    def track(self) -> Track:
        return self._follower.track

    @property
    def is_behind(self) -> bool:
        return self._follower.is_behind

    def update(self, capture: Capture, rig: Rig | None) -> Lead:
        self.catch_up()
        frame, joints = capture.frames[self.eye], capture.joints.get(self.eye)
        self._follower.update(frame, Pyramid(frame), self._shift(rig, joints))
        self._joints = joints
        if self.track.state == TrackState.TRACKING:
            self._depth_wait, self._distance_wait = self._depth_wait - 1, self._distance_wait - 1
        self._use_other_eye(capture, rig)
        if self.is_behind and self._is_depth_due and rig and rig.is_stereo:
            frames = {eye: frame.copy() for eye, frame in capture.frames.items()}
            self._kept = replace(capture, frames=frames), rig
        return self.lead(capture)

    def catch_up(self) -> None:
        self._follower.catch_up()
        if kept := self._kept:
            self._kept = None
            self._use_other_eye(*kept)

    @property
    def _is_depth_due(self) -> bool:
        cues = self._settings.tracker.cues
        return bool(self._depth_wait <= 0 and cues.depth and cues.foreground)

    def _use_other_eye(self, capture: Capture, rig: Rig | None) -> None:
        if self.track.state == TrackState.TRACKING and rig and rig.is_stereo:
            with suppress(InputError, NoMatchError):
                self._add_cues(capture, rig)

    def _add_cues(self, capture: Capture, rig: Rig) -> None:
        """The other eye is matched apart from the range, on which tracking must not wait."""
        views = _views(capture, self.eye)
        wants_depth = self._is_depth_due and not self._follower.is_paused
        wants_distance = self._distance_wait <= 0 and self._follower.travel.is_travelling
        if len(views) < 2 or not (wants_depth or wants_distance):
            return
        cameras, box = [view.camera(rig) for view in views], self.track.box
        images = [Pyramid(capture.frames[view.eye]) for view in views]
        if wants_depth:
            self._depth_wait = _DEPTH_FRAMES
            if chance := standing_out(cameras, images, box, self._settings.match.nearest):
                self._tracker.add_depth(chance)
        if wants_distance:
            self._distance_wait, pixel = _DISTANCE_FRAMES, self._follower.anchor.pixel
            match = self._matcher.match(cameras, images, pixel, box, views[0].stamp_ns, self.track.mask)
            (point,) = triangulate(cameras, [pixel, match.pixel]).points
            if np.isfinite(point).all():
                self._follower.add_distance(math.dist(point, cameras[0].position))

    def lead(self, capture: Capture) -> Lead:
        view, *others = _views(capture, self.eye)
        centre = np.array(self.track.centre)
        pixel = self._follower.anchor.pixel if self.track.state == TrackState.TRACKING else centre
        view = replace(view, box=self.track.box, pixel=pixel, confidence=self.track.confidence)
        sighting = Sighting((view, *others), self.track.state.value, self._id)
        return Lead(
            capture,
            sighting,
            centre,
            self._follower.anchor.sigma,
            self._settings.match,
            self._settings.drift,
            self.track.mask,
        )

    def _shift(self, rig: Rig | None, joints: Array | None) -> Array | None:
        """How far the head's turn since the last frame moves the target in the image."""
        if rig and joints is not None and self._joints is not None:
            with suppress(InputError):
                before, after = (rig.rig_from_camera(self.eye, at)[:3, :3] for at in (self._joints, joints))
                lens, centre = rig.lens(self.eye), np.array(self.track.centre)
                shift = lens.project(lens.unproject(centre) @ before.T @ after)[0] - centre
                return shift if np.isfinite(shift).all() else None
        return None


def _is_due(selection: Selection, capture: Capture) -> bool:
    frame = capture.frames.get(selection.eye)
    return frame is not None and frame.stamp_ns >= (selection.stamp_ns or 0)


def _views(capture: Capture, lead: str) -> tuple[View, ...]:
    frames = sorted(capture.frames.items(), key=lambda item: item[0] != lead)
    return tuple(View(eye, frame.stamp_ns, frame.size, capture.joints.get(eye)) for eye, frame in frames)
