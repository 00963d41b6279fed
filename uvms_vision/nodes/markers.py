"""Images and joints in; `markers`, a TF for each marker and a debug image out."""

from __future__ import annotations

import sys

from sensor_msgs.msg import Image

import uvms_vision.msg as msg
from uvms_vision.errors import InputError
from uvms_vision.head.gaze import STALLING
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io.marker_sets import make_finder
from uvms_vision.markers import Marker, MarkerSettings
from uvms_vision.markers.drawing import draw_capture
from uvms_vision.messages.target import drift_from, header_fields
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.capture_input import CaptureInput
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import image_message
from uvms_vision.nodes.support.rig_input import LATCHED, RigInput
from uvms_vision.pipeline.outputs import MARKER_TOPICS, MeasuredFrames, marker_messages
from uvms_vision.pipeline.settings import MarkerNodeSettings, RigSettings
from uvms_vision.rig.drift import Drift, corrected


class MarkerNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("markers")
        source = self.parameters.declare(RigSettings())
        self._settings = settings = self.parameters.declare(MarkerNodeSettings())
        self._on_settings(self.parameters.declare(MarkerSettings(), self._on_settings))
        self._rig, self._prefix = RigInput(self, source) if source.rig else None, source.frame_prefix
        eyes = list(self._rig.rig.eyes) if self._rig else ["left"]
        if settings.eyes != "both":
            if self._rig and settings.eyes not in eyes:
                raise InputError(f"eyes: the rig has no {settings.eyes} camera")
            eyes = [settings.eyes]
        joint_names = self._rig.joint_names if self._rig else ()

        self._publish, self._frames = self.outlets(MARKER_TOPICS), MeasuredFrames(self._prefix)
        self._pictures = self.publish_to(Image, "markers/debug_image", 2)
        self._captures = CaptureInput(self, eyes, joint_names, settings.input, settings.sync, self._process)
        self._drift, self._is_head_stalled = Drift(), False
        self.listen(msg.RigState, "rig/state", self._on_rig_state, LATCHED)
        self._head = Inbox(self, msg.HeadState, "head/state", self._on_head, sensor_qos(1))

    def _on_settings(self, settings: MarkerSettings) -> None:
        self._finder = make_finder(settings)

    def _on_rig_state(self, state: msg.RigState) -> None:
        self._drift = drift_from(state)

    def _on_head(self, state: msg.HeadState) -> None:
        self._is_head_stalled = state.phase in STALLING

    def _process(self, capture: Capture) -> None:
        self._head.empty()
        rig, stamp_ns = corrected(self._rig.rig, self._drift) if self._rig else None, capture.stamp_ns
        markers = self._finder.find_in(Capture(capture.frames) if self._is_head_stalled else capture, rig)
        frames = self._captures.frame_ids
        messages = self._frames.with_withdrawals(marker_messages(stamp_ns, markers, self._prefix, frames))
        self._publish(each for each in messages if self._settings.publish_marker_tf or each[0] != "/tf")
        if self._pictures.get_subscription_count():
            header = header_fields(stamp_ns, frames[min(capture.frames)])
            self._pictures.publish(image_message(draw_capture(capture, markers, rig), header))
        self._report(markers)

    def _report(self, markers: list[Marker]) -> None:
        troubles = [f"no pose: {marker.reason}" for marker in markers if marker.pose is None]
        troubles += [f"{marker.name} is in view more than once" for marker in markers if marker.duplicate]
        self.health.summary = "; ".join([f"{len(markers)} in view", *dict.fromkeys(troubles)])
        self.health.is_degraded = bool(troubles)
        self.health.values = {"ambiguous": ", ".join(marker.name for marker in markers if marker.ambiguous)}


def main() -> int:
    return run(MarkerNode)


if __name__ == "__main__":
    sys.exit(main())
