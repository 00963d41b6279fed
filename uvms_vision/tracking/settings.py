"""The tracker's settings."""

from dataclasses import dataclass

from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class TrackerSettings(Settings):
    method: str = setting(
        "default",
        "default; paper, Nishida's method as printed; or its ablations camshift and template",
        choices=("default", "paper", "camshift", "template"),
    )
    seed: int = setting(0, "Seed of the particles' random numbers", bounds=(0, 2**31 - 1))
    particles: int = setting(20, "Number of particles", bounds=(1, 500))
    min_brightness: int = setting(
        0, "The paper's methods ignore the hue of darker pixels; its own clip used 220", bounds=(0, 255)
    )
