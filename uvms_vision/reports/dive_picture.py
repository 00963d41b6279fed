"""A dive on one page: both eyes at its start and its end, over a plot of the ranges."""

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image

_WIDTH, _PLOT_HEIGHT = 1280, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 30, 24, 40
_PAPER, _INK, _RULE = (250, 250, 250), (60, 50, 40), (225, 222, 220)
_CURVES = {"true": ((205, 195, 185), 8), "corrected": ((150, 95, 0), 2), "uncorrected": ((30, 110, 225), 2)}


def draw_dive(views: Sequence[Image], ranges: Array) -> Image:
    """`ranges` has a row a frame: seconds, then the true, corrected and uncorrected range."""
    scaled = [cv2.resize(view, (_WIDTH, len(view) * _WIDTH // view.shape[1])) for view in views]
    return np.vstack([*scaled, _plot(ranges)])


def _plot(ranges: Array) -> Image:
    plot = np.full((_PLOT_HEIGHT, _WIDTH, 3), _PAPER, np.uint8)
    seconds, metres = max(ranges[:, 0].max(), 1.0), np.ceil(ranges[:, 1:].max())

    def place(time: float, distance: float) -> tuple[int, int]:
        x = _LEFT + time / seconds * (_WIDTH - _LEFT - _RIGHT)
        return round(x), round(_TOP + (1 - distance / metres) * (_PLOT_HEIGHT - _TOP - _BOTTOM))

    def write(text: str, x: int, y: int) -> None:
        cv2.putText(plot, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.55, _INK, 1, cv2.LINE_AA)

    for distance in range(int(metres) + 1):
        cv2.line(plot, place(0, distance), place(seconds, distance), _RULE)
        write(f"{distance} m", 22, place(0, distance)[1] + 5)
    for time in range(0, int(seconds) + 1, max(1, round(seconds / 6))):
        write(f"{time} s", place(time, 0)[0] - 12, _PLOT_HEIGHT - 14)
    for column, (name, (colour, pen)) in enumerate(_CURVES.items(), start=1):
        curve = np.array([place(*row) for row in ranges[:, [0, column]]], np.int32)
        cv2.polylines(plot, [curve], False, colour, pen, cv2.LINE_AA)
        y = _TOP + 24 * column
        cv2.line(plot, (_WIDTH - 260, y - 5), (_WIDTH - 225, y - 5), colour, pen, cv2.LINE_AA)
        write(f"{name} range", _WIDTH - 210, y)
    return plot
