"""The settings that only nodes have. They are free of rclpy, so that the reference page can list them."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

from uvms_vision.arrays import Array
from uvms_vision.head.stall import StallSettings
from uvms_vision.io.image_files import read_mask
from uvms_vision.rig import EYES
from uvms_vision.settings import Settings, setting

_HEAD_COMMANDS = ("array", "trajectory")
_TRANSPORTS = ("auto", "raw", "compressed")


def _tracks_kept() -> int:
    return setting(5, "Tracks kept while busy; older ones are dropped", bounds=(1, 1000))


@dataclass(frozen=True)
class RigSettings(Settings):
    rig: str = setting("", "The rig file, or the name of a shipped rig. Ranging and the head need one")
    frame_prefix: str = setting("", "Put in front of every TF frame's name, for several vehicles")
    _: KW_ONLY
    rectified: bool = setting(False, "The images are rectified; known anyway of a topic named image_rect")


@dataclass(frozen=True)
class InputSettings(Settings):
    transport: str = setting(
        "auto",
        "Which images to take; auto takes compressed ones until a raw one comes",
        choices=_TRANSPORTS,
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


@dataclass(frozen=True)
class RangingNodeSettings(Settings):
    publish_rig_tf: bool = setting(True, "Publish the rig's fixed frames; false if your URDF has them")
    queue: int = _tracks_kept()


@dataclass(frozen=True)
class HeadNodeSettings(Settings):
    head_command: str = setting(
        "array",
        "The type of head/commands: a forward controller's array, a JointTrajectory, or none",
        choices=(*_HEAD_COMMANDS, "none"),
    )
    publish_rig_tf: bool = setting(True, "Publish the head's moving frames; false if your URDF has them")
    queue: int = _tracks_kept()
    stall: StallSettings = field(default_factory=StallSettings)


@dataclass(frozen=True)
class SupervisorNodeSettings(Settings):
    stamped_cmd_vel: bool = setting(False, "cmd_vel is a TwistStamped")
    rate: float = setting(
        20.0,
        "How often cmd_vel and mission/state repeat; a change goes at once",
        unit="Hz",
        bounds=(5.0, 100.0),
    )
    stop_file: str = setting("", "Exists while the emergency stop is latched, so that a restart keeps it")


@dataclass(frozen=True)
class ConsoleNodeSettings(Settings):
    transport: str = setting("auto", "Which images to show; compressed, across a tether", choices=_TRANSPORTS)
    reliable: bool = setting(False, "Ask again for an image's lost parts; needs a reliable publisher")
    patience: float = setting(
        2.0, "An order that is unanswered this long is withdrawn", unit="s", bounds=(0.1, 3600)
    )


@dataclass(frozen=True)
class CompressorSettings(Settings):
    rate: float = setting(10.0, "The most frames a second, for each eye", unit="Hz", bounds=(0.1, 120.0))
    quality: int = setting(50, "Of the JPEG", bounds=(10, 100))


@dataclass(frozen=True)
class WaitSettings(Settings):
    range: bool = setting(True, "Wait for each frame's target/range")
    head: bool = setting(True, "Wait for each frame's head command, if the rig has a head")
    cmd_vel: bool = setting(False, "Wait for a stamped cmd_vel with each frame's stamp")
    markers: bool = setting(False, "Wait for each frame's markers")
    mission: bool = setting(False, "Wait for the supervisor's command for each frame")
    pilot: bool = setting(False, "Wait for a script to send each frame's header back on sim/next")
    patience: float = setting(
        10.0, "Go on without a node that is silent this long", unit="s", bounds=(0.01, 3600)
    )


@dataclass(frozen=True)
class SimulatorNodeSettings(Settings):
    speed: float = setting(1.0, "The most that simulated time may outrun real time", bounds=(0.01, 1000.0))
    head_command: str = setting("array", "The type of head/commands", choices=_HEAD_COMMANDS)
    stamped_cmd_vel: bool = setting(False, "cmd_vel is a TwistStamped")
    wait_for: WaitSettings = field(default_factory=WaitSettings)


@dataclass(frozen=True)
class DemoSettings(Settings):
    seconds: float = setting(
        60.0, "The dive fails if not ready to manipulate by then", unit="s", bounds=(0.5, 3600.0)
    )
    picture: str = setting("out/demo.png", "Where to leave a picture of the dive")
