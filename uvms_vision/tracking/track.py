"""What the tracker says about one frame."""

from dataclasses import dataclass
from enum import Enum

from uvms_vision.arrays import Array, Image

Box = tuple[float, float, float, float]
"""Left, top, width, height. The top-left pixel alone is (0, 0, 1, 1)."""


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
        x, y, width, height = self.box
        return x + (width - 1) / 2, y + (height - 1) / 2


def box_around(centre: Array, size: Array) -> Box:
    x, y = centre - (size - 1) / 2
    return float(x), float(y), float(size[0]), float(size[1])


def visible_part(box: Box, image_size: tuple[int, int]) -> Box | None:
    """The part of `box` inside an image of this width and height, if any."""
    x, y, width, height = box
    left, top = max(x, 0.0), max(y, 0.0)
    right, bottom = min(x + width, image_size[0]), min(y + height, image_size[1])
    return (left, top, right - left, bottom - top) if right > left and bottom > top else None


def visible_share(box: Box, image_size: tuple[int, int]) -> float:
    """How much of `box` the image holds, of the most that it could."""
    visible = visible_part(box, image_size)
    return visible[2] * visible[3] / min(box[2] * box[3], image_size[0] * image_size[1]) if visible else 0.0
