"""The settings that only the marker node has. They are free of rclpy, so that the reference can list them."""

from dataclasses import dataclass, field

from uvms_vision.nodes.settings import InputSettings
from uvms_vision.settings import Settings, setting
from uvms_vision.tracking.synchroniser import SyncSettings


@dataclass(frozen=True)
class MarkerNodeSettings(Settings):
    eyes: str = setting(
        "both", "Which of the rig's cameras to look through", choices=("both", "left", "right")
    )
    publish_marker_tf: bool = setting(True, "Publish a frame for each marker and board that has a pose")
    input: InputSettings = field(default_factory=InputSettings)
    sync: SyncSettings = field(default_factory=SyncSettings)
