"""Textured shapes that slide, turn and swell over a moving background, with their exact flow."""

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image

FINE = 2
"""Frames are drawn this many times too large, so that their edges are smooth."""


def layered_scene(
    textures: Sequence[Image], seed: int, speed: float, noise: float, frames: int = 5, shapes: int = 7
) -> tuple[list[Image], Array]:
    """Grey frames of 480x360, and the flow between the last two. No layer keeps a steady pace."""
    rng = np.random.default_rng(seed)
    width, height = 480, 360
    pixels = _grid(width, height, 1)
    fine = _grid(width, height, FINE)
    pictures = np.zeros((frames, *fine.shape), np.float32)
    flow = np.zeros(pixels.shape, complex)
    for layer in range(shapes + 1):
        texture = textures[int(rng.integers(len(textures)))].astype(np.float32)
        steps = speed / 2 * (_draw(rng, 1) + 0.1 * _draw(rng, frames).cumsum())
        centres = complex(rng.uniform(0, width), rng.uniform(0, height)) + steps.cumsum()
        axes = np.exp(speed / 800 * _draw(rng, 1) * np.arange(frames) + 2j * np.pi * rng.uniform())
        normals = np.exp(2j * np.pi * (np.arange(5) + rng.uniform(-0.3, 0.3, 5)) / 5)
        reaches = rng.uniform(8, 80, 5) if layer else np.full(5, np.inf)
        for picture, centre, axis in zip(pictures, centres, axes, strict=True):
            local = (fine - centre) / axis
            places = np.dstack([local.real, local.imag]).astype(np.float32) + np.float32(len(texture) / 2)
            paint = cv2.remap(texture, places, NO_MAP, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
            np.copyto(picture, paint, where=_inside(local, normals, reaches))
        local = (pixels - centres[-2]) / axes[-2]
        np.copyto(flow, centres[-1] + axes[-1] * local - pixels, where=_inside(local, normals, reaches))
    small = (cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA) for picture in pictures)
    noisy = [(image + rng.normal(0, noise, image.shape)).round().clip(0, 255) for image in small]
    return [image.astype(np.uint8) for image in noisy], np.dstack([flow.real, flow.imag]).astype(np.float32)


def _grid(width: int, height: int, density: int) -> Array:
    x, y = ((np.arange(side * density) + 0.5) / density - 0.5 for side in (width, height))
    return x + 1j * y[:, None]


def _draw(rng: np.random.Generator, count: int) -> Array:
    return rng.normal(size=(count, 2)) @ (1, 1j)


def _inside(places: Array, normals: Array, reaches: Array) -> Array:
    return np.all([(places * normal).real < reach for normal, reach in zip(normals, reaches, strict=True)], 0)
