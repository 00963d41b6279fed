"""The console's settings."""

from dataclasses import dataclass, field
from typing import ClassVar

from uvms_vision.console.access import MAKING_A_TOKEN, is_loopback
from uvms_vision.errors import InputError
from uvms_vision.mission.joystick import StickSpeeds
from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class PictureSettings(Settings):
    rate: float = setting(15.0, "The most frames a second, for each eye", unit="Hz", bounds=(0.1, 30.0))
    width: int = setting(960, "A wider image is scaled down", unit="px", bounds=(64, 8192))
    quality: int = setting(80, "Of the JPEG", bounds=(10, 100))


@dataclass(frozen=True)
class ConsoleSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on. Any but loopback needs a token_file")
    port: int = setting(8642, "The port to listen on; 0 takes a free one", bounds=(0, 65535))
    token_file: str = setting("", "Holds the secret that a page must give, after #token= in its address")
    open_browser: bool = setting(False, "Open the page on this computer's desktop")
    max_delay: float = setting(
        0.4,
        "Older input is ignored, and a longer silence is a cut link",
        unit="s",
        bounds=(0.05, 3600.0),
    )
    picture: PictureSettings = field(default_factory=PictureSettings)
    full: StickSpeeds = field(default_factory=StickSpeeds)

    removed: ClassVar = {"token": "has no effect, since anyone on the domain could read it; use token_file"}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.token_file or is_loopback(self.host)):
            raise InputError(f"token_file: listening on '{self.host}' needs one; {MAKING_A_TOKEN}")
