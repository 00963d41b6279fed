"""The matrices that act on a square tile, whose pixels are listed row by row."""

import numpy as np

from uvms_vision.arrays import Array


def difference_matrix(side: int) -> Array:
    """A line of pixels to its slopes: central differences, one-sided and second-order at the ends."""
    matrix = (np.eye(side, k=1) - np.eye(side, k=-1)) / 2
    matrix[0, :3], matrix[-1, -3:] = (-1.5, 2, -0.5), (0.5, -2, 1.5)
    return matrix


def difference_operators(side: int, scheme: str) -> tuple[Array, Array]:
    """Brightness to its slopes in x and in y. Sobel's scheme also smooths across the slope."""
    along = difference_matrix(side)
    across = np.eye(side)
    if scheme == "sobel":
        across[1:-1] = (np.eye(side, k=-1) + 2 * across + np.eye(side, k=1))[1:-1] / 4
    return np.kron(across, along), np.kron(along, across)


def interpolation_operator(side: int, nodes: str) -> Array:
    """One component of the flow, from the nodes where it is a state to every pixel."""
    pixels = np.arange(side)
    if nodes == "dense":
        return np.eye(side * side)
    if nodes == "alternate":
        # A node on every second pixel; a pixel between nodes takes their mean.
        choose = np.eye(side // 2 + 1)
        between = (choose[pixels // 2] + choose[(pixels + 1) // 2]) / 2
        return np.kron(between, between)
    # A node amid each 2x2 block: 5/8 of the nearest, and 1/8 of the other three around the pixel.
    choose = np.eye((side + 1) // 2)
    nearest = choose[pixels // 2]
    around = (nearest + choose[(pixels // 2 + 2 * (pixels % 2) - 1).clip(0, len(choose) - 1)]) / 2
    return (np.kron(nearest, nearest) + np.kron(around, around)) / 2


def prefilter_covariance(side: int, variance: float, sigma: float) -> Array:
    """Of white noise with that variance, once a Gaussian of that sigma has smoothed it."""
    # A Gaussian narrower than a pixel leaves the noise as it is; the continuous formula would enlarge it.
    return correlated_covariance(side, variance / max(4 * np.pi * sigma**2, 1), sigma)


def correlated_covariance(side: int, variance: float, reach: float) -> Array:
    """Of a change that pixels share less with distance d, by exp(-d² / 4 reach²)."""
    pixels = np.arange(side)
    along = np.exp(-((np.subtract.outer(pixels, pixels) / (2 * max(reach, 1e-3))) ** 2))
    return variance * np.kron(along, along)


def depth_in_tile(side: int) -> Array:
    """How many pixels lie between each pixel and the tile's edge."""
    inward = np.minimum(np.arange(side), np.arange(side)[::-1])
    return np.minimum.outer(inward, inward).ravel()
