"""The settings of `uvms-vision ptv`."""

from dataclasses import dataclass, field

from uvms_vision.ptv import FindSettings, LinkSettings, MatchSettings
from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class PtvSettings(Settings):
    background: str = setting(
        "auto",
        "What to do with all that stands still; auto keeps it if the particles hardly move themselves",
        choices=("auto", "remove", "keep"),
    )
    align: bool = setting(True, "Take out the shift that calibration leaves between three or more cameras")
    min_length: int = setting(
        3, "A track seen in fewer frames is left out of the field and the plots", bounds=(2, 100_000)
    )
    find: FindSettings = field(default_factory=FindSettings)
    match: MatchSettings = field(default_factory=MatchSettings)
    link: LinkSettings = field(default_factory=LinkSettings)
