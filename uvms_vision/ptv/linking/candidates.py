"""Each track's candidate links to the particles of the next frame, and their chi-square."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.ptv.linking.cloud import FINEST, TAILS, Cloud, nearest, squared, student, tree_of
from uvms_vision.ptv.linking.neighbours import FEWEST, local_motion

_CANDIDATES = 4
_CLEAR = 4.0
"""A link is sure when it is this much likelier than any rival."""
_BEYOND_DOUBT = 15.0
"""A sure link that is this much likelier than chance is not checked against its neighbours."""
_FRONTIER = 2.0  # spacings
_MOST_INFLATION = 25.0
_REVIEWS = 4
_SETTLED = 0.08


@dataclass(frozen=True, eq=False)
class LinkCost:
    """What a candidate link is measured with."""

    cloud: Cloud
    looks: Array
    """(M, F): the particles' sizes and brightnesses, as far as they are known."""
    look_variances: Array
    """(F,): of their change from frame to frame."""
    whitening: Array
    """(D, D), of determinant 1: makes position errors alike in all directions."""
    gate: float
    max_step: float

    def looks_against(self, expected: Array, candidates: Array) -> tuple[Array | float, Array | float]:
        """The chi-square of the candidates' looks, and how much likelier they are than a stranger's."""
        if not self.looks.size:
            return 0.0, 1.0
        misses = (self.looks[candidates] - expected[:, None]) ** 2
        strangers = np.maximum(self.looks.var(axis=0), self.look_variances)
        ratios = student(misses / self.look_variances, 1) / student(misses / strangers, 1)
        return (misses / self.look_variances).sum(axis=2), (
            ratios * np.sqrt(strangers / self.look_variances)
        ).prod(axis=2)


class LinkCandidates:
    """Predictions, which are bettered by the neighbours that are surely linked."""

    def __init__(self, judge: LinkCost, origins: Array, looks: Array, slack: Array) -> None:
        """`slack` is the variance of the origins, which is zero for a particle that was seen there."""
        self.judge, self.origins, self.looks, self._slack = judge, origins, looks, slack
        self.latest = slack == 0
        """The tracks that were in the last frame that had particles."""
        shape = len(origins), min(_CANDIDATES, len(judge.cloud))
        self.places, self.variances = origins.copy(), np.full(len(origins), np.inf)
        self.candidates, self.likelihoods = np.zeros(shape, int), np.zeros(shape)
        self._chi2 = np.zeros(len(origins))
        self._prior: tuple[Array, Array] | None = None

    def blank(self) -> LinkCandidates:
        """The same tracks, with no prediction."""
        return LinkCandidates(self.judge, self.origins, self.looks, self._slack)

    def evidence(self) -> float:
        return self.judge.cloud.fit(self.places[self.latest], np.ones(self.latest.sum())).evidence

    def expect(self, places: Array, variances: Array, trusted: Array | bool = True) -> None:
        """Begin from each track's own prediction. One that is not `trusted` yields to its neighbours."""
        self.stake(np.arange(len(places)), places, variances)
        # A prediction that finds nothing near is probably worse than it says.
        inflation = ((TAILS + self._chi2) / (TAILS + places.shape[1])).clip(1, _MOST_INFLATION)
        self._prior = places, np.where(trusted, self.variances * inflation, np.inf)

    def sure_links(self) -> Array:
        """For each track, the particle that is plainly its own, or -1."""
        rows, best = np.arange(len(self.origins)), self.likelihoods.argmax(axis=1)
        links, likelihoods = self.candidates[rows, best], self.likelihoods[rows, best]
        claimed = np.bincount(self.candidates.ravel(), self.likelihoods.ravel())[links]
        rivals = claimed + self.likelihoods @ np.ones(self.likelihoods.shape[1]) - 2 * likelihoods
        return np.where((likelihoods > np.maximum(1.0, _CLEAR * rivals)) & self.latest, links, -1)

    def review(self, links: Array, everyone: bool = False) -> None:
        """Predict the doubtful tracks again, from `links`."""
        doubtful = (links < 0) | (self.likelihoods.max(axis=1) < _BEYOND_DOUBT) | everyone
        # Most tracks that went unseen have gone for good, and have no free particle near them.
        taken = np.zeros(len(self.judge.cloud), bool)
        taken[links[links >= 0]] = True
        rows = np.flatnonzero(doubtful)
        self._consult(rows[everyone | self.latest[rows] | ~taken[self.candidates[rows]].all(axis=1)], links)

    def settle(self, links: Array) -> None:
        """Review until few links change."""
        for _ in range(_REVIEWS):
            self.review(links)
            links, before = self.sure_links(), links
            if (links != before).mean() < _SETTLED:
                break

    def grow(self, links: Array, rounds: int) -> Array:
        """Spread outwards from `links`, as far as the next ones stay sure."""
        fresh = links >= 0
        for _ in range(rounds):
            waiting = np.flatnonzero(links < 0)
            if not fresh.any():
                break
            distances = nearest(tree_of(self.origins[fresh]), self.origins[waiting], 1)[0][:, 0]
            self._consult(waiting[distances < _FRONTIER * self.judge.cloud.spacing], links)
            found = self.sure_links()
            fresh = (links < 0) & (found >= 0) & ~np.isin(found, links)
            links = np.where(fresh, found, links)
        return links

    def _consult(self, rows: Array, links: Array) -> None:
        linked, cloud = links >= 0, self.judge.cloud
        if not rows.size or linked.sum() < FEWEST:
            return
        known = self.origins[linked]
        steps, variances = local_motion(
            known, cloud.points[links[linked]] - known, self.origins[rows], cloud.spacing, linked[rows]
        )
        places, variances = self.origins[rows] + steps, variances + self._slack[rows]
        if self._prior:
            own_places, own_variances = (values[rows] for values in self._prior)
            better = variances < own_variances / 2
            # The two errors are not independent, so the blend is no surer than the better one.
            share = 1 / (1 + (own_variances / np.maximum(variances, 1e-9 * cloud.spacing**2)) ** 2)
            places += share[:, None] * (own_places - places)
            rows, places, variances = rows[better], places[better], variances[better]
        self.stake(rows, places, variances)

    def stake(self, rows: Array, places: Array, variances: Array) -> None:
        judge, cloud = self.judge, self.judge.cloud
        variances = variances.clip((FINEST * cloud.spacing) ** 2, cloud.spacing**2)
        candidates = cloud.nearest(places, _CANDIDATES)[1]
        points = cloud.points.take(candidates, axis=0)
        chi2 = squared((points - places[:, None]) @ judge.whitening) / variances[:, None]
        look_chi2, resemblance = judge.looks_against(self.looks[rows], candidates)
        # A flash or an overlap can change a look entirely, so looks alone never close the gate.
        passes = chi2 + np.minimum(look_chi2, judge.gate / 2) < judge.gate
        if judge.max_step:
            passes &= squared(points - self.origins[rows, None]) <= judge.max_step**2
        self.places[rows], self.variances[rows], self._chi2[rows] = places, variances, chi2[:, 0]
        self.candidates[rows] = candidates
        self.likelihoods[rows] = passes * resemblance * cloud.likelihoods(chi2, variances[:, None])
