"""Particles whose true tracks are known. Each field is a list of frames of (points, identities)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array, Image

Field = list[tuple[Array, Array]]

DISC_CENTRE = 256 + 240j
DISC_TURN = np.exp(2j * np.pi * 33 / 60 / 30)
"""In a frame, as a factor on x + iy."""

_SUBSTEPS = 4


def spinning_disc(seed: int = 0) -> Field:
    """Etoh and Takehara's first case: 20 particles on a disc at 33 rpm, in 10 frames of video."""
    rng = np.random.default_rng(seed)
    start = 220 * np.sqrt(rng.uniform(size=20)) * np.exp(2j * np.pi * rng.uniform(size=20))
    turned = start * DISC_TURN ** np.arange(10)[:, None] + DISC_CENTRE
    return [_observed(np.column_stack([z.real, z.imag]), np.arange(20), 0.3, rng) for z in turned]


def correlated_walk(seed: int = 0) -> Field:
    """Their second: a 5 by 4 grid that steps 1 along x, plus a random 0.1 that is correlated by 0.9."""
    rng = np.random.default_rng(seed)
    points = np.mgrid[0:1, 1:6, 1:5].reshape(3, -1).T.astype(float)
    random, frames = rng.normal(0, 0.1, points.shape), []
    for _ in range(11):
        frames.append(_observed(points, np.arange(20), 0.0, rng))
        points = points + random + np.array([1.0, 0.0, 0.0])
        random = 0.9 * random + rng.normal(0, 0.1 * np.sqrt(1 - 0.9**2), points.shape)
    return frames


def drifting_vortices(
    count: int = 1000,
    step: float = 0.5,
    *,
    frames: int = 30,
    dimensions: int = 2,
    vortex: float = 16.0,
    noise: float = 0.15,
    replaced: float = 0.03,
    seed: int = 0,
) -> Field:
    """Taylor-Green vortices carried by a stream, in pixels. A particle has a square or cube of side 32.

    `step`, the mean distance moved in a frame, and `vortex`, the width of one, are in those spacings.
    Particles that leave at one side come in at the other as new ones.
    """
    rng, spacing = np.random.default_rng(seed), 32.0
    side, wavenumber = spacing * count ** (1 / dimensions), np.pi / (vortex * spacing)
    stream, phase = np.array([0.4, 0.2, 0.1])[:dimensions], rng.uniform(0, 2 * np.pi, dimensions)

    def flow(points: Array, time: float) -> Array:
        angles = wavenumber * (points - stream * time) + phase
        sines, cosines = np.sin(angles).T, np.cos(angles).T
        swirl = np.array([sines[0] * cosines[1], -cosines[0] * sines[1], 0 * sines[0]])[:dimensions]
        return (swirl * cosines[2:].prod(axis=0)).T + stream

    points, identities, field = rng.uniform(0, side, (count, dimensions)), np.arange(count), []
    period = step * spacing / np.linalg.norm(flow(points, 0.0), axis=1).mean()
    for frame in range(frames):
        field.append(_observed(points, identities, noise, rng))
        points = _carried(points, flow, frame * period, period)
        swapped = rng.uniform(size=count) < replaced
        points[swapped] = rng.uniform(0, side, (swapped.sum(), dimensions))
        identities = identities + count * (swapped | ((points < 0) | (points >= side)).any(axis=1))
        points %= side
    return field


def _carried(points: Array, flow: Callable[[Array, float], Array], time: float, duration: float) -> Array:
    step = duration / _SUBSTEPS
    for start in time + step * np.arange(_SUBSTEPS):
        points = points + step * flow(points + step / 2 * flow(points, start), start + step / 2)
    return points


def _observed(
    points: Array, identities: Array, noise: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Shuffled, so that the order gives nothing away."""
    order = rng.permutation(len(points))
    return (points + rng.normal(0, noise, points.shape))[order], identities[order]


@dataclass(frozen=True)
class LinkScore:
    found: float
    """The share of the true links that were made."""
    wrong: float
    """The share of the links made that are not true."""


def score_links(field: Field, ids: Sequence[Array]) -> LinkScore:
    """A link joins a point to the last one of its track, across a gap or not."""
    last: dict[int, tuple[int, int]] = {}
    last_seen: dict[int, int] = {}
    true = made = found = wrong = 0
    for frame, ((_, identities), tracks) in enumerate(zip(field, ids, strict=True)):
        for identity, track in zip(identities.tolist(), tracks.tolist(), strict=True):
            true += identity in last_seen
            if track in last:
                made += 1
                found += last[track] == (identity, last_seen.get(identity))
                wrong += last[track][0] != identity
            last[track], last_seen[identity] = (identity, frame), frame
    return LinkScore(found / max(true, 1), wrong / max(made, 1))


def draw_particles(
    pixels: Iterable[Array], size: tuple[int, int], sigma: float = 1.2, peak: float = 150.0
) -> Image:
    """Gaussian spots on black, in an 8-bit grey image of `size` (width, height)."""
    across, down = (
        np.exp(-0.5 * ((np.arange(side) - centres[:, None]) / sigma) ** 2)
        for side, centres in zip(size, np.reshape(list(pixels), (-1, 2)).T, strict=True)
    )
    return (peak * down.T @ across).round().clip(0, 255).astype(np.uint8)
