"""A replay's settings are the parameters of the nodes that it stands in for, so one file serves both."""

from dataclasses import dataclass, fields
from pathlib import Path

from uvms_vision.io.documents import read_node_settings
from uvms_vision.nodes.settings import RangingNodeSettings, RigSettings, TrackerNodeSettings
from uvms_vision.ranging import RangingSettings
from uvms_vision.settings import AnySettings
from uvms_vision.tracking.stereo import StereoSettings

NODES = ("tracker", "ranging")


@dataclass(frozen=True)
class ReplaySettings(StereoSettings, RangingSettings, RigSettings, TrackerNodeSettings, RangingNodeSettings):
    def part(self, kind: type[AnySettings]) -> AnySettings:
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})


def read_replay_settings(path: Path | None) -> ReplaySettings:
    return read_node_settings(path, ReplaySettings(), NODES) if path else ReplaySettings()
