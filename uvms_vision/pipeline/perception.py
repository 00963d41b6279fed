"""From one capture to one observation. The live node, replays and the simulator all call this.

Each quantity has one owner, and each owner reads only what is above it, and the last frame's results:

    the corrected cameras   SelfCalibration
    the box and its state   Tracker
    the point               PointTracker
    the range               measure, from the other camera's match or from the target's apparent size
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.checks import checked_numbers
from uvms_vision.imaging.patches import GreyPyramid, grey_pyramid
from uvms_vision.imaging.synchroniser import Capture, SyncSettings
from uvms_vision.optics import Camera
from uvms_vision.pipeline.history import History
from uvms_vision.pipeline.observation import Observation, capture_of
from uvms_vision.ranging import Measurement, RangeStatus, RangingSettings, measure
from uvms_vision.ranging.apparent_size import with_width
from uvms_vision.ranging.point_tracker import MIDDLE, WHOLE, Point, PointTracker
from uvms_vision.ranging.sighting import Selection, Sighting, views_of
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import corrected
from uvms_vision.settings import setting
from uvms_vision.stereo.depth_cue import standing_out
from uvms_vision.stereo.matching import Match, MatchSettings, NoMatchError, find_match, with_match
from uvms_vision.stereo.self_calibration import DriftSettings, SelfCalibration
from uvms_vision.tracking import Track, Tracker, TrackerSettings, TrackState

_DEPTH_FRAMES = 15
"""Between the tracker's cues from depth."""
_STALLED = "a joint of the head does not follow its command, so its reading may be wrong"


@dataclass(frozen=True)
class PerceptionSettings(RangingSettings):
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    match: MatchSettings = field(default_factory=MatchSettings)
    sync: SyncSettings = field(default_factory=SyncSettings)
    history: float = setting(1.5, "How old an image may be when it is boxed", unit="s", bounds=(0.0, 10.0))
    drift: DriftSettings = field(default_factory=DriftSettings)

    removed: ClassVar = {
        "guard_travel": "has no effect, since a moving target is always checked; remove it",
        "filter_period": "has no effect, since the particle filter sees every frame; remove it",
        "queue": "has no effect, since no track waits to be ranged; remove it",
    }


class Perception:
    """With no rig it tracks the left images, in pixels only. A mask is nonzero on the scene."""

    def __init__(
        self,
        rig: Rig | None,
        settings: PerceptionSettings | None = None,
        masks: Mapping[str, Array] | None = None,
    ) -> None:
        self.rig = self.corrected_rig = rig
        """As it was calibrated, which camera_info may change; and as the pictures show it."""
        self.settings = settings or PerceptionSettings()
        self.is_head_stalled = False
        """While the head says so, its joints' readings give no range."""
        self.eyes = tuple(rig.eyes) if rig else ("left",)
        self.history = History()
        self._masks, self._calibration = masks or {}, SelfCalibration()
        self._pending: Selection | None = None
        self._target: _Target | None = None
        self._target_id = 0

    @property
    def is_free(self) -> bool:
        """It has no target and awaits none, or has lost the one that it had."""
        return not self._pending and (not self._target or self._target.track.state == TrackState.LOST)

    def select(self, box: Sequence[float]) -> None:
        """Make this (x, y, w, h) in the next left image the target."""
        x, y, width, height = checked_numbers(box, "box", "xywh")
        self._forget_width()
        self._pending = Selection((x, y, width, height))

    def select_at(self, selection: Selection) -> Selection:
        """Start on the image that was boxed, and catch up; or wait for it if it is still to come.

        Returns the selection with that image's stamp. A refused selection changes nothing.
        """
        if selection.eye not in self.eyes:
            raise InputError(f"eye: expected {' or '.join(self.eyes)}, got {selection.eye!r}")
        if not (captures := self.history.since(selection, self.settings.history)):
            self._forget_width()
            self._pending = selection
            return selection
        started = self._started(selection, captures)
        self._forget_width()
        self._adopt(*started)
        self._calibration.hurry()
        return replace(selection, stamp_ns=captures[0].frames[selection.eye].stamp_ns)

    def release(self) -> bool:
        """Returns whether there was anything to let go."""
        had_target = bool(self._target or self._pending)
        self._forget_width()
        self._target = self._pending = None
        return had_target

    def update(
        self,
        left: Image,
        right: Image | None = None,
        stamp: float | None = None,
        joints: Sequence[float] | None = None,
    ) -> Observation:
        """`observe` for plain arrays. `stamp` is in seconds; without it, frames come 30 to the second.

        A bad image or box raises InputError. `joints` are in the order of the rig's `joint_names`.
        """
        seen = self.observe(capture_of(self.rig, left, right, stamp, joints, self.history.newest_ns))
        if seen is None or seen.problem:
            raise InputError(
                seen.problem if seen else "the target was boxed in the right image; give that too"
            )
        return seen

    def observe(self, capture: Capture) -> Observation | None:
        """None if the capture lacks the image in which the target is followed."""
        problem = ""
        if not self.history.add(capture, self.settings.history) and self._target:
            problem = self._drop("time jumped back; select the target again")
        is_selected = self._pending is not None and self._pending.is_due(capture)
        self._correct_rig(capture, hurry=is_selected)

        sighting = Sighting(views_of(capture, self.eyes[0]), target_id=self._target_id)
        try:
            if self._pending and is_selected:
                selection, self._pending = self._pending, None
                sighting = self._adopt(*self._started(selection, [capture]))
            elif self._target and self._target.eye not in capture.frames:
                return None
            elif self._target:
                sighting = self._target.follow(capture, self.corrected_rig, self.settings)
        except InputError as error:
            problem = self._drop(str(error))

        drift, track = self._calibration.drift, self._target.track if self._target else None
        return Observation(
            capture, self.corrected_rig, drift, track, sighting, self._range(sighting), problem
        )

    def _correct_rig(self, capture: Capture, hurry: bool) -> None:
        if hurry:
            self._calibration.hurry()
        if self.rig and len(capture.frames) == 2:
            with suppress(InputError):  # The range's status names a missing lens or joint.
                self._calibration.update(self.rig, capture, self.settings.drift)
        self.corrected_rig = self.rig and corrected(self.rig, self._calibration.drift)

    def _started(self, selection: Selection, captures: list[Capture]) -> tuple[_Target, Sighting]:
        tracker, frame = Tracker(self.settings.tracker), captures[0].frames[selection.eye]
        track = tracker.init(frame.image, selection.box, self._masks.get(selection.eye))
        target = _Target(self._target_id + 1, selection.eye, tracker, track)
        for capture in captures:
            sighting = target.follow(capture, self.corrected_rig, self.settings)
        return target, sighting

    def _adopt(self, target: _Target, sighting: Sighting) -> Sighting:
        self._target, self._target_id, self._pending = target, sighting.target_id, None
        return sighting

    def _drop(self, problem: str) -> str:
        self._forget_width()
        self._target = None
        return problem

    def _forget_width(self) -> None:
        """A stated width goes with its target. One that was stated with no target waits for the next."""
        if self._target:
            self.settings = replace(self.settings, target_size=0.0)

    def _range(self, sighting: Sighting) -> Measurement:
        ranged = measure(sighting, self.corrected_rig, self.settings, self._calibration.drift.vergence_sigma)
        if self.is_head_stalled and sighting.state == "tracking":
            return replace(ranged.without_range(RangeStatus.NO_JOINTS, _STALLED), ray=None)
        return ranged


