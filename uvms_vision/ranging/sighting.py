"""What the cameras made of one frame: the tracker's result, and the input of ranging and of the head."""

from __future__ import annotations

import math
from dataclasses import dataclass

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.optics import Camera
from uvms_vision.rig import Rig

IDLE = "idle"
"""The state when nothing is selected. The others are those of `TrackState`."""

_KNOCK = math.radians(0.1)


@dataclass(frozen=True)
class Selection:
    """The operator's box. With no stamp it lies on the newest image."""

    box: Box
    eye: str = "left"
    stamp_ns: int | None = None


@dataclass(frozen=True, eq=False)
class View:
    """One camera's part. `box` and `pixel` are None where it does not have the target."""

    eye: str
    stamp_ns: int
    image_size: tuple[int, int]
    joints: Array | None = None
    box: Box | None = None
    pixel: Array | None = None
    confidence: float = 0.0
    image_pixel: Array | None = None
    """Where the point is in the image, if `pixel` was corrected for the camera's drift."""

    @property
    def pixel_in_image(self) -> Array | None:
        return self.pixel if self.image_pixel is None else self.image_pixel

    def camera(self, rig: Rig) -> Camera:
        """The camera as it stood for this image. Raises InputError if the rig cannot tell."""
        return rig.camera(self.eye, self.joints, self.image_size)


@dataclass(frozen=True)
class Drift:
    """How the right camera has turned since the rig was calibrated, as far as the pictures show it."""

    turn: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """What is corrected: the pitch about the baseline, the roll, and the vergence towards the left camera."""
    vergence_sigma: float = 0.0
    """The deviation of the vergence that is left."""
    tie_points: int = 0
    """None were usable if the turn is that of earlier pictures."""
    residual: float = 0.0
    """Of the tie points from their epipolar curves, in pixels."""
    problem: str = ""

    @property
    def warning(self) -> str:
        """Empty while the rig is as calibrated."""
        if math.hypot(*self.turn) < _KNOCK:
            return ""
        turn, sigma = math.degrees(math.hypot(*self.turn)), math.degrees(self.vergence_sigma)
        return (
            f"the cameras have turned {turn:.2f} degrees since calibration; that is corrected, but a turn of "
            f"{sigma:.2f} degrees along the baseline would not show, so calibrate again for exact ranges"
        )


@dataclass(frozen=True, eq=False)
class Sighting:
    views: tuple[View, ...]
    """The leading one first."""
    state: str = IDLE
    target_id: int = 0
    pixel_covariance: Array | None = None
    """(4, 4), over both views' pixels; None unless they were matched."""
    mismatch: str = ""
    """Why they were not, or why one camera could not measure the target's size."""
    drift: Drift | None = None
    """None unless both images were compared. A TargetTrack lacks it, but its pixels allow for it."""
    width_sigma: float = 0.0
    """Of the box's width, in pixels. Zero unless the rig has one camera, and that has measured it."""

    @property
    def lead(self) -> View:
        return self.views[0]

    @property
    def stamp_ns(self) -> int:
        return self.lead.stamp_ns
