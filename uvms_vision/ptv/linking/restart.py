"""Candidate links that owe nothing to the filters: for the first frames, and whenever the flow is lost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.ptv.linking.candidates import LinkCandidates
from uvms_vision.ptv.linking.cloud import Cloud
from uvms_vision.ptv.linking.first_links import by_largest, by_pattern, common_shift
from uvms_vision.ptv.linking.neighbours import FEWEST

CONVINCING = 1.5
"""Evidence for each particle at which nothing else is tried."""
MARGIN = 0.1
"""Evidence by which a later attempt must beat an earlier one."""

_GROWTH_ROUNDS = 60
_CROWD = 100
"""With fewer particles every start is tried, as that costs little."""
_SECOND_STREAM = 0.2
"""If this share of the particles is left over, they may have a motion of their own."""


def restart(claims: LinkCandidates, sized: bool) -> LinkCandidates:
    """The best start for the same tracks. `sized` says that the first of the looks is the size."""
    best = _best_start(claims, sized)
    links, judge = best.sure_links(), claims.judge
    rest = np.flatnonzero(claims.latest & (links < 0))
    free = np.setdiff1d(np.arange(len(judge.cloud)), links)
    if min(len(rest), len(free)) > max(_SECOND_STREAM * len(judge.cloud), 4 * FEWEST):
        judge = replace(
            judge, cloud=Cloud(judge.cloud.points[free], judge.cloud.spacing), looks=judge.looks[free]
        )
        second = _best_start(
            LinkCandidates(judge, claims.origins[rest], claims.looks[rest], np.zeros(len(rest))), sized
        )
        if second.evidence() > CONVINCING:
            best.stake(rest, second.places, second.variances)
    return best


def _best_start(claims: LinkCandidates, sized: bool) -> LinkCandidates:
    best, most = claims, -np.inf
    for attempt in _attempts(claims, sized):
        if (evidence := attempt.evidence()) > most + MARGIN:
            best, most = attempt, evidence
        if most > CONVINCING and len(claims.judge.cloud) > _CROWD:
            break
    return best


def _attempts(model: LinkCandidates, sized: bool) -> Iterator[LinkCandidates]:
    cloud, origins = model.judge.cloud, model.origins[model.latest]
    if sized:
        sizes = model.looks[model.latest, 0], model.judge.looks[:, 0]
        yield from _grown(model.blank(), by_largest(origins, sizes[0], cloud, sizes[1]))
    yield from _grown(model.blank(), by_pattern(origins, cloud))
    claims, shift = model.blank(), common_shift(origins, cloud)
    fit = cloud.fit(origins + shift, np.ones(len(origins)))
    claims.expect(claims.origins + shift, np.full(len(claims.origins), fit.variance))
    claims.settle(claims.sure_links())
    yield claims


def _grown(claims: LinkCandidates, seeds: Array) -> Iterator[LinkCandidates]:
    """Nothing, if the seeds are too few. The second pass mends what wrong seeds have spoilt."""
    links = np.full(len(claims.origins), -1)
    links[claims.latest] = seeds
    if (seeds >= 0).sum() >= FEWEST:
        for _ in range(2):
            claims.review(claims.grow(links, _GROWTH_ROUNDS), everyone=True)
            links = claims.sure_links()
        yield claims
