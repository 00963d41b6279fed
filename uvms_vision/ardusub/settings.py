"""The bridge's settings."""

from dataclasses import dataclass, field

from uvms_vision.errors import InputError
from uvms_vision.settings import Settings, setting

_TIMEOUT = (0.05, 3600.0)


@dataclass(frozen=True)
class Dynamics(Settings):
    """The defaults lie between two published models of the BlueROV2 Heavy."""

    response: float = setting(
        0.5, "The lag to give the vehicle; the supervisor's approach.response", unit="s", bounds=(0.2, 10.0)
    )
    surge_mass: float = setting(18.0, "With the water that it carries along", unit="kg", bounds=(1.0, 1000.0))
    sway_mass: float = setting(22.0, "Likewise, sideways", unit="kg", bounds=(1.0, 1000.0))
    linear_drag: float = setting(5.0, "In both directions", unit="N s/m", bounds=(0.0, 1000.0))
    surge_drag: float = setting(60.0, "Quadratic", unit="N s²/m²", bounds=(0.0, 10000.0))
    sway_drag: float = setting(80.0, "Likewise, sideways", unit="N s²/m²", bounds=(0.0, 10000.0))
    full_thrust: float = setting(86.0, "Ahead, at the longest pulse", unit="N", bounds=(1.0, 10000.0))
    exponent: float = setting(1.5, "Thrust grows with this power of the pulse", bounds=(1.0, 3.0))
    dead_band: float = setting(28.0, "The least pulse that turns a thruster", unit="µs", bounds=(0.0, 150.0))
    max_thrust: float = setting(25.0, "The most that the bridge asks for", unit="N", bounds=(0.1, 10000.0))


@dataclass(frozen=True)
class StationSettings(Settings):
    joystick: str = setting(
        "required",
        "Whether the station's sticks must be heard; auto needs them once a station is",
        choices=("required", "auto", "none"),
    )
    rest: float = setting(0.08, "A stick that is further off centre takes over", bounds=(0.0, 0.5))
    hand_over_button: int = setting(
        -1, "The n of an idle BTNn_FUNCTION that hands over, or -1", bounds=(-1, 31)
    )
    camera: int = setting(
        105, "The component, from 100, that takes the station's boxes; 0 for none", bounds=(0, 105)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.camera < 100:
            raise InputError(f"camera: expected 0, or from 100 to 105; got {self.camera}")


@dataclass(frozen=True)
class BridgeTimeouts(Settings):
    command: float = setting(0.25, "For cmd_vel and mission/state", unit="s", bounds=_TIMEOUT)
    station: float = setting(0.3, "For the station's sticks", unit="s", bounds=_TIMEOUT)
    autopilot: float = setting(0.5, "For any word from the autopilot", unit="s", bounds=_TIMEOUT)
    heartbeat: float = setting(
        2.5, "For a heartbeat, the pilot's gain and the tilt", unit="s", bounds=_TIMEOUT
    )


@dataclass(frozen=True)
class BridgeSettings(Settings):
    connection: str = setting("udpin:127.0.0.1:14551", "udpin:, udpout: or tcp:, and then HOST:PORT")
    system: int = setting(1, "The vehicle's MAVLink system", bounds=(1, 254))
    stamped_cmd_vel: bool = setting(False, "cmd_vel is a TwistStamped")
    max_pilot_timeout: float = setting(
        1.0, "A longer FS_PILOT_TIMEOUT refuses a hand-over", unit="s", bounds=(0.1, 3.0)
    )
    servo_lag: float = setting(
        0.1, "Of the camera's tilt, which nothing measures", unit="s", bounds=(0.0, 2.0)
    )
    station: StationSettings = field(default_factory=StationSettings)
    timeout: BridgeTimeouts = field(default_factory=BridgeTimeouts)
    model: Dynamics = field(default_factory=Dynamics)
