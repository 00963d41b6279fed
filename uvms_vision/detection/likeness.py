"""How like the examples each patch is: a linear discriminant, fitted afresh against each picture's seabed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.detection.examples import Description

_SEABED_PERCENT = 85
"""Of a picture's patches, the least alike."""
_SURELY_SEABED, _KIN = 15, 0.35
"""In a crowd, a patch is kin if it is this share of the way from that percentile to an example."""
_SURROUNDINGS = 300
"""The most patches from around the examples."""
_SHRINKAGE = 5.0
"""Added to the seabed's variance in every direction, in its means."""
_SLACK = 0.1
"""Lets the fit miss an example, so that two which disagree do not tear it apart."""
_BEST, _LOCAL = 0.6, 0.3
"""Patches with this share of the top score have this say beside one example, and less beside more."""


def likeness(
    features: Array, liked: Sequence[Description], rejected: Sequence[Description], is_crowd: bool
) -> tuple[Array, Array]:
    """Two maps, (rows, columns), that are about 1 on what is like an example and 0 on the seabed.

    The second is how much less it is, when what was rejected must be 0 too. That holds only on average over a
    thing, so it must not shape the boxes.
    """
    patches = features.reshape(-1, features.shape[-1])
    things = np.array([one.thing for one in (*liked, *rejected)])
    mean, covariance = _background(patches, liked, is_crowd)
    patches, things = patches - mean, things - mean
    directions = np.linalg.solve(covariance, things.T)

    def fitted(count: int) -> Array:
        gram, wanted = things[:count] @ directions[:, :count], np.arange(count) < len(liked)
        shares = np.linalg.solve(gram + np.diag(_SLACK * gram.diagonal() + 1e-9), wanted.astype(np.float32))
        return patches @ (directions[:, :count] @ shares) / max((gram @ shares)[wanted].mean(), 1e-9)

    scores = fitted(len(liked))
    doubts = scores - fitted(len(things))
    # The best patches show how such a thing looks in this light. They may reorder the scores, not raise them.
    weights = (scores >= scores.max()) * 1e-9 + (scores - _BEST * abs(scores.max())).clip(0)
    local = patches @ np.linalg.solve(covariance, weights @ patches / weights.sum())
    scores += _LOCAL / len(liked) * (local * scores.max() / max(local.max(), 1e-9) - scores)
    shape = features.shape[:2]
    return scores.reshape(shape).astype(np.float32), doubts.reshape(shape).astype(np.float32)


def _background(patches: Array, liked: Sequence[Description], is_crowd: bool) -> tuple[Array, Array]:
    """The mean and covariance of what is not sought."""
    things = np.array([one.thing for one in liked])
    nearness = (patches @ things.T).max(1)
    seabed = patches[nearness <= np.percentile(nearness, _SEABED_PERCENT)][::2]
    # Without these, a picture of another place would offer whatever resembles the examples' own seabed.
    around = np.vstack([one.surroundings for one in liked])
    parts = seabed, around[:: len(around) // _SURROUNDINGS + 1]
    background = np.vstack([_without_kin(part, things) if is_crowd and len(part) else part for part in parts])
    mean = background.mean(0)
    covariance = (background - mean).T @ (background - mean) / len(background)
    covariance += _SHRINKAGE * (covariance.diagonal().mean() + 1e-9) * np.eye(len(mean), dtype=np.float32)
    return mean, covariance


def _without_kin(patches: Array, things: Array) -> Array:
    nearness = (patches @ things.T / (things**2).sum(1)).max(1)
    seabed = np.percentile(nearness, _SURELY_SEABED)
    return patches[nearness <= seabed + _KIN * max(1 - seabed, 0)]
