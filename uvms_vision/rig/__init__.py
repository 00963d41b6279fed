"""The cameras, their housings and the head that carries them: the model, its kinematics and its TF tree."""

from uvms_vision.rig.model import BODY_FROM_OPTICAL, EYES, Eye, Rig

__all__ = ["BODY_FROM_OPTICAL", "EYES", "Eye", "Rig"]
