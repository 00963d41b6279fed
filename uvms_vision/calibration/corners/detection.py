"""Finds a board's corners in an image, to a small part of a pixel."""

from __future__ import annotations

import math
from collections import Counter

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from uvms_vision.arrays import Array, Image
from uvms_vision.calibration.board import Board
from uvms_vision.calibration.corners.charuco import CharucoLocator
from uvms_vision.calibration.views import Observation
from uvms_vision.imaging.colour import as_grey

_SEARCH_WIDTH = 800
_FEWEST_CORNERS = 8
_SMOOTHING = 0.6  # px; less leaves the refinement drawn to the pixel grid, and more brings markers into it
_WINDOWS = (2, 15)  # px, from the corner to the window's edge
_CRITERIA = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 30, 1e-3)
_QUADRANTS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
_ACROSS_AN_EDGE = np.column_stack([np.ones(21), np.linspace(-1, 1, 21)])


class BoardFinder:
    def __init__(self, board: Board) -> None:
        self.board = board
        self._charuco = CharucoLocator(board) if board.marker else None
        self._clear = (1 - board.marker / board.square) / 2 if board.marker else 0.4
        """How far, in squares, there is nothing about a corner but its four squares."""

    @property
    def other_widths(self) -> Counter[int]:
        """How many pictures have shown a ChArUco board with so many squares across, and not this one's."""
        return self._charuco.other_widths if self._charuco else Counter()

    def find(self, image: Image) -> Observation | None:
        """A plain chessboard must be seen whole; of a ChArUco board, a part will do."""
        grey = as_grey(image)
        located = self._charuco.locate(grey) if self._charuco else self._locate_chessboard(grey)
        if located is None:
            return None
        numbers, rough, axes = located
        smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), _SMOOTHING)
        pixels = _refined(smooth, rough, self._clear * _room(axes))
        # Opposite squares match at a real corner, and not at one under a finger, a bubble or a glint.
        shades = _sampled(smooth, pixels, axes, 0.7 * self._clear * _QUADRANTS)
        contrast = np.abs(shades @ (1, -1, 1, -1)) / 2
        mismatch = np.abs(shades[:, :2] - shades[:, 2:]).max(axis=1)
        good = (mismatch < 0.5 * contrast) & (np.hypot(*(pixels - rough).T) < 0.25 * _room(axes))
        if good.sum() < _FEWEST_CORNERS:
            return None
        points = self.board.points[numbers[good]]
        seen = Observation(points, pixels[good], blur=self._blur(smooth, pixels[good], axes[good]))
        return seen if seen.fixes_a_pose else None

    def _locate_chessboard(self, grey: Image) -> tuple[Array, Array, Array] | None:
        """The corners' numbers, their rough pixels, and at each the steps to the next column and row."""
        shape = self.board.columns, self.board.rows
        for scale in dict.fromkeys([math.ceil(grey.shape[1] / _SEARCH_WIDTH), 1]):
            small = cv2.resize(grey, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
            if (
                corners := _chessboard_corners(small, shape, thorough=small.shape[1] <= _SEARCH_WIDTH)
            ) is not None:
                grid = (corners.reshape(*shape[::-1], 2).astype(float) + 0.5) * scale - 0.5
                axes = np.stack(np.gradient(grid, axis=(1, 0)), axis=2)
                return np.arange(math.prod(shape)), grid.reshape(-1, 2), axes.reshape(-1, 2, 2)
        return None

    def _blur(self, smooth: Array, pixels: Array, axes: Array) -> float:
        """An edge's height over its steepest slope, in the worse of the board's two directions."""
        widths = []
        for along_then_across in (axes, axes[:, ::-1]):
            profiles = _sampled(smooth, pixels, along_then_across, 0.7 * self._clear * _ACROSS_AN_EDGE)
            step = 0.07 * self._clear * np.hypot(*along_then_across[:, 1].T)
            slopes = np.abs(np.diff(profiles)).max(axis=1) / step
            widths.append(np.median(np.ptp(profiles, axis=1) / np.maximum(slopes, 1e-6)))
        return float(max(widths))


def _chessboard_corners(grey: Image, shape: tuple[int, int], thorough: bool) -> Array | None:
    """OpenCV's newer detector finds more boards in haze and blur, and takes several times as long."""
    if min(grey.shape) < 15:
        return None
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, corners = cv2.findChessboardCorners(grey, shape, flags=flags)
    if not found and thorough:
        found, corners = cv2.findChessboardCornersSB(grey, shape, flags=cv2.CALIB_CB_NORMALIZE_IMAGE)
    return corners if found else None


def _room(axes: Array) -> Array:
    """The distance in pixels from each corner to the next line of the grid."""
    return np.abs(np.linalg.det(axes)) / np.linalg.norm(axes, axis=2).max(axis=1)


def _refined(smooth: Array, rough: Array, reaches: Array) -> Array:
    """A corner whose window would leave the image is NaN."""
    margins = np.minimum(rough, np.subtract(smooth.shape[::-1], 1) - rough).min(axis=1)
    # Rounded down: a window that touches a marker pulls its corner by up to a pixel.
    windows = np.minimum(np.clip(np.floor(reaches), *_WINDOWS), margins - 2).astype(int)
    pixels = np.full_like(rough, np.nan)
    for window in np.unique(windows[windows >= _WINDOWS[0]]).tolist():
        starts = rough[windows == window, None].astype(np.float32)
        found = cv2.cornerSubPix(smooth, starts, (window, window), (-1, -1), _CRITERIA)
        pixels[windows == window] = found.reshape(-1, 2)
    return pixels


def _sampled(image: Array, pixels: Array, axes: Array, offsets: Array) -> Array:
    """(corners, offsets): the image at offsets from each corner, which are given in squares."""
    places = np.nan_to_num(pixels[:, None] + offsets @ axes)
    return map_coordinates(image, [places[..., 1], places[..., 0]], order=1, mode="nearest")
