"""How the picture moves from one frame to the next."""

from uvms_vision.flow.camera_motion.kalman_motion import KalmanMotion
from uvms_vision.flow.camera_motion.lucas_kanade import MeanFlow
from uvms_vision.flow.camera_motion.motion import Motion, MotionSource
from uvms_vision.flow.camera_motion.scene_flow import SceneFlow
from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.flow.kalman import KalmanFlow
from uvms_vision.flow.kalman_settings import FlowSettings

__all__ = [
    "FlowEstimate",
    "FlowSettings",
    "KalmanFlow",
    "KalmanMotion",
    "MeanFlow",
    "Motion",
    "MotionSource",
    "SceneFlow",
]
