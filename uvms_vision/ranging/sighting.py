"""What the cameras made of one frame: the tracker's result, and the input of ranging and of the head."""

from __future__ import annotations

from dataclasses import dataclass

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera
from uvms_vision.rig import Rig

IDLE = "idle"
"""The state when nothing is selected. The others are those of `TrackState`."""


@dataclass(frozen=True)
class Selection:
    """The operator's box. With no stamp it lies on the newest image."""

    box: Box
    eye: str = "left"
    stamp_ns: int | None = None

    def is_due(self, capture: Capture) -> bool:
        """Whether a box that waits for its image lies on this capture."""
        frame = capture.frames.get(self.eye)
        return frame is not None and (self.stamp_ns is None or frame.stamp_ns >= self.stamp_ns)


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
    """Over the views' pixels: (4, 4) once they are matched, or (2, 2) for one camera."""
    mismatch: str = ""
    """Why there is none."""
    is_confirmed: bool = True
    """Whether the leading pixel can be taken for the point that was boxed."""
    width_sigma: float = 0.0
    """Of the box's width, in pixels. Zero unless the rig has one camera, and that has measured it."""

    @property
    def lead(self) -> View:
        return self.views[0]

    @property
    def stamp_ns(self) -> int:
        return self.lead.stamp_ns


def views_of(capture: Capture, lead: str) -> tuple[View, ...]:
    """With no target yet."""
    frames = sorted(capture.frames.items(), key=lambda item: item[0] != lead)
    return tuple(View(eye, frame.stamp_ns, frame.size, capture.joints.get(eye)) for eye, frame in frames)
