"""The settings of the search, and of what is made of its candidates."""

from dataclasses import dataclass, field

from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class FinderSettings(Settings):
    model: str = setting("facebook/dinov2-small", "A DINOv2 model's name on Hugging Face, or its folder")
    patches: int = setting(
        1400, "A picture is cut into this many; more find smaller things, slower", bounds=(100, 6000)
    )
    min_score: float = setting(
        0.2, "Weaker candidates are left out; 0 is the seabed and 1 the examples", bounds=(0.1, 2.0)
    )
    crowd: bool = setting(False, "They fill much of the picture, as a shoal does; faint ones are then missed")
    threads: int = setting(1, "Cores that the network may use", bounds=(1, 64))


@dataclass(frozen=True)
class CensusSettings(Settings):
    sure_score: float = setting(
        0.5, "A weaker candidate only confirms one that is already known", bounds=(0.0, 1e6)
    )
    memory: float = setting(
        10.0, "How long one that is out of sight is still known again", unit="s", bounds=(0.0, 600.0)
    )


@dataclass(frozen=True)
class SurveySettings(Settings):
    interval: float = setting(0.5, "Between the pictures that are searched", unit="s", bounds=(0.0, 3600.0))
    sightings: int = setting(2, "Sure sightings that an animal needs to be counted", bounds=(1, 1000))
    finder: FinderSettings = field(default_factory=FinderSettings)
    census: CensusSettings = field(default_factory=CensusSettings)
