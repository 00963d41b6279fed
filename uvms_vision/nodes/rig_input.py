"""A node's rig: read from its file, with any lenses that the file leaves to camera_info."""

from __future__ import annotations

from functools import partial

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo

from uvms_vision.errors import InputError
from uvms_vision.io.calibration import calibration_key, lens_from_camera_info
from uvms_vision.io.rig_file import read_rig, shipped_rigs
from uvms_vision.nodes.base import VisionNode, sensor_qos
from uvms_vision.nodes.settings import RigSettings

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class RigInput:
    """`rig` is replaced whenever a lens changes, so read it afresh for each message."""

    def __init__(self, node: VisionNode, settings: RigSettings) -> None:
        if not settings.rig:
            raise InputError(f"rig: give a rig file, or one of {', '.join(shipped_rigs())}")
        self.rig = read_rig(settings.rig)
        self.prefix = settings.frame_prefix
        self.joint_names = self.rig.joint_names
        self._calibrations: dict[str, object] = {}
        for name, eye in self.rig.eyes.items():
            if eye.lens is None:
                node.listen(CameraInfo, f"{name}/camera_info", partial(self._on_info, name), sensor_qos(1))

    def _on_info(self, eye: str, info: CameraInfo) -> None:
        """The latest one holds, whatever its stamp."""
        calibration = calibration_key(info)
        if calibration != self._calibrations.get(eye):
            # A refused calibration must not leave the old one in use.
            self.rig, self._calibrations[eye] = self.rig.with_lens(eye, None), None
            self.rig = self.rig.with_lens(eye, lens_from_camera_info(info))
            self._calibrations[eye] = calibration
