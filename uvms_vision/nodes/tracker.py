"""Images, joints and the operator's box in; `target/track` out."""

from __future__ import annotations

import math
import sys
from collections import deque
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Image

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.errors import InputError
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.messages.detections import DETECTIONS, candidates_from, eye_of, stamp_of
from uvms_vision.messages.target import (
    header_fields,
    rig_state_fields,
    selection_fields,
    selection_from,
    track_fields,
)
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.capture_input import CaptureInput
from uvms_vision.nodes.support.message_builder import build, image_message
from uvms_vision.nodes.support.rig_input import LATCHED, RigInput
from uvms_vision.pipeline.settings import RigSettings, TrackerNodeSettings
from uvms_vision.pipeline.tracking import TrackingStage
from uvms_vision.ranging.sighting import IDLE, Selection, Sighting
from uvms_vision.stereo.drawing import draw_sighting
from uvms_vision.stereo.tracker import StereoSettings

_DRIFT_ANGLES = ("pitch", "roll", "vergence", "vergence_sigma")
_HEAD_START = 0.003
"""Seconds for which ranging and the head have the cores, before the filter catches up."""


class TrackerNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        source = self.parameters.declare(RigSettings())
        options = self.parameters.declare(TrackerNodeSettings())
        inputs, self._detection_score = options.input, options.detection_score
        settings = self.parameters.declare(StereoSettings(), self._on_settings)
        self._rig = RigInput(self, source) if source.rig else None
        self._stage = stage = TrackingStage(
            self._rig.rig if self._rig else None, settings, inputs.read_masks()
        )
        self._tracker, self._stamp_ns, self._drift = stage.tracker, 0, stage.drift
        self._echoes: deque[msg.Selection] = deque(maxlen=16)

        self._tracks = self.publish_to(msg.TargetTrack, "target/track")
        self._pictures = self.publish_to(Image, "target/debug_image", 2)
        self._selections = self.publish_to(msg.Selection, "target/selection")
        self._rig_states = self.publish_to(msg.RigState, "rig/state", LATCHED)
        self._publish_drift(0)
        self.listen(msg.Selection, "target/selection", self._on_selection)
        self.listen_if_installed(DETECTIONS, "target/detections", self._on_detections, sensor_qos(1))
        self.create_service(srv.SelectTarget, "target/select", self._on_select)
        self.create_service(srv.ReleaseTarget, "target/release", self._on_release)
        self._captures = CaptureInput(
            self,
            self._tracker.eyes,
            stage.joint_names,
            inputs,
            settings.sync,
            self._process,
            stage.synchroniser,
        )

    def work(self, executor: SingleThreadedExecutor) -> None:
        super().work(executor)
        if self._tracker.is_behind and not self._deferred:
            executor.spin_once(timeout_sec=_HEAD_START)
            with self.health.guarding("a frame"):
                self._tracker.catch_up()

    def _on_settings(self, settings: StereoSettings) -> None:
        self._stage.configure(settings)

    def _on_select(self, request: srv.SelectTarget.Request, response: srv.SelectTarget.Response) -> object:
        try:
            self._announce(self._tracker.select(selection_from(request.stamp, request.eye, request.box)))
            response.success = True
        except InputError as error:
            self.health.fault("selection refused", str(error))
            response.message = str(error)
        return response

    def _on_release(self, _: object, response: srv.ReleaseTarget.Response) -> object:
        response.released = self._tracker.release()
        self._announce(None)
        return response

    def _announce(self, selection: Selection | None) -> None:
        """Put what a service did on the topic, so that a recording holds it."""
        self._echoes.append(build(msg.Selection, selection_fields(selection, self._stamp_ns)))
        self._selections.publish(self._echoes[-1])

    def _on_selection(self, message: msg.Selection) -> None:
        if message in self._echoes:
            self._echoes.remove(message)
        elif message.release:
            self._tracker.release()
        else:
            self._tracker.select(selection_from(message.header.stamp, message.eye, message.box))

    def _on_detections(self, message: Any) -> None:
        """A detector never takes a target away: neither the pilot's, nor the last one that it gave."""
        found = [one for one in candidates_from(message) if one.score >= self._detection_score]
        if found and self._tracker.is_free:
            eye = eye_of(message, self._captures.frame_ids)
            self._announce(self._tracker.select(Selection(found[0].box, eye, stamp_of(message))))

    def _process(self, captures: list[Capture]) -> None:
        for capture in captures:
            if sighting := self._stage.update(capture, self._rig.rig if self._rig else None):
                self._stamp_ns = sighting.stamp_ns
                self._publish(capture, sighting)
                self._report(sighting)

    def _publish(self, capture: Capture, sighting: Sighting) -> None:
        if self._stage.drift != self._drift:
            self._drift = self._stage.drift
            self._publish_drift(sighting.stamp_ns)
        frames = self._captures.frame_ids
        self._tracks.publish(build(msg.TargetTrack, track_fields(sighting, frames, self._stage.joint_names)))
        if self._pictures.get_subscription_count():
            picture = draw_sighting(capture, sighting, self._tracker.track)
            self._pictures.publish(
                image_message(picture, header_fields(sighting.stamp_ns, frames[sighting.lead.eye]))
            )

    def _publish_drift(self, stamp_ns: int) -> None:
        rectified = bool(self._rig and self._rig.is_rectified)
        self._rig_states.publish(build(msg.RigState, rig_state_fields(stamp_ns, rectified, self._drift)))

    def _report(self, sighting: Sighting) -> None:
        for subject, cause in self._stage.faults(sighting):
            self.health.fault(subject, cause)
        self.health.summary = "; ".join(filter(None, [sighting.state, sighting.mismatch]))
        self.health.is_degraded = self.health.summary not in (IDLE, "tracking")
        if warning := self._stage.drift_warning:
            self.health.warn(warning, "drift")
        if self._rig and self._rig.warning:
            self.health.warn(self._rig.warning)
        angles = zip(_DRIFT_ANGLES, (*self._drift.turn, self._drift.vergence_sigma), strict=True)
        self.health.values = {
            "target_id": sighting.target_id,
            "confidence": f"{sighting.lead.confidence:.2f}",
            **{f"drift_{name}_degrees": f"{math.degrees(angle):.3f}" for name, angle in angles},
            "drift_tie_points": self._drift.tie_points,
        }


def main() -> int:
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
