"""The tracker's settings."""

from dataclasses import dataclass, field

from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class CueSettings(Settings):
    """The default method's parts. Each can be switched off, to see what it is worth."""

    flow: bool = setting(True, "Move the particles with the camera's motion, measured by optical flow")
    colour: bool = setting(True, "Guide the particles by CAMSHIFT, and count colour in their weights")
    alignment: bool = setting(True, "Fit the template's shift, size, stretch and turn to each frame")
    first_view: bool = setting(True, "Keep the operator's first view, against drift and to search with")
    still_mask: bool = setting(True, "Ignore text and vehicle parts that stay still while the scene moves")
    search: bool = setting(True, "Search the whole frame when the target is lost")
    template: bool = setting(True, "Weigh the particles by the learned template")
    foreground: bool = setting(True, "Tell the target's pixels from the seabed's, and learn only the former")
    depth: bool = setting(True, "With two eyes, let depth help to tell them")


@dataclass(frozen=True)
class TrackerSettings(Settings):
    method: str = setting(
        "default",
        "default; paper, Nishida's method as printed; or its ablations camshift and template",
        choices=("default", "paper", "camshift", "template"),
    )
    seed: int = setting(0, "Seed of the particles' random numbers", bounds=(0, 2**31 - 1))
    camera_motion: str = setting(
        "lucas_kanade",
        "How the camera's motion is measured: lucas_kanade, or kalman for Kalman-filter flow",
        choices=("lucas_kanade", "kalman"),
    )
    particles: int = setting(20, "Number of particles", bounds=(1, 500))
    min_brightness: int = setting(
        0, "The paper's methods ignore the hue of darker pixels; its own clip used 220", bounds=(0, 255)
    )
    cues: CueSettings = field(default_factory=CueSettings)
