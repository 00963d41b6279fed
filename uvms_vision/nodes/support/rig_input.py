"""A node's rig: read from its file, with any lenses that the file leaves to camera_info."""

from __future__ import annotations

from functools import partial

from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo

from uvms_vision.errors import InputError
from uvms_vision.io.rigs.info_rig import InfoRig
from uvms_vision.io.rigs.rig_file import read_rig, shipped_rigs
from uvms_vision.messages.topics import is_rectified
from uvms_vision.nodes.support.base import VisionNode, sensor_qos
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.rig import Rig

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DOUBT_PERIOD = 1.0  # s


class RigInput:
    """`rig` is replaced whenever a lens changes, so read it afresh for each message."""

    def __init__(self, node: VisionNode, settings: RigSettings) -> None:
        if not settings.rig:
            raise InputError(f"rig: give a rig file, or one of {', '.join(shipped_rigs())}")
        self._node, self._settings = node, settings
        self.warning = ""
        self.prefix = settings.frame_prefix
        self.is_rectified = is_rectified(node.resolve_topic_name("left/image_raw")) or settings.rectified
        self._completed = self._read()
        self.joint_names = self.rig.joint_names
        if self._completed.eyes or self.rig.doubts:
            node.create_timer(
                _DOUBT_PERIOD, self._voice_doubts, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )
        for eye in self._completed.eyes:
            # Some drivers repeat their calibration, and some send it once, latched.
            for qos in (sensor_qos(1), LATCHED):
                node.listen(CameraInfo, f"{eye}/camera_info", partial(self._on_info, eye), qos)

    @property
    def rig(self) -> Rig:
        return self._completed.rig

    def _read(self) -> InfoRig:
        """A topic's name chooses between a calibration's raw and rectified cameras, but refuses none."""
        try:
            rig = read_rig(self._settings.rig, rectified=self.is_rectified)
        except InputError:
            if self._settings.rectified or not self.is_rectified:
                raise
            rig = read_rig(self._settings.rig)
            if any(eye.lens for eye in rig.eyes.values()):
                self.warning = (
                    "the images are rectified; ranges hold only if the rig was calibrated on such images"
                )
                self._node.get_logger().warning(self.warning)
        for note in rig.notes:
            self._node.get_logger().info(note)
        return InfoRig(rig, rectified=self.is_rectified)

    def _on_info(self, eye: str, info: CameraInfo) -> None:
        """The latest one holds, whatever its stamp."""
        self._completed.update(eye, info)

    def _voice_doubts(self) -> None:
        for doubt in self.rig.doubts:
            self._node.health.warn(doubt)
