"""Particle tracking velocimetry: finding particles, linking them, and the water's motion."""

from uvms_vision.ptv.alignment import align
from uvms_vision.ptv.current import Current, CurrentMeter, CurrentSettings, CurrentStatus
from uvms_vision.ptv.detection import FindSettings, ParticleFinder, Particles
from uvms_vision.ptv.field import VelocityField, velocity_field
from uvms_vision.ptv.linking.linker import Linker, LinkSettings
from uvms_vision.ptv.matching import MatchSettings, match_particles

__all__ = [
    "Current",
    "CurrentMeter",
    "CurrentSettings",
    "CurrentStatus",
    "FindSettings",
    "LinkSettings",
    "Linker",
    "MatchSettings",
    "ParticleFinder",
    "Particles",
    "VelocityField",
    "align",
    "match_particles",
    "velocity_field",
]
