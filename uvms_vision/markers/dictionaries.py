"""The codes of OpenCV's ArUco and AprilTag dictionaries, and which of them some cells spell."""

from __future__ import annotations

import difflib
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.markers.picture import Picture

NAMES = {name.upper(): name for name in dir(cv2.aruco) if name.startswith("DICT_")}
"""OpenCV's spelling of each dictionary that it has, by the name in capitals."""

_CORRECTED = 0.6
"""The share of a code's correcting power that is used. The rest keeps false markers out."""


class Dictionary:
    """`codes` is (ids, n, n), true where a cell inside the black border is white."""

    def __init__(self, name: str, codes: ArrayLike) -> None:
        self.name = name
        self.codes = np.asarray(codes, dtype=bool)
        self.cells = self.codes.shape[1] + 2
        """Along a side, the border included."""
        turned = np.stack([np.rot90(self.codes, -turns, axes=(1, 2)) for turns in range(4)], axis=1)
        self.signs = np.where(turned, 1, -1).reshape(4 * len(self), -1).astype(np.float32)
        """A row for each id in each of its four turns: 1 for a white cell, and -1 for a black one."""
        self._tolerances: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self.codes)

    def pattern(self, number: int) -> Array:
        """A marker's cells, 1 for white, with its black border and one ring of the white around that."""
        if not 0 <= number < len(self):
            raise InputError(f"{self.name} has the ids 0 to {len(self) - 1}, not {number}")
        pattern = np.ones((self.cells + 2,) * 2, np.float32)
        pattern[1:-1, 1:-1] = 0
        pattern[2:-2, 2:-2] = self.codes[number]
        return pattern

    def nearest(self, votes: Array) -> tuple[int, int]:
        """The id that (n, n) votes for white agree with best, and its quarter turns clockwise."""
        return divmod(int(self.nearest_rows(votes[None])[0]), 4)

    def nearest_rows(self, votes: Array) -> Array:
        """For each of (N, n, n) sets of votes for white, the row of `signs` that it agrees with best."""
        return (votes.astype(np.float32).reshape(len(votes), -1) @ self.signs.T).argmax(axis=1)

    def tolerance(self, number: int) -> float:
        """How many of a marker's cells may be misread."""
        if number not in self._tolerances:
            agreements = np.delete(self.signs @ self.signs[4 * number], 4 * number)
            distance = (self.signs.shape[1] - agreements.max()) // 2
            self._tolerances[number] = _CORRECTED * max(0, int(distance) - 1) / 2
        return self._tolerances[number]

    def opencv_quads(self, picture: Picture) -> list[Array]:
        """The corners of the markers that OpenCV's own detector finds, if the dictionary is one of its."""
        if self.name not in NAMES.values():
            return []
        grey, theirs = picture.level(0), _predefined(self.name)
        if hasattr(cv2.aruco, "ArucoDetector"):
            quads = cv2.aruco.ArucoDetector(theirs).detectMarkers(grey)[0]
        else:
            quads = vars(cv2.aruco)["detectMarkers"](grey, theirs)[0]
        return [quad.reshape(4, 2).astype(float) for quad in quads]


def _predefined(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))


@lru_cache
def named_dictionary(name: str) -> Dictionary:
    """Case and the `DICT_` do not matter, and AprilTag's own `tag36h11` is understood."""
    short = name.strip().upper().removeprefix("DICT_").removeprefix("TAG")
    known = NAMES.get(f"DICT_{short}") or NAMES.get(f"DICT_APRILTAG_{short}")
    if known is None:
        near = difflib.get_close_matches(f"DICT_{short}", NAMES, n=1, cutoff=0.8)
        hint = f"did you mean {NAMES[near[0]]}?" if near else f"it has {', '.join(NAMES.values())}"
        raise InputError(f"dictionary: OpenCV {cv2.__version__} has no {name!r}; {hint}")
    theirs = _predefined(known)
    draw = getattr(cv2.aruco, "generateImageMarker", None) or vars(cv2.aruco)["drawMarker"]
    drawn = [draw(theirs, number, theirs.markerSize + 2) for number in range(len(theirs.bytesList))]
    return Dictionary(known, np.array(drawn)[:, 1:-1, 1:-1])
