"""The settings of the stages' inputs and outputs, which the nodes and a replay take from one file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from uvms_vision.arrays import Array
from uvms_vision.imaging.synchroniser import SyncSettings
from uvms_vision.io.media.image_files import read_mask
from uvms_vision.rig import EYES
from uvms_vision.settings import Settings, setting

TRANSPORTS = ("auto", "raw", "compressed")


@dataclass(frozen=True)
class RigSettings(Settings):
    rig: str = setting("", "The rig file, or the name of a shipped rig. Ranges and the head need one")
    frame_prefix: str = setting("", "Put in front of every TF frame's name, for several vehicles")
    rectified: bool = setting(False, "The images are rectified; known anyway of a topic named image_rect")


@dataclass(frozen=True)
class InputSettings(Settings):
    transport: str = setting(
        "auto",
        "Which images to take; auto takes compressed ones until a raw one comes",
        choices=TRANSPORTS,
    )
    reliable: bool = setting(False, "Miss no image or joint state; a best-effort publisher is then not heard")
    queue: int = setting(2, "Images kept for each eye while busy; older ones are dropped", bounds=(1, 1000))
    left_mask: str = setting("", "An image that is black where the left camera sees the vehicle, or text")
    right_mask: str = setting("", "Likewise, for the right camera")

    def read_masks(self, eyes: Sequence[str] = EYES) -> dict[str, Array]:
        """By eye, for those that have one."""
        paths = {"left": self.left_mask, "right": self.right_mask}
        return {eye: read_mask(paths[eye]) for eye in eyes if paths[eye]}


@dataclass(frozen=True)
class TrackerNodeSettings(Settings):
    input: InputSettings = field(default_factory=InputSettings)
    detection_score: float = setting(
        0.5, "The least that is taken from target/detections", bounds=(-1e6, 1e6)
    )
    publish_rig_tf: bool = setting(True, "Publish the rig's fixed frames; false if your URDF has them")
    measure_surface: bool = setting(False, "Measure the target's width and normal, for an arm")


@dataclass(frozen=True)
class MarkerNodeSettings(Settings):
    eyes: str = setting(
        "both", "Which of the rig's cameras to look through", choices=("both", "left", "right")
    )
    publish_marker_tf: bool = setting(True, "Publish a frame for each marker and board that has a pose")
    input: InputSettings = field(default_factory=InputSettings)
    sync: SyncSettings = field(default_factory=SyncSettings)
