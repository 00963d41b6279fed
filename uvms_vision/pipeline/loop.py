"""Every stage in one process, joined as the nodes' topics join them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from uvms_vision.arrays import Array
from uvms_vision.head.gaze import STALLING, HeadCommand
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch
from uvms_vision.imaging.synchroniser import Synchroniser
from uvms_vision.mission.state import Decision
from uvms_vision.pipeline.head import HeadStage
from uvms_vision.pipeline.observation import Observation
from uvms_vision.pipeline.perception import Perception, PerceptionSettings
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.pipeline.surface import SurfaceSettings, SurfaceStage
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig import Rig


@dataclass(frozen=True, eq=False)
class LoopResult(Observation):
    head: HeadCommand | None = None
    surface: TargetSurface | None = None


class Loop:
    """Without `supervision`, whoever runs it flies the vehicle. Without `surface`, that is not measured."""

    def __init__(
        self,
        rig: Rig,
        supervision: SupervisionStage | None = None,
        settings: PerceptionSettings | None = None,
        surface: SurfaceSettings | None = None,
    ) -> None:
        self.perception, self.supervision = Perception(rig, settings), supervision
        self.head = HeadStage(rig) if rig.head else None
        self._synchroniser = Synchroniser(
            self.perception.eyes, rig.joint_names, self.perception.settings.sync
        )
        self._surface = SurfaceStage(surface) if surface else None
        self._rig, self._stillness = rig, StillnessWatch()

    def update(
        self, frames: Mapping[str, Frame], joints: Iterable[tuple[int, Array]], now: Now
    ) -> list[LoopResult]:
        """Take what the sensors have given since the last call. `joints` holds stamps and positions."""
        names, captures = self._rig.joint_names, []
        for stamp_ns, positions in joints:
            captures += self._synchroniser.add_joints(stamp_ns, names, positions.tolist())
            if self.supervision:
                self.supervision.add_joints(stamp_ns, names, positions.tolist(), now)
        for eye, frame in frames.items():
            captures += self._synchroniser.add_frame(eye, frame)
            if self.supervision and (still := self._stillness.check(eye, frame)):
                self.supervision.add_still_picture(still)
        return [self._act_on(seen, now) for seen in map(self.perception.observe, captures) if seen]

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

    def _act_on(self, seen: Observation, now: Now) -> LoopResult:
        command = self.head.update(seen.sighting, self._rig, now.steady) if self.head else None
        self.perception.is_head_stalled = bool(command and command.phase in STALLING)
        surface = self._surface.update(seen) if self._surface else None
        if self.supervision:
            self.supervision.add_range(seen.measurement, now)
            if command:
                self.supervision.add_head(command.phase, now)
            if surface:
                self.supervision.add_surface(surface)
        return LoopResult(**vars(seen), head=command, surface=surface)
