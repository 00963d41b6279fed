"""The flow node's settings, free of rclpy."""

from dataclasses import dataclass, field

from uvms_vision.flow import FlowSettings
from uvms_vision.pipeline.settings import InputSettings
from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class FlowNodeSettings(Settings):
    eye: str = setting("left", "Whose images to take", choices=("left", "right"))
    picture_width: int = setting(
        320, "Wider images are shrunk to this for the dense flow's pictures", unit="px", bounds=(16, 4096)
    )
    input: InputSettings = field(default_factory=InputSettings)
    flow: FlowSettings = field(default_factory=FlowSettings)
