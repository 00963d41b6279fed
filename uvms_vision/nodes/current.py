"""Images and joints in; `water/velocity` out."""

from __future__ import annotations

import sys

import numpy as np

import uvms_vision.msg as msg
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.messages.water import water_velocity_fields
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.capture_input import CaptureInput
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.rig_input import RigInput
from uvms_vision.pipeline.settings import RigSettings, TrackerNodeSettings
from uvms_vision.ptv import Current, CurrentMeter, CurrentSettings, CurrentStatus
from uvms_vision.rig.tf_tree import RIG_FRAME


class CurrentNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("current")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        inputs = self.parameters.declare(TrackerNodeSettings()).input
        self._masks = inputs.read_masks()
        settings = self.parameters.declare(CurrentSettings(), self._on_settings)
        self._velocities = self.publish_to(msg.WaterVelocity, "water/velocity")
        eyes, joint_names = list(self._rig.rig.eyes), self._rig.joint_names
        self._captures = CaptureInput(self, eyes, joint_names, inputs, settings.sync, self._process)
        self._on_settings(settings)

    def _on_settings(self, settings: CurrentSettings) -> None:
        self._meter = CurrentMeter(self._rig.rig, settings, self._masks)
        self._captures.synchroniser.settings = settings.sync

    def _process(self, capture: Capture) -> None:
        if not self._velocities.get_subscription_count():
            self.health.summary, self.health.is_degraded = "idle: nothing listens", False
            return
        self._meter.rig = self._rig.rig
        current = self._meter.update(capture)
        fields = water_velocity_fields(current, self._rig.prefix + RIG_FRAME)
        self._velocities.publish(build(msg.WaterVelocity, fields))
        self._report(current)

    def _report(self, current: Current) -> None:
        if current.status == CurrentStatus.NO_CALIBRATION:
            self.health.fault("no velocity", current.reason)
        velocity = current.velocity
        self.health.summary = current.reason if velocity is None else f"{np.linalg.norm(velocity):.3f} m/s"
        self.health.is_degraded = velocity is None
        self.health.values = {"particles": current.particles}


def main() -> int:
    return run(CurrentNode)


if __name__ == "__main__":
    sys.exit(main())
