"""Every stage in one process, joined as the nodes' topics join them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from uvms_vision.arrays import Array
from uvms_vision.head.gaze import HeadCommand
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.mission.state import Decision
from uvms_vision.pipeline.head import HeadStage
from uvms_vision.pipeline.ranging import RangingStage
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.pipeline.surface import SurfaceStage
from uvms_vision.pipeline.tracking import TrackingStage
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig import Rig
from uvms_vision.stereo.tracker import StereoSettings


@dataclass(frozen=True, eq=False)
class LoopResult:
    capture: Capture
    sighting: Sighting
    measurement: Measurement
    head: HeadCommand | None
    surface: TargetSurface | None = None


class Loop:
    """Without `supervision`, whoever runs it flies the vehicle."""

    def __init__(
        self, rig: Rig, supervision: SupervisionStage | None = None, tracking: StereoSettings | None = None
    ) -> None:
        self.tracking, self.ranging = TrackingStage(rig, tracking), RangingStage()
        self.head = HeadStage(rig) if rig.head else None
        self.supervision = supervision
        self.surface: SurfaceStage | None = None
        """Runs only if it is set, as its node does only if it is launched."""
        self._rig, self._stillness = rig, StillnessWatch()

    def update(
        self, frames: Mapping[str, Frame], joints: Iterable[tuple[int, Array]], now: Now
    ) -> list[LoopResult]:
        """Take what the sensors have given since the last call. `joints` holds stamps and positions."""
        names, captures = self._rig.joint_names, []
        for stamp_ns, positions in joints:
            captures += self.tracking.synchroniser.add_joints(stamp_ns, names, positions.tolist())
            if self.supervision:
                self.supervision.add_joints(stamp_ns, names, positions.tolist(), now)
        for eye, frame in frames.items():
            captures += self.tracking.synchroniser.add_frame(eye, frame)
            if self.supervision and (still := self._stillness.check(eye, frame)):
                self.supervision.add_still_picture(still)
        return list(self._results(captures, now))

    def add_attitude(self, stamp_ns: int, quaternion: Sequence[float], now: Now) -> None:
        if self.head:
            self.head.attitudes.add(stamp_ns, quaternion)
        if self.supervision:
            self.supervision.add_attitude(stamp_ns, quaternion, now)

    def add_markers(self, stamp_ns: int, seen: Mapping[str, Measurement], now: Now) -> None:
        if self.head:
            self.head.add_markers(seen)
        if self.supervision:
            self.supervision.add_markers(stamp_ns, seen, now)

    def decide(self, now: Now) -> Decision:
        """After the operator's input for this moment."""
        assert self.supervision
        decision = self.supervision.supervisor.decide(now.steady)
        if self.head:
            self.head.obey(decision.aim, decision.marker, now.steady)
        return decision

    def _results(self, captures: list[Capture], now: Now) -> Iterator[LoopResult]:
        for capture in captures:
            if sighting := self.tracking.update(capture, self._rig):
                measurement = self.ranging.update(sighting, self._rig)
                command = self.head.update(sighting, self._rig, now.steady) if self.head else None
                if self.supervision:
                    self.supervision.add_range(measurement, now)
                if self.supervision and command:
                    self.supervision.add_head(command.phase, now)
                surface = None
                if self.surface:
                    surface = self.surface.offer(capture, sighting, measurement, self._rig)
                if self.supervision and surface:
                    self.supervision.add_surface(surface)
                yield LoopResult(capture, sighting, measurement, command, surface=surface)
