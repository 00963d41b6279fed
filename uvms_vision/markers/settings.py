"""The settings of the marker finder."""

from dataclasses import dataclass, field

from uvms_vision.settings import Settings, setting

PLAIN = "plain"
"""In place of a dictionary: Takahashi's dark rectangle in a light border."""

METHODS = ("raw", "parallax", "simplex", "golden")
_SIZES = (0.0, 2.0)


@dataclass(frozen=True)
class PlainSettings(Settings):
    height: float = setting(
        0.0, "Of the rectangle, whose width is size; 0 for a square", unit="m", bounds=_SIZES
    )
    method: str = setting(
        "edges",
        "edges fits the pose through the camera model; the others are the paper's, from vanishing points",
        choices=("edges", *METHODS),
    )
    threshold: int = setting(
        0, "Darker pixels are the rectangle's; 0 chooses for each frame", unit="grey levels", bounds=(0, 255)
    )
    window: int = setting(256, "The least side of the window that follows it", unit="px", bounds=(32, 8192))


@dataclass(frozen=True)
class MarkerSettings(Settings):
    dictionary: str = setting(
        "DICT_APRILTAG_36h11", f"One of OpenCV's dictionaries, a file of your own, or {PLAIN} for a rectangle"
    )
    size: float = setting(
        0.0, "Across the black border's outer edge; with 0, markers get no pose", unit="m", bounds=_SIZES
    )
    marker_set: str = setting("", "A file of sizes, names and boards; it overrides dictionary and size")
    follow: bool = setting(True, "Frames follow one another; false takes every image on its own")
    search_period: int = setting(
        4,
        "While markers are followed, every so many frames get one pass of the search for more",
        bounds=(1, 1000),
    )
    max_residual: float = setting(
        2.0, "A marker whose edges fit worse than this gets no pose", unit="px", bounds=(0.01, 100.0)
    )
    aim_sigma: float = setting(
        0.001, "The deviation of the second eye's aim from its calibration", unit="rad", bounds=(1e-6, 0.1)
    )
    plain: PlainSettings = field(default_factory=PlainSettings)
    search_spread: int = setting(
        3, "While a steady view holds no marker, the search is spread over so many frames", bounds=(1, 9)
    )
