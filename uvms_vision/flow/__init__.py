"""How the picture moves from one frame to the next."""

from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.flow.kalman import KalmanFlow
from uvms_vision.flow.kalman_motion import KalmanMotion
from uvms_vision.flow.kalman_settings import FlowSettings
from uvms_vision.flow.lucas_kanade import MeanFlow
from uvms_vision.flow.motion import Motion, MotionSource
from uvms_vision.flow.scene import SceneFlow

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
