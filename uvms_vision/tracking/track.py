"""What the tracker says about one frame."""

from dataclasses import dataclass
from enum import Enum

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import Box, centre_of


class TrackState(str, Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class Track:
    box: Box
    """The best guess, even when lost."""
    confidence: float
    """From 0 to 1."""
    state: TrackState
    particles: Array
    """The centres of the hypotheses, (N, 2)."""
    template: Image
    """A small picture of what is being looked for."""

    @property
    def centre(self) -> tuple[float, float]:
        """The middle of the box, with (0, 0) the centre of the top-left pixel."""
        x, y = centre_of(self.box).tolist()
        return x, y
