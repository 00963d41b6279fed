"""Tells roughly where a ChArUco board's corners are, and which they are, from the markers about them."""

from __future__ import annotations

from collections import Counter

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.calibration.board import Board
from uvms_vision.errors import InputError
from uvms_vision.markers import Marker, MarkerFinder, MarkerSettings
from uvms_vision.markers.dictionaries import named_dictionary

_NEIGHBOURS = 3
_MISPLACED = 0.3
"""Of a marker's side. A lens's distortion moves markers less than this, and a wrong layout far more."""
_WIDTHS = range(3, 41)
_MARKER_CORNERS = 0.5 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_HALF_STEPS = 0.5 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


class CharucoLocator:
    """It takes both of OpenCV's layouts, whichever version is installed."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self.other_widths: Counter[int] = Counter()
        """How many pictures have shown a board with so many squares across, and not this one's."""
        self._finder = MarkerFinder(dictionary=board.dictionary, settings=MarkerSettings(follow=False))
        self._layouts = [
            board.marker_centres(),
            *[board.marker_centres(starts_white=True)] * (board.rows % 2),
        ]
        if (needed := len(self._layouts[0])) > len(named_dictionary(board.dictionary)):
            raise InputError(f"dictionary: {board.dictionary} has fewer than the board's {needed} markers")

    def locate(self, grey: Image) -> tuple[Array, Array, Array] | None:
        """The corners' numbers, their rough pixels, and at each the steps to the next column and row."""
        found = [marker for marker in self._finder.find(grey) if not marker.duplicate]
        if width := self._other_width(found):
            self.other_widths[width] += 1
            return None
        found = [marker for marker in found if marker.id < len(self._layouts[0])]
        if len(found) < _NEIGHBOURS:
            return None
        ids, pixels = [marker.id for marker in found], np.array([marker.corners for marker in found], float)
        readings = [self._read(layout[ids], pixels) for layout in self._layouts]
        _, numbers, steps = min(readings, key=lambda reading: reading[0])
        return (numbers, steps[:, 0], steps[:, 1:3] - steps[:, 3:]) if len(numbers) else None

    def _other_width(self, found: list[Marker]) -> int | None:
        """The count of squares across that the markers' places show, if it is not the board's."""
        if len(found) < 2 * _NEIGHBOURS:
            return None
        ids, pixels = np.array([m.id for m in found]), np.array([m.corners for m in found], float)
        side = np.median(np.linalg.norm(pixels[:, 0] - pixels[:, 1], axis=1))
        outline = _MARKER_CORNERS * self._board.marker / self._board.square

        def misfit(width: int, starts_white: bool) -> float:
            # White squares take turns along a row, and shift by one between rows.
            rows, columns = np.divmod(2 * ids + (not starts_white), width)
            columns = columns if width % 2 else columns ^ rows % 2
            plane = (np.column_stack([columns, rows])[:, None] + outline).reshape(-1, 2)
            if (homography := cv2.findHomography(plane, pixels.reshape(-1, 2))[0]) is None:
                return np.inf
            placed = cv2.perspectiveTransform(plane[None], homography)[0]
            return float(np.median(np.hypot(*(placed - pixels.reshape(-1, 2)).T)) / side)

        stated = min(misfit(self._board.columns + 1, white) for white in (False, True))
        if stated < _MISPLACED:
            return None
        least, width = min((misfit(width, white), width) for width in _WIDTHS for white in (False, True))
        return width if least < stated / 3 else None

    def _read(self, centres: Array, pixels: Array) -> tuple[float, Array, Array]:
        """How badly the markers fit a layout, the corners beside them, and the pixels at and about each.

        A homography holds only nearby, so each corner gets its own.
        """
        board = self._board
        outlines = (centres[:, None] + _MARKER_CORNERS * board.marker) / board.square
        misfits, numbers, steps = [], [], []
        for number, corner in enumerate(board.points[:, :2] / board.square):
            distances = np.hypot(*(centres / board.square - corner).T)
            nearest = np.argsort(distances)[:_NEIGHBOURS]
            if distances[nearest[0]] > 1:
                continue
            around, seen = (outlines[nearest] - corner).reshape(-1, 2), pixels[nearest].reshape(-1, 2)
            if (homography := cv2.findHomography(around, seen)[0]) is not None:
                mapped = cv2.perspectiveTransform(np.vstack([_HALF_STEPS, around])[None], homography)[0]
                misfits.append(np.abs(mapped[len(_HALF_STEPS) :] - seen).mean())
                numbers.append(number)
                steps.append(mapped[: len(_HALF_STEPS)])
        return float(np.mean(misfits or np.inf)), np.array(numbers), np.array(steps)
