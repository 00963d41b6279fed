"""The supervisor's settings."""

from dataclasses import dataclass, field

from uvms_vision.errors import InputError
from uvms_vision.settings import Settings, setting

LOOK_DOWN, STEEPEST = 0.65, 1.3  # rad

_TIMEOUT = (0.05, 3600.0)


@dataclass(frozen=True)
class PilotLimits(Settings):
    max_speed: float = setting(1.0, "A faster command is scaled down", unit="m/s", bounds=(0.0, 10.0))
    max_turn: float = setting(1.0, "Likewise, for the vehicle and the head", unit="rad/s", bounds=(0.0, 10.0))


@dataclass(frozen=True)
class Timeouts(Settings):
    """By the steady clock."""

    operator: float = setting(0.35, "For a command, or any sign of the operator", unit="s", bounds=_TIMEOUT)
    range: float = setting(0.4, "For a good range", unit="s", bounds=_TIMEOUT)
    joints: float = setting(0.4, "For each joint, and for the head's node", unit="s", bounds=_TIMEOUT)
    bridge: float = setting(0.4, "For vehicle/state, once it has been heard", unit="s", bounds=_TIMEOUT)


@dataclass(frozen=True)
class RangeTrust(Settings):
    """By the measurements' stamps."""

    settle: float = setting(0.3, "Ranges must be good this long for a hand-over", unit="s", bounds=(0.01, 60))
    max_gap: float = setting(
        0.45, "The longest time since a good range for which the vehicle coasts", unit="s", bounds=(0.01, 5)
    )
    max_age: float = setting(
        0.5, "A range whose stamp is further from the ROS clock is not used", unit="s", bounds=(0.01, 3600)
    )
    max_rate: float = setting(
        1.5, "A target that moves faster is taken for a false match", unit="m/s", bounds=(0.01, 100)
    )
    max_swing: float = setting(
        1.0, "Allowed besides, across the line of sight, as the vehicle turns", unit="rad/s", bounds=(0, 100)
    )
    max_marker_sigma: float = setting(
        0.05, "A marker's range whose deviation is a larger share of it is not used", bounds=(0.0001, 1.0)
    )
    max_coast_sigma: float = setting(
        0.1, "Coasting ends when the estimate's deviation is a larger share of the range", bounds=(0.001, 1.0)
    )
    max_attitude_age: float = setting(
        0.4, "An attitude or a velocity is missing if its last stamp is older", unit="s", bounds=(0.01, 3600)
    )


@dataclass(frozen=True)
class ProgressLimits(Settings):
    """Beyond any of these, autonomy ends."""

    max_blind_travel: float = setting(
        0.4, "Driven with no change in the view; at most a third of the range", unit="m", bounds=(0.05, 100)
    )
    max_setback: float = setting(
        0.35, "Ground lost on the way to the place to hold", unit="m", bounds=(0.05, 100)
    )
    patience: float = setting(8.0, "Without headway towards that place", unit="s", bounds=(1.0, 3600))


@dataclass(frozen=True)
class SquareSettings(Settings):
    to: str = setting(
        "none",
        "Which targets are approached along their normal, by an arc that must be free of obstacles",
        choices=("none", "markers", "all"),
    )
    min_look_down: float = setting(
        0.0, "For that, a head looks down no less than this", unit="rad", bounds=(-STEEPEST, STEEPEST)
    )
    max_look_down: float = setting(
        STEEPEST, "And no more than this", unit="rad", bounds=(-STEEPEST, STEEPEST)
    )
    max_sigma: float = setting(0.15, "A less certain normal is not used", unit="rad", bounds=(0.001, 1.0))


@dataclass(frozen=True)
class ApproachSettings(Settings):
    stand_off: float = setting(0.5, "The range to hold, from the rig's origin", unit="m", bounds=(0.1, 20.0))
    look_down: float = setting(
        LOOK_DOWN, "How far below level to hold the target", unit="rad", bounds=(-STEEPEST, STEEPEST)
    )
    min_range: float = setting(0.3, "Any nearer ends autonomy", unit="m", bounds=(0.0, 20.0))
    max_speed: float = setting(0.5, "Through the water", unit="m/s", bounds=(0.01, 3.0))
    max_acceleration: float = setting(0.8, "Of the command; a stop ignores it", unit="m/s²", bounds=(0.01, 5))
    max_turn: float = setting(0.3, "The rate of yaw", unit="rad/s", bounds=(0.0, 3.0))
    max_turn_acceleration: float = setting(0.5, "Of the command", unit="rad/s²", bounds=(0.01, 10.0))
    response: float = setting(
        0.5,
        "The vehicle's rough lag behind a velocity command; see `uvms-vision tune`",
        unit="s",
        bounds=(0.2, 10.0),
    )
    tolerance: float = setting(0.05, "From the place to hold", unit="m", bounds=(0.001, 2.0))
    bearing_tolerance: float = setting(0.1, "From looking straight ahead", unit="rad", bounds=(0.001, 3.15))
    ready_time: float = setting(2.0, "Within both tolerances, to be ready", unit="s", bounds=(0.0, 600.0))
    closing_speed: float = setting(0.3, "Towards the target", unit="m/s", bounds=(0.01, 3.0))
    square: SquareSettings = field(default_factory=SquareSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stand_off - self.tolerance <= self.min_range:
            raise InputError(
                f"stand_off: {self.stand_off:g} m must exceed min_range ({self.min_range:g} m) "
                f"by more than the tolerance ({self.tolerance:g} m)"
            )


@dataclass(frozen=True)
class MissionSettings(Settings):
    pilot: PilotLimits = field(default_factory=PilotLimits)
    timeout: Timeouts = field(default_factory=Timeouts)
    trust: RangeTrust = field(default_factory=RangeTrust)
    approach: ApproachSettings = field(default_factory=ApproachSettings)
    progress: ProgressLimits = field(default_factory=ProgressLimits)
    require_bridge: bool = setting(False, "Autonomy needs vehicle/state even if none has been heard yet")
