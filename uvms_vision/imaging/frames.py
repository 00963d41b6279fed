"""An image with its time. Stamps are whole nanoseconds, so a result keeps its image's stamp exactly."""

from __future__ import annotations

from dataclasses import dataclass

from uvms_vision.arrays import Image

NANOSECONDS = 1_000_000_000
"""In a second."""
JUMP_BACK_NS = NANOSECONDS // 2
"""A stamp that is older by more than this means that time has jumped back, as when a bag loops."""
DEFAULT_RATE = 30.0
"""Frames a second, where a source does not tell."""
RATES = (0.001, 100_000.0)


def has_jumped_back(stamp_ns: int, newest_ns: int) -> bool:
    """Whether a stamp is too far before the newest one to be merely late."""
    return newest_ns - stamp_ns > JUMP_BACK_NS


@dataclass(frozen=True, eq=False)
class Frame:
    stamp_ns: int
    image: Image

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.image.shape[1], self.image.shape[0]

    def copy(self) -> Frame:
        """To keep, since its caller may fill the same buffer again."""
        return Frame(self.stamp_ns, self.image.copy())
