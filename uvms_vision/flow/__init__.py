"""How the picture moves from one frame to the next."""

from uvms_vision.flow.lucas_kanade import MeanFlow
from uvms_vision.flow.motion import Motion, MotionSource
from uvms_vision.flow.scene import SceneFlow

__all__ = ["MeanFlow", "Motion", "MotionSource", "SceneFlow"]