class _Target:
    """What one selection carries from frame to frame."""

    def __init__(self, target_id: int, eye: str, tracker: Tracker, track: Track) -> None:
        self.eye, self.track, self._id, self._tracker = eye, track, target_id, tracker
        self._points: PointTracker | None = None
        self._match: Match | None = None
        self._joints: Array | None = None
        self._pictures: list[Image] = []
        self._pairs = 0

    def follow(self, capture: Capture, rig: Rig | None, settings: PerceptionSettings) -> Sighting:
        """The first capture must be the one that was boxed."""
        frame, (view, *others) = capture.frames[self.eye], views_of(capture, self.eye)
        is_first = self._points is None
        if self._points is None:
            self._points = PointTracker(frame, self.track.box, WHOLE if rig and not rig.is_stereo else MIDDLE)
            self._first = replace(view, box=self.track.box)
        else:
            self.track = self._tracker.update(frame.image, self._head_shift(rig, view.joints))
        self._joints, track = view.joints, self.track
        view = replace(view, box=track.box, pixel=np.array(track.centre), confidence=track.confidence)
        if track.state != TrackState.TRACKING:
            return Sighting((view, *others), track.state.value, self._id)

        point = self._points.point if is_first else self._points.update(frame, track.box)
        sighting = Sighting((replace(view, pixel=point.pixel), *others), "tracking", self._id)
        if point.doubt or rig is None:
            return replace(sighting, mismatch=point.doubt, is_confirmed=not point.doubt)
        try:
            if not rig.is_stereo:
                return with_width(sighting, point, self._first, rig)
            return self._matched(
                sighting, point, capture, [one.camera(rig) for one in sighting.views], settings
            )
        except (InputError, NoMatchError) as error:
            return replace(sighting, mismatch=str(error))

    def _matched(
        self,
        sighting: Sighting,
        point: Point,
        capture: Capture,
        cameras: list[Camera],
        settings: PerceptionSettings,
    ) -> Sighting:
        if len(cameras) < 2:
            raise NoMatchError("the other camera has no image with this stamp")
        images, track = [grey_pyramid(capture.frames[view.eye]) for view in sighting.views], self.track
        self._check_both_live(sighting, images)
        is_depth_due = settings.tracker.cues.depth and self._pairs % _DEPTH_FRAMES == 1
        self._pairs += 1
        if is_depth_due and (chance := standing_out(cameras, images, track.box, settings.match.nearest)):
            self._tracker.add_depth(chance)
        self._match = find_match(
            cameras,
            images,
            point.pixel,
            track.box,
            sighting.stamp_ns,
            settings.match,
            track.mask,
            self._match,
        )
        return with_match(sighting, self._match, point.covariance)

    def _check_both_live(self, sighting: Sighting, images: list[GreyPyramid]) -> None:
        """A camera that repeats its picture, while the other's goes on, shows another moment."""
        last, self._pictures = self._pictures, [image.level(1) for image in images]
        repeats = [np.array_equal(*pair) for pair in zip(last, self._pictures, strict=False)]
        if sum(repeats) == 1:
            raise NoMatchError(f"the {sighting.views[repeats.index(True)].eye} picture is frozen")

    def _head_shift(self, rig: Rig | None, joints: Array | None) -> Array | None:
        """How far the head's turn since the last frame moves the target in the image."""
        if rig and joints is not None and self._joints is not None:
            with suppress(InputError):
                before, after = (rig.rig_from_camera(self.eye, at)[:3, :3] for at in (self._joints, joints))
                lens, centre = rig.lens(self.eye), np.array(self.track.centre)
                shift = lens.project(lens.unproject(centre) @ before.T @ after)[0] - centre
                return shift if np.isfinite(shift).all() else None
        return None
