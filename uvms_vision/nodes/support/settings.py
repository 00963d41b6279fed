"""The settings that only nodes have. They are free of rclpy, so that the reference page can list them."""

from dataclasses import dataclass, field

from uvms_vision.head.stall import StallSettings
from uvms_vision.pipeline.settings import TRANSPORTS
from uvms_vision.settings import Settings, setting

_HEAD_COMMANDS = ("array", "trajectory")


@dataclass(frozen=True)
class HeadNodeSettings(Settings):
    head_command: str = setting(
        "array",
        "The type of head/commands: a forward controller's array, a JointTrajectory, or none",
        choices=(*_HEAD_COMMANDS, "none"),
    )
    publish_rig_tf: bool = setting(True, "Publish the head's moving frames; false if your URDF has them")
    queue: int = setting(5, "Tracks kept while busy; older ones are dropped", bounds=(1, 1000))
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
    stop_file: str = setting(
        "",
        "Exists while the emergency stop is latched. If empty, one for this domain and namespace in ~/.ros",
    )
    simulated_watchdogs: bool = setting(
        False, "The watchdogs go by /clock, and stop with it. Only for a simulator that waits for the nodes"
    )


@dataclass(frozen=True)
class ConsoleNodeSettings(Settings):
    transport: str = setting("auto", "Which images to show; compressed, across a tether", choices=TRANSPORTS)
    reliable: bool = setting(False, "Ask again for an image's lost parts; needs a reliable publisher")
    patience: float = setting(
        2.0, "An order that is unanswered this long is withdrawn", unit="s", bounds=(0.1, 3600)
    )


@dataclass(frozen=True)
class FinderNodeSettings(Settings):
    eye: str = setting("left", "Which camera to search", choices=("left", "right"))
    transport: str = setting("auto", "Which images to search", choices=TRANSPORTS)
    examples: str = setting("", "The file that keeps the examples for the next dive; made if it is missing")
    label: str = setting("target", "The class_id of each detection")
    interval: float = setting(1.0, "The least time between searches", unit="s", bounds=(0.0, 3600.0))
    history: float = setting(3.0, "How old an image may be when it is boxed", unit="s", bounds=(0.0, 10.0))
    niceness: int = setting(10, "How readily the search gives way to other programs", bounds=(0, 19))


@dataclass(frozen=True)
class CompressorSettings(Settings):
    rate: float = setting(10.0, "The most frames a second, for each eye", unit="Hz", bounds=(0.1, 120.0))
    quality: int = setting(50, "Of the JPEG", bounds=(10, 100))


@dataclass(frozen=True)
class VideoSettings(Settings):
    source: str = setting(
        "udp://127.0.0.1:5602", "udp://ADDRESS:PORT, where H.264 in RTP arrives; or rtsp://…"
    )
    delay: float = setting(
        0.13, "From exposure to arrival, of the quickest frame", unit="s", bounds=(0.0, 5.0)
    )
    width: int = setting(960, "Wider pictures are scaled down to this; 0 for never", bounds=(0, 10000))
    rate: float = setting(15.0, "The most frames a second that are published", unit="Hz", bounds=(1.0, 120.0))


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
    arm: bool = setting(False, "Once ready, wait for an arm to report done, and do not take back")
