"""`target/track` in; `target/range`, `target/point` and the target's TF out."""

from __future__ import annotations

import sys

from rclpy.parameter import Parameter
from tf2_msgs.msg import TFMessage

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.errors import InputError
from uvms_vision.messages.target import (
    drift_from,
    fixed_transforms,
    sighting_from,
)
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.rig_input import LATCHED, RigInput
from uvms_vision.pipeline.outputs import RANGE_TOPICS, range_messages
from uvms_vision.pipeline.ranging import RangingStage
from uvms_vision.pipeline.settings import RangingNodeSettings, RigSettings
from uvms_vision.ranging import RangeStatus, RangingSettings
from uvms_vision.rig import Rig

_NORMAL = (RangeStatus.OK, RangeStatus.NO_TARGET, RangeStatus.BEARING_ONLY)


class RangingNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("ranging")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        self._stage: RangingStage = RangingStage(
            self.parameters.declare(RangingSettings(), lambda new: setattr(self._stage, "settings", new))
        )
        self._publish = self.outlets(RANGE_TOPICS)
        options = self.parameters.declare(RangingNodeSettings())
        self._fixed = self.publish_to(TFMessage, "/tf_static", LATCHED) if options.publish_rig_tf else None
        self._published_rig: Rig | None = None
        self._publish_fixed_frames()
        self.create_service(srv.SetTargetSize, "target/set_size", self._on_set_size)
        self.listen(msg.RigState, "rig/state", self._on_rig_state, LATCHED)
        self._tracks = self.listen(msg.TargetTrack, "target/track", self._on_track, options.queue).topic_name
        self.health.heard(self._tracks)

    def _publish_fixed_frames(self) -> None:
        """Again whenever camera_info has changed the rig, because it may place the cameras."""
        if self._fixed and self._rig.rig is not self._published_rig:
            self._published_rig = self._rig.rig
            transforms = fixed_transforms(self._rig.rig, self._rig.prefix)
            self._fixed.publish(build(TFMessage, {"transforms": transforms}))

    def _on_set_size(
        self, request: srv.SetTargetSize.Request, response: srv.SetTargetSize.Response
    ) -> object:
        try:
            size = self._stage.settings.updated({"target_size": request.size}).target_size
            response.success = self.set_parameters([Parameter("target_size", value=size)])[0].successful
        except InputError as error:
            response.message = str(error)
        return response

    def _on_rig_state(self, state: msg.RigState) -> None:
        self._stage.drift = drift_from(state)
        self._rig.set_rectified(state.rectified)

    def _on_track(self, track: msg.TargetTrack) -> None:
        self.health.heard(self._tracks)
        self._publish_fixed_frames()
        result = self._stage.update(sighting_from(track, self._rig.joint_names), self._rig.rig)
        self._publish(range_messages(result, self._rig.prefix))
        if result.status == RangeStatus.NO_CALIBRATION:
            self.health.fault("no range", result.reason)
        self.health.summary = result.reason or f"{result.range:.3f} m, give or take {result.range_sigma:.3f}"
        self.health.is_degraded = result.status not in _NORMAL


def main() -> int:
    return run(RangingNode)


if __name__ == "__main__":
    sys.exit(main())
