"""Describing a window on a grid of cells, in terms that survive haze, lamps and a colour cast."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.colour import as_grey
from uvms_vision.tracking.frame_windows import FrameWindows, warp
from uvms_vision.tracking.pose import Pose

CELL = 2
"""Samples along a cell's side."""
TARGET_CELLS = 10.5
"""Cells across a square target."""
MODEL_CELLS = 25
"""Cells across the window that is learned. Odd, so that one cell is its centre."""
SEARCH_CELLS = 35
"""Cells across the window around a prediction."""
FOCUS = 1.0
SURROUNDINGS = 1.4
"""Radii of the target: where it fades out, and where its surroundings begin."""
NEIGHBOURHOOD = 2.6
"""Cells: the deviation of the blur that gives local means and contrast."""
EDGE_FLOOR = 0.3
COLOUR_FLOOR = 3.0
"""The floors keep noise in open water from being raised to full contrast."""
COLOUR_WEIGHT = 0.5
POOLING = 0.6
OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -0.5, -0.5], [0, -0.9, 0.9]], np.float32)
"""From BGR to lightness, blue against yellow, and red against green."""


@dataclass(frozen=True, eq=False)
class Window:
    """A square of cells, centred on a pose and turned and stretched with it."""

    pose: Pose
    step: Array
    """Columns: one cell each way, in pixels."""
    features: Array
    """(channels, side, side)."""
    colours: Array
    """(3, side, side), in opponent colours."""
    usable: Array
    """(side, side): 0 beyond the frame and where masked, up to 1."""

    def cells(self, pixels: Array) -> Array:
        return (pixels - self.pose.centre) @ cv2.invert(self.step)[1].T + (len(self.usable) - 1) / 2

    def pixels(self, cells: Array) -> Array:
        return (cells - (len(self.usable) - 1) / 2) @ self.step.T + self.pose.centre

    def around(self, cell: Array) -> Window | None:
        """The part of the size that is learned, centred on a cell; None if that runs over the edge."""
        x, y = start = cell - MODEL_CELLS // 2
        if start.min() < 0 or start.max() + MODEL_CELLS > len(self.usable):
            return None
        part = np.s_[..., y : y + MODEL_CELLS, x : x + MODEL_CELLS]
        pose = self.pose.at(self.pixels(cell))
        return Window(pose, self.step, self.features[part], self.colours[part], self.usable[part])


class Grid:
    """Lays cells over the target, which always covers the same ones whatever its size in pixels."""

    def __init__(self, pose: Pose) -> None:
        self.target = TARGET_CELLS * np.clip(np.sqrt(pose.size / pose.span), 0.65, 1 / 0.65)
        """The target's width and height in cells."""
        along = np.arange(MODEL_CELLS, dtype=np.float32) - MODEL_CELLS // 2
        self.x, self.y = np.meshgrid(along, along)
        self.radius = np.hypot(2 * self.x / self.target[0], 2 * self.y / self.target[1]).astype(np.float32)
        """1 on the ellipse that fits the box."""
        self.focus = np.exp(-np.minimum((self.radius / FOCUS) ** 4, 20))
        self.surroundings = (self.radius > SURROUNDINGS).astype(np.float32)

    def window(self, view: FrameWindows, pose: Pose, side: int = MODEL_CELLS) -> Window:
        """Describe the cells around `pose`."""
        step = pose.axes / self.target
        picture = view.window(pose.centre, step / CELL, side * CELL).astype(np.float32)
        weight = warp(view.usable, view.reduction, pose.centre, step, side, cv2.BORDER_CONSTANT) / np.float32(
            255
        )
        small = cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA)
        colours = np.array(cv2.split(cv2.transform(small, OPPONENTS)))
        edges = _edges(as_grey(picture), side)
        return Window(pose, step, _normalised(edges, colours, weight), colours, weight)


def _edges(grey: Array, side: int) -> Array:
    """Each cell's edge strength, and harmonics 1, 2 and 4 of its histogram of edge directions."""
    x, y = cv2.Sobel(grey, -1, 1, 0, scale=1 / 8), cv2.Sobel(grey, -1, 0, 1, scale=1 / 8)
    slope = np.sqrt(x * x + y * y + 1e-6)
    cos, sin = x / slope, y / slope
    cos2, sin2 = cos * cos - sin * sin, 2 * cos * sin
    # The root keeps a few bright flecks of snow from outweighing a faint outline.
    strength = np.sqrt(slope)
    layers = np.array([np.ones_like(cos), cos, sin, cos2, sin2, cos2 * cos2 - sin2 * sin2, 2 * cos2 * sin2])
    layers *= strength
    cells = cv2.resize(layers.reshape(-1, side * CELL), (side, 7 * side), interpolation=cv2.INTER_AREA)
    # Blurred as one tall picture: only the outermost rows, which nothing relies on, feel their neighbours.
    return cv2.GaussianBlur(cells, (3, 3), POOLING).reshape(7, side, side)


def _normalised(edges: Array, colours: Array, weight: Array) -> Array:
    """Take away the local mean and divide by the local contrast, of usable cells alone."""
    kernel = cv2.getGaussianKernel(2 * round(2.3 * NEIGHBOURHOOD) + 1, NEIGHBOURHOOD, cv2.CV_32F)
    total = cv2.sepFilter2D(weight, -1, kernel, kernel) + 1e-3

    def local_mean(layer: Array) -> Array:
        return cv2.sepFilter2D(layer * weight, -1, kernel, kernel) / total

    strength = local_mean(edges[0])
    edges[0] -= strength
    edges /= strength + EDGE_FLOOR
    contrast = np.array([layer - local_mean(layer) for layer in colours])
    energy = contrast**2
    contrast[0] *= COLOUR_WEIGHT / np.sqrt(local_mean(energy[0]) + COLOUR_FLOOR**2)
    contrast[1:] *= COLOUR_WEIGHT / np.sqrt(local_mean(energy[1] + energy[2]) + COLOUR_FLOOR**2)
    return np.concatenate([edges, contrast]) * (weight > 0)
