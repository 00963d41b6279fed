"""What the cameras made of one frame: the tracker's result, and the input of ranging and of the head."""

from __future__ import annotations

from dataclasses import dataclass

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.optics import Camera
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift

IDLE = "idle"
"""The state when nothing is selected. The others are those of `TrackState`."""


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
