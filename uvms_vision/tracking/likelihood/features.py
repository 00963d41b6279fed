"""Describing a window on a grid of cells, in terms that survive haze, lamps and a colour cast."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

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
SILHOUETTE_WEIGHT = 1.5
POOLING = 0.6
OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -0.5, -0.5], [0, -0.9, 0.9]], np.float32)
"""From BGR to lightness, blue against yellow, and red against green."""
_NEIGHBOURS = np.ones((3, 3), np.uint8)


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
    texture: Array | None = None
    """(side, side): the strength of edges."""
    projection: Array | None = None
    """(side, side): the back-projection of the target's colours."""
    colour_trust: float = 0.0
    grey: Array | None = None
    """The samples that the cells were made of."""

    @cached_property
    def inverse(self) -> Array:
        """Of `step`."""
        return cv2.invert(self.step)[1]

    @cached_property
    def clear(self) -> Array:
        """`usable`, less the cells beside what is masked: text raises their texture too."""
        return cv2.erode(self.usable, _NEIGHBOURS)

    @cached_property
    def channels(self) -> Array:
        """The features, and the target's silhouette in the back-projection if there is one."""
        if self.projection is None:
            return self.features
        clear = self.clear
        known = self.projection * clear
        local = known - clear * cv2.blur(known, (9, 9)) / (cv2.blur(clear, (9, 9)) + 1e-3)
        silhouette = SILHOUETTE_WEIGHT * self.colour_trust * cv2.GaussianBlur(local, (3, 3), POOLING)
        return np.concatenate([self.features, silhouette[None]])

    def cells(self, pixels: Array) -> Array:
        return (pixels - self.pose.centre) @ self.inverse.T + (len(self.usable) - 1) / 2

    def pixels(self, cells: Array) -> Array:
        return (cells - (len(self.usable) - 1) / 2) @ self.step.T + self.pose.centre

    def around(self, cell: Array) -> Window | None:
        """The part of the size that is learned, centred on a cell; None if that runs over the edge."""
        x, y = start = cell - MODEL_CELLS // 2
        if start.min() < 0 or start.max() + MODEL_CELLS > len(self.usable):
            return None
        part = np.s_[..., y : y + MODEL_CELLS, x : x + MODEL_CELLS]
        pose = self.pose.at(self.pixels(cell))
        layers = self.features[part], self.colours[part], self.usable[part]
        texture, projection = (
            None if each is None else each[part] for each in (self.texture, self.projection)
        )
        return Window(
            pose, self.step, *layers, texture=texture, projection=projection, colour_trust=self.colour_trust
        )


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
        self.inside = np.clip(1.1 - self.radius**2, 0, 1)
        self.surroundings = (self.radius > SURROUNDINGS).astype(np.float32)

    def window(self, view: FrameWindows, pose: Pose, side: int = MODEL_CELLS) -> Window:
        """Describe the cells around `pose`."""
        step = pose.axes / self.target
        picture = view.window(pose.centre, step / CELL, side * CELL).astype(np.float32)
        weight = warp(view.usable, view.reduction, pose.centre, step, side, cv2.BORDER_CONSTANT) / np.float32(
            255
        )
        small = cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA)
        grey = as_grey(picture)
        edges = _edges(grey, side)
        colours = (OPPONENTS @ small.reshape(-1, 3).T).reshape(3, side, side)
        return Window(
            pose, step, _normalised(edges, colours, weight), colours, weight, texture=abs(edges[0]), grey=grey
        )


def _edges(grey: Array, side: int) -> Array:
    """Each cell's edge strength, and harmonics 1, 2 and 4 of its histogram of edge directions."""
    x, y = cv2.Sobel(grey, -1, 1, 0, scale=1 / 8), cv2.Sobel(grey, -1, 0, 1, scale=1 / 8)
    squared = x * x + y * y + 1e-6
    # The root keeps a few bright flecks of snow from outweighing a faint outline.
    strength = np.sqrt(np.sqrt(squared))
    cos2, sin2 = (x * x - y * y) / squared, 2 * x * y / squared
    layers = np.empty((7, *grey.shape), np.float32)
    layers[0], layers[1], layers[2] = strength, x / strength, y / strength
    layers[3], layers[4] = cos2 * strength, sin2 * strength
    layers[5], layers[6] = layers[3] * cos2 - layers[4] * sin2, 2 * layers[3] * sin2
    cells = cv2.resize(layers.reshape(-1, side * CELL), (side, 7 * side), interpolation=cv2.INTER_AREA)
    # Blurred as one tall picture: only the outermost rows, which nothing relies on, feel their neighbours.
    return cv2.GaussianBlur(cells, (3, 3), POOLING).reshape(7, side, side)


def _normalised(edges: Array, colours: Array, weight: Array) -> Array:
    """Take away the local mean and divide by the local contrast, of usable cells alone."""
    blur = _blur(len(weight))
    total = blur @ weight @ blur + 1e-3
    features = np.concatenate([edges, colours])
    strength, *_ = means = blur @ (features[[0, 7, 8, 9]] * weight) @ blur / total
    features[0] -= strength
    features[:7] /= strength + EDGE_FLOOR
    features[7:] -= means[1:]
    energy = features[7:] ** 2 * weight
    energy[1] += energy[2]
    light, colour = COLOUR_WEIGHT / np.sqrt(blur @ energy[:2] @ blur / total + COLOUR_FLOOR**2)
    features[7] *= light
    features[8:] *= colour
    features *= weight > 0
    return features


@cache
def _blur(side: int) -> Array:
    """A Gaussian blur as a matrix, which on so few cells is several times as fast as a convolution."""
    along = np.arange(side)
    spread = np.abs(along - along[:, None]) / NEIGHBOURHOOD
    return (np.exp(-(spread**2) / 2) * (spread < 2.4) / (np.sqrt(2 * np.pi) * NEIGHBOURHOOD)).astype(
        np.float32
    )
