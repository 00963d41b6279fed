"""A replay's settings are the parameters of the nodes that it stands in for, so one file serves both."""

from dataclasses import dataclass, field, fields
from pathlib import Path

from uvms_vision.io.documents import read_node_settings
from uvms_vision.markers import MarkerSettings
from uvms_vision.pipeline.perception import PerceptionSettings
from uvms_vision.pipeline.settings import (
    MarkerNodeSettings,
    RigSettings,
    TrackerNodeSettings,
)
from uvms_vision.pipeline.surface import SurfaceGroup
from uvms_vision.settings import AnySettings, Settings


@dataclass(frozen=True)
class MarkerParameters(MarkerSettings, MarkerNodeSettings, RigSettings):
    pass


@dataclass(frozen=True)
class ReplaySettings(PerceptionSettings, SurfaceGroup, RigSettings, TrackerNodeSettings):
    markers: MarkerParameters = field(default_factory=MarkerParameters)


def read_replay_settings(path: Path | None) -> ReplaySettings:
    if path is None:
        return ReplaySettings()
    return read_node_settings(path, ReplaySettings(), ["tracker", "ranging"], groups=["markers", "surface"])


def part_of(settings: Settings, kind: type[AnySettings]) -> AnySettings:
    """What `settings` inherits from `kind`."""
    return kind(**{one.name: getattr(settings, one.name) for one in fields(kind)})
