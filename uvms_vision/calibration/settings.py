"""What can be chosen about a calibration."""

from dataclasses import dataclass

from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    lens_model: str = setting(
        "plumb_bob",
        "The model of a lens that is fitted with no first guess of it",
        choices=("plumb_bob", "rational_polynomial", "equidistant"),
    )
    fit_index: bool = setting(False, "Fit the water's refractive index too")
    surveyed: bool = setting(False, "The points are known in the rig frame, so no board's pose is fitted")
    hold: str = setting("", "Parameters to keep at the first guess, between commas; * matches any text")
    outlier_limit: float = setting(
        6.0, "A corner is left out if its error is more than this many deviations", bounds=(3.0, 1000.0)
    )
    folds: int = setting(4, "The fit is checked on one part in this many at a time", bounds=(2, 20))
    max_views: int = setting(60, "The most pictures, or pairs, to keep from a source", bounds=(3, 2000))
    interval: float = setting(
        0.2, "Between the frames of a video or bag that are searched", unit="s", bounds=(0.0, 60.0)
    )
    fit_lenses: str = setting(
        "auto",
        "Fit the first guess's lenses in water; auto keeps the result if it cuts the error by a tenth",
        choices=("auto", "always", "never"),
    )
