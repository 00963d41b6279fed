"""Tells roughly where a ChArUco board's corners are, and which they are, from the markers about them."""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.calibration.board import Board
from uvms_vision.errors import InputError
from uvms_vision.markers import MarkerFinder, MarkerSettings
from uvms_vision.markers.dictionaries import named_dictionary

_NEIGHBOURS = 3
_MARKER_CORNERS = 0.5 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_HALF_STEPS = 0.5 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


class CharucoLocator:
    """It takes both of OpenCV's layouts, whichever version is installed."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._finder = MarkerFinder(dictionary=board.dictionary, settings=MarkerSettings(follow=False))
        self._layouts = [
            board.marker_centres(),
            *[board.marker_centres(starts_white=True)] * (board.rows % 2),
        ]
        if (needed := len(self._layouts[0])) > len(named_dictionary(board.dictionary)):
            raise InputError(f"dictionary: {board.dictionary} has fewer than the board's {needed} markers")

    def locate(self, grey: Image) -> tuple[Array, Array, Array] | None:
        """The corners' numbers, their rough pixels, and at each the steps to the next column and row."""
        found = [m for m in self._finder.find(grey) if m.id < len(self._layouts[0]) and not m.duplicate]
        if len(found) < _NEIGHBOURS:
            return None
        ids, pixels = [marker.id for marker in found], np.array([marker.corners for marker in found], float)
        readings = [self._read(layout[ids], pixels) for layout in self._layouts]
        _, numbers, steps = min(readings, key=lambda reading: reading[0])
        return (numbers, steps[:, 0], steps[:, 1:3] - steps[:, 3:]) if len(numbers) else None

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
