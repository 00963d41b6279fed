"""Pictures of a calibration board, traced through the housing."""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.calibration.board import Board
from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import invert_pose, transform

_TEXELS = 96
"""Along a square."""
_MARGIN = 0.5
"""Of white paper round the pattern, in squares."""
_SAMPLES = 3
"""Each way in a pixel."""
_BLACK, _WHITE, _WATER = 0.1, 0.85, 0.35
_VISIBILITY = 6.0  # m in which contrast falls to 1/e


def board_pattern(board: Board) -> Image:
    """The board as it is printed, with its margin."""
    x, y = np.meshgrid(np.arange(board.columns + 1), np.arange(board.rows + 1))
    pattern = np.kron((x + y) % 2 * 255, np.ones((_TEXELS, _TEXELS))).astype(np.uint8)
    if board.marker:
        side = 2 * round(_TEXELS * board.marker / board.square / 2)
        starts = ((board.marker_centres() / board.square + 1) * _TEXELS).round().astype(int) - side // 2
        for number, (left, top) in enumerate(starts):
            cells = 255 * named_dictionary(board.dictionary).pattern(number)[1:-1, 1:-1]
            marker = cv2.resize(cells, (side, side), interpolation=cv2.INTER_AREA)
            pattern[top : top + side, left : left + side] = marker.round()
    return np.pad(pattern, round(_MARGIN * _TEXELS), constant_values=255)


def render_board(
    board: Board,
    camera: Camera,
    rig_from_board: Array,
    rng: np.random.Generator,
    blur: float = 0.7,
    noise: float = 2.0,
) -> Image:
    """A grey image. `blur` is a deviation in pixels, and `noise` one in grey levels."""
    image = np.full(camera.lens.size[::-1], _WATER, np.float32)
    (left, top), (right, bottom) = _bounds(board, camera, rig_from_board)
    if right > left and bottom > top:
        x, y = np.meshgrid(np.arange(left, right), np.arange(top, bottom))
        origins, directions = camera.unproject(np.column_stack([x.ravel(), y.ravel()]))
        board_from_rig = invert_pose(rig_from_board)
        origins, directions = transform(board_from_rig, origins), directions @ board_from_rig[:3, :3].T
        distances = -origins[:, 2:] / directions[:, 2:]
        texels = ((origins + distances * directions)[:, :2] / board.square + 1 + _MARGIN) * _TEXELS - 0.5
        shades = _shades(board, np.nan_to_num(texels, nan=-1e4).reshape(*x.shape, 2).astype(np.float32))
        clarity = (
            np.exp(-np.nan_to_num(distances).clip(0) / _VISIBILITY) if camera.housing else np.ones(x.size)
        )
        image[top:bottom, left:right] += (shades - _WATER) * clarity.reshape(x.shape)
    blurred = 255 * cv2.GaussianBlur(image, (0, 0), blur)
    return (
        (blurred + noise * rng.standard_normal(image.shape, np.float32)).round().clip(0, 255).astype(np.uint8)
    )


def outline(board: Board) -> Array:
    """Points along the edge of the paper."""
    x, y = (np.linspace(-1 - _MARGIN, count + _MARGIN, 5) for count in (board.columns, board.rows))
    return board.square * np.array([(a, b, 0) for a in x for b in y if a in x[[0, -1]] or b in y[[0, -1]]])


def _bounds(board: Board, camera: Camera, rig_from_board: Array) -> Array:
    pixels = camera.project(transform(rig_from_board, outline(board)))
    if np.isnan(pixels).any():
        return np.array([(0, 0), camera.lens.size])
    return np.clip([pixels.min(axis=0) - 6, pixels.max(axis=0) + 6], 0, camera.lens.size).astype(int)


def _shades(board: Board, texels: Array) -> Array:
    """The mean of the paper over each pixel, given the texel at each pixel's centre."""
    paper: Array = _BLACK + (_WHITE - _BLACK) * board_pattern(board).astype(np.float32) / 255
    sample = float(np.median(np.abs(np.diff(texels[::8], axis=1)).max(axis=2, initial=0))) / _SAMPLES
    paper = cv2.GaussianBlur(paper, (0, 0), float(np.clip(np.nan_to_num(0.6 * sample), 0.3, _TEXELS / 4)))
    fine = cv2.resize(texels, None, fx=_SAMPLES, fy=_SAMPLES, interpolation=cv2.INTER_LINEAR)
    shades = cv2.remap(paper, fine, NO_MAP, cv2.INTER_LINEAR, borderValue=(_WATER,))
    return cv2.resize(shades, texels.shape[1::-1], interpolation=cv2.INTER_AREA)
