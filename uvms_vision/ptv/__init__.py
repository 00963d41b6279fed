"""Particle tracking velocimetry: finding particles, linking them, and the water's motion."""

from uvms_vision.ptv.linker import Linker, LinkSettings

__all__ = ["LinkSettings", "Linker"]
