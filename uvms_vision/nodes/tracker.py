"""Images, joints and the operator's box in; the target's track, range, TF and surface out."""

from __future__ import annotations

import math
import sys
from collections import deque
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import Image
from std_msgs.msg import Float64
from tf2_msgs.msg import TFMessage

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.errors import InputError
from uvms_vision.head.gaze import STALLING
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.messages.detections import candidates_from, eye_of, stamp_of
from uvms_vision.messages.target import (
    fixed_transforms,
    header_fields,
    rig_state_fields,
    selection_fields,
    selection_from,
    track_fields,
)
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.capture_input import CaptureInput
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import build, image_message
from uvms_vision.nodes.support.rig_input import LATCHED, RigInput
from uvms_vision.pipeline import Observation, Perception, PerceptionSettings
from uvms_vision.pipeline.outputs import RANGE_TOPICS, SURFACE_TOPICS, TargetMessages
from uvms_vision.pipeline.settings import RigSettings, TrackerNodeSettings
from uvms_vision.pipeline.surface import SurfaceGroup, SurfaceSettings, SurfaceStage
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.stereo.drawing import draw_sighting

_DRIFT_ANGLES = ("pitch", "roll", "vergence", "vergence_sigma")
_NORMAL = (RangeStatus.OK, RangeStatus.NO_TARGET, RangeStatus.BEARING_ONLY)
_SECTIONS = {
    "ranging": {},
    "surface": {key: f"surface.{key}" for key in (*SurfaceSettings().rules(), *SurfaceSettings.removed)},
}


class TrackerNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("tracker", _SECTIONS)
        source = self.parameters.declare(RigSettings())
        self._options = options = self.parameters.declare(TrackerNodeSettings())
        settings = self.parameters.declare(PerceptionSettings(), self._on_settings)
        self._surface = SurfaceStage(self.parameters.declare(SurfaceGroup(), self._on_surface).surface)
        self._rig, self._prefix = RigInput(self, source) if source.rig else None, source.frame_prefix
        self._perception = Perception(
            self._rig.rig if self._rig else None, settings, options.input.read_masks()
        )
        self._joint_names = self._rig.joint_names if self._rig else ()
        self._echoes: deque[msg.Selection] = deque(maxlen=16)

        self._tracks = self.publish_to(msg.TargetTrack, "target/track")
        self._publish, self._messages = (
            self.outlets(RANGE_TOPICS | SURFACE_TOPICS),
            TargetMessages(self._prefix),
        )
        self._sizes, self._published_size = self.publish_to(Float64, "target/size", LATCHED), math.nan
        self._pictures = self.publish_to(Image, "target/debug_image", 2)
        self._selections = self.publish_to(msg.Selection, "target/selection")
        self._rig_states = self.publish_to(msg.RigState, "rig/state", LATCHED)
        self._fixed = self.publish_to(TFMessage, "/tf_static", LATCHED) if options.publish_rig_tf else None
        self._publish_rig(0, self._perception.rig, Drift())
        self.listen(msg.Selection, "target/selection", self._on_selection)
        self.listen_for_detections("target/detections", self._on_detections)
        self._head = Inbox(self, msg.HeadState, "head/state", self._on_head, sensor_qos(1))
        self.create_service(srv.SelectTarget, "target/select", self._on_select)
        self.create_service(srv.ReleaseTarget, "target/release", self._on_release)
        self.create_service(srv.SetTargetSize, "target/set_size", self._on_set_size)
        self._captures = CaptureInput(
            self, self._perception.eyes, self._joint_names, options.input, settings.sync, self._on_capture
        )

    def work(self, executor: SingleThreadedExecutor) -> None:
        """The parameter and the topic show the width that is in force, which goes with its target."""
        super().work(executor)
        rig, size = self._perception.rig, self._perception.settings.target_size
        if size != self._published_size and rig and not rig.is_stereo:
            self._published_size = size
            self.set_parameters([Parameter("target_size", value=size)])
            self._sizes.publish(Float64(data=size))

    def finish(self) -> None:
        self._publish(
            message for message in self._messages.of_range(Measurement(0, 0)) if message[0] == "/tf"
        )

    def _on_settings(self, settings: PerceptionSettings) -> None:
        self._perception.settings, self._captures.synchroniser.settings = settings, settings.sync

    def _on_surface(self, settings: SurfaceGroup) -> None:
        self._surface.settings = settings.surface

    def _on_head(self, state: msg.HeadState) -> None:
        self._perception.is_head_stalled = state.phase in STALLING

    def _on_set_size(
        self, request: srv.SetTargetSize.Request, response: srv.SetTargetSize.Response
    ) -> object:
        try:
            size = self._perception.settings.updated({"target_size": request.size}).target_size
            response.success = self.set_parameters([Parameter("target_size", value=size)])[0].successful
        except InputError as error:
            response.message = str(error)
        return response

    def _on_select(self, request: srv.SelectTarget.Request, response: srv.SelectTarget.Response) -> object:
        try:
            self._announce(
                self._perception.select_at(selection_from(request.stamp, request.eye, request.box))
            )
            response.success = True
        except InputError as error:
            self.health.fault("selection refused", str(error))
            response.message = str(error)
        return response

    def _on_release(self, _: object, response: srv.ReleaseTarget.Response) -> object:
        response.released = self._perception.release()
        self._announce(None)
        return response

    def _announce(self, selection: Selection | None) -> None:
        """Put what a service did on the topic, so that a recording holds it."""
        self._echoes.append(
            build(msg.Selection, selection_fields(selection, self._perception.history.newest_ns or 0))
        )
        self._selections.publish(self._echoes[-1])

    def _on_selection(self, message: msg.Selection) -> None:
        if message in self._echoes:
            self._echoes.remove(message)
        elif message.release:
            self._perception.release()
        else:
            self._perception.select_at(selection_from(message.header.stamp, message.eye, message.box))

    def _on_detections(self, message: Any) -> None:
        """A detector never takes a target away: neither the pilot's, nor the last one that it gave."""
        found = [one for one in candidates_from(message) if one.score >= self._options.detection_score]
        if found and self._perception.is_free:
            eye = eye_of(message, self._captures.frame_ids)
            self._announce(self._perception.select_at(Selection(found[0].box, eye, stamp_of(message))))

    def _on_capture(self, capture: Capture) -> None:
        self._head.empty()
        self._perception.rig = self._rig.rig if self._rig else None
        if (seen := self._perception.observe(capture)) is None:
            return
        sighting, frames = seen.sighting, self._captures.frame_ids
        if (self._perception.rig, seen.drift) != self._published_rig:
            self._publish_rig(sighting.stamp_ns, seen.rig, seen.drift)
        if seen.rig:
            self._publish(self._messages.of_range(seen.measurement))
        self._tracks.publish(build(msg.TargetTrack, track_fields(sighting, frames, self._joint_names)))
        # What takes longer comes after the range has gone out.
        if self._options.measure_surface and (surface := self._surface.update(seen)):
            self._publish(self._messages.of_surface(surface))
        if self._pictures.get_subscription_count():
            header = header_fields(sighting.stamp_ns, frames[sighting.lead.eye])
            self._pictures.publish(image_message(draw_sighting(capture, sighting, seen.track), header))
        self._report(seen)

    def _publish_rig(self, stamp_ns: int, corrected: Rig | None, drift: Drift) -> None:
        self._published_rig = self._perception.rig, drift
        rectified = bool(self._rig and self._rig.is_rectified)
        self._rig_states.publish(build(msg.RigState, rig_state_fields(stamp_ns, rectified, drift)))
        if self._fixed and corrected:
            self._fixed.publish(build(TFMessage, {"transforms": fixed_transforms(corrected, self._prefix)}))

    def _report(self, seen: Observation) -> None:
        for subject, cause in seen.faults():
            self.health.fault(subject, cause)
        ranged = seen.measurement
        outcome = ranged.reason or f"{ranged.range:.3f} m, give or take {ranged.range_sigma:.3f}"
        self.health.summary = f"{seen.state}; {outcome}" if seen.rig and ranged.ray else seen.state
        self.health.is_degraded = (
            ranged.status not in _NORMAL if seen.rig else seen.state in ("uncertain", "lost")
        )
        for subject, warning in {"drift": seen.drift.warning, "rig": self._rig and self._rig.warning}.items():
            if warning:
                self.health.warn(warning, subject)
        angles = zip(_DRIFT_ANGLES, (*seen.drift.turn, seen.drift.vergence_sigma), strict=True)
        self.health.values = {
            "target_id": seen.sighting.target_id,
            "confidence": f"{seen.sighting.lead.confidence:.2f}",
            **{f"drift_{name}_degrees": f"{math.degrees(angle):.3f}" for name, angle in angles},
            "drift_tie_points": seen.drift.tie_points,
        }


def main() -> int:
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
