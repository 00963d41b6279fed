"""An image at full, half, quarter... size."""

from collections.abc import Callable

from uvms_vision.arrays import Image


class Pyramid:
    """Each level is made from the last by `halve`, when it is first needed."""

    def __init__(self, image: Image, halve: Callable[[Image], Image]) -> None:
        self._levels, self._halve = [image], halve

    def level(self, level: int) -> Image:
        while len(self._levels) <= level:
            self._levels.append(self._halve(self._levels[-1]))
        return self._levels[level]
