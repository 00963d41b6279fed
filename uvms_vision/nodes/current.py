"""Images and joints in; `water/velocity` out."""

from __future__ import annotations

import sys
from functools import partial

import numpy as np
from sensor_msgs.msg import JointState

import uvms_vision.msg as msg
from uvms_vision.frames import Frame
from uvms_vision.io.image_files import read_mask
from uvms_vision.io.messages import nanoseconds
from uvms_vision.io.water_messages import water_velocity_fields
from uvms_vision.links import RIG_FRAME
from uvms_vision.nodes.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.building import build
from uvms_vision.nodes.image_input import ImageInput
from uvms_vision.nodes.rig_input import RigInput
from uvms_vision.nodes.settings import RigSettings, TrackerNodeSettings
from uvms_vision.ptv import Current, CurrentMeter, CurrentSettings, CurrentStatus
from uvms_vision.tracking.synchroniser import Capture, Synchroniser

_JOINT_QUEUE = 500


class CurrentNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("current")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        inputs = self.parameters.declare(TrackerNodeSettings()).input
        paths = {"left": inputs.left_mask, "right": inputs.right_mask}
        self._masks = {eye: read_mask(path) for eye, path in paths.items() if path}
        settings = self.parameters.declare(CurrentSettings(), self._on_settings)
        self._synchroniser = Synchroniser(list(self._rig.rig.eyes), self._rig.joint_names)
        self._on_settings(settings)

        self._velocities = self.publish_to(msg.WaterVelocity, "water/velocity")
        for eye in self._rig.rig.eyes:
            ImageInput(self, eye, inputs, partial(self._on_frame, eye))
        if self._rig.joint_names:
            self.listen(
                JointState, "joint_states", self._on_joints, sensor_qos(_JOINT_QUEUE, inputs.reliable)
            )

    def _on_settings(self, settings: CurrentSettings) -> None:
        self._meter = CurrentMeter(self._rig.rig, settings, self._masks)
        self._synchroniser.settings = settings.sync

    def _on_frame(self, eye: str, frame: Frame) -> None:
        self._process(self._synchroniser.add_frame(eye, frame))

    def _on_joints(self, message: JointState) -> None:
        stamp_ns = nanoseconds(message.header.stamp)
        self._process(self._synchroniser.add_joints(stamp_ns, message.name, message.position))

    def _process(self, captures: list[Capture]) -> None:
        if not self._velocities.get_subscription_count():
            self.health.summary, self.health.is_degraded = "idle: nothing listens", False
            return
        self._meter.rig = self._rig.rig
        for capture in captures:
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
