"""Everything that decides a replay's results. It can be sent to another process or computer."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.io.bags.layout import storage_files
from uvms_vision.io.text import naming
from uvms_vision.markers import MarkerSet, MarkerSettings
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.optics import Lens
from uvms_vision.pipeline.perception import PerceptionSettings
from uvms_vision.pipeline.surface import SurfaceSettings
from uvms_vision.rig import EYES, Rig
from uvms_vision.settings import Rule
from uvms_vision.version import VERSION


@dataclass(frozen=True)
class TopicChoice:
    """Topics that are named, not searched for. Each field is an option of the command."""

    left: str | None = None
    right: str | None = None
    left_info: str | None = None
    right_info: str | None = None
    joints: str | None = None
    selections: str | None = None


@dataclass(frozen=True, eq=False)
class MarkerSearch:
    """Any file that the settings name is already read, into `expected`."""

    settings: MarkerSettings = field(default_factory=MarkerSettings)
    expected: MarkerSet = field(default_factory=MarkerSet)
    eyes: tuple[str, ...] = EYES


@dataclass(frozen=True)
class SourceFiles:
    """Says that a job's `bag` is the left camera's image, folder or video."""

    right: Path | None = None
    side_by_side: bool = False
    fps: float | None = None


@dataclass(frozen=True, eq=False)
class Job:
    bag: Path
    out: Path
    rig: Rig | None = None
    """Without one, the left images are tracked in pixels only."""
    settings: PerceptionSettings = field(default_factory=PerceptionSettings)
    surface: SurfaceSettings = field(default_factory=SurfaceSettings)
    masks: Mapping[str, Array] = field(default_factory=dict)
    topics: TopicChoice = field(default_factory=TopicChoice)
    box: Box | None = None
    """Takes the place of the recorded selections."""
    at: float = 0.0
    """When the box is drawn: seconds after the first image, or else an image's stamp."""
    eye: str = "left"
    frame_prefix: str = ""
    video: bool = True
    markers: MarkerSearch | None = None
    rectified: bool = False
    """The images are rectified, whatever their topics are called."""
    rectified_rig: Rig | None = None
    """Takes the place of `rig` if the topics' names say that they are."""
    files: SourceFiles | None = None

    @property
    def eyes(self) -> tuple[str, ...]:
        return tuple(self.rig.eyes) if self.rig else ("left",)

    @property
    def joint_names(self) -> tuple[str, ...]:
        return self.rig.joint_names if self.rig else ()

    def every_setting(self) -> Iterator[tuple[str, Any, Rule]]:
        yield from self.settings.describe()
        yield from self.surface.describe("surface.")
        if self.markers:
            yield from self.markers.settings.describe("markers.")

    def describe(self) -> dict[str, Any]:
        """As JSON. Jobs that are described alike give the same results, wherever the bag has moved to."""
        with naming(self.bag):
            sources = [self.bag, self.files.right] if self.files else storage_files(self.bag, lambda _: None)
            files = {file.name: file.stat().st_size for file in sources if file and file.is_file()}
        return {
            "version": VERSION,
            "files": files,
            "rig": _plain(self.rig),
            "settings": {name: value for name, value, _ in self.every_setting()},
            "masks": {eye: _digest(mask) for eye, mask in self.masks.items()},
            "markers": self.markers and _plain({"eyes": self.markers.eyes, **vars(self.markers.expected)}),
            "topics": {role: name for role, name in vars(self.topics).items() if name},
            "box": {"box": list(self.box), "at": self.at, "eye": self.eye} if self.box else None,
            "frame_prefix": self.frame_prefix,
            "video": self.video,
            "rectified": self.rectified,
            **({"side_by_side": self.files.side_by_side, "fps": self.files.fps} if self.files else {}),
        }


def _digest(values: Array) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        parts = {part.name: _plain(getattr(value, part.name)) for part in fields(value) if part.init}
        return {"type": type(value).__name__, **parts}
    if isinstance(value, Dictionary):
        return {"name": value.name, "codes": _digest(value.codes)}
    if isinstance(value, Lens):
        return _plain({name: part for name, part in vars(value).items() if not name.startswith("_")})
    if isinstance(value, Mapping):
        return {str(name): _plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        # Rounded, because the last digits differ between computers. JSON has no infinity.
        return round(float(value), 12) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
