"""The console's settings."""

from dataclasses import dataclass, field

from uvms_vision.console.access import is_loopback
from uvms_vision.errors import InputError
from uvms_vision.mission.joystick import StickSpeeds
from uvms_vision.settings import Settings, setting

_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class PictureSettings(Settings):
    rate: float = setting(15.0, "The most frames a second, for each eye", unit="Hz", bounds=(0.1, 30.0))
    width: int = setting(960, "A wider image is scaled down", unit="px", bounds=(64, 8192))
    quality: int = setting(80, "Of the JPEG", bounds=(10, 100))


@dataclass(frozen=True)
class ConsoleSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on. Any but loopback needs a token")
    port: int = setting(8642, "The port to listen on; 0 takes a free one", bounds=(0, 65535))
    token: str = setting("", "The secret that a page must give, after #token= in its address")
    open_browser: bool = setting(False, "Open the page on this computer's desktop")
    max_delay: float = setting(
        0.4,
        "Older input is ignored, and a longer silence is a cut link",
        unit="s",
        bounds=(0.05, 3600.0),
    )
    picture: PictureSettings = field(default_factory=PictureSettings)
    full: StickSpeeds = field(default_factory=StickSpeeds)

    def __post_init__(self) -> None:
        super().__post_init__()
        if "openssl" in self.token:
            raise InputError("token: that is the advice, which anyone can read; give what the command prints")
        if (self.token or not is_loopback(self.host)) and len(self.token) < _SHORTEST_TOKEN:
            raise InputError(
                f"token: listening on '{self.host}' needs one of at least {_SHORTEST_TOKEN} characters; "
                "'openssl rand -hex 16' makes one"
            )
