"""Takehara and Etoh's KC method: a Kalman filter for each particle, and a chi-square gate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.ptv.linking.assignment import assign
from uvms_vision.ptv.linking.candidates import LinkCandidates, LinkCost
from uvms_vision.ptv.linking.cloud import FINEST, Cloud, squared
from uvms_vision.ptv.linking.kalman_filters import Filters
from uvms_vision.ptv.linking.neighbours import FEWEST, interpolate, local_motion
from uvms_vision.ptv.linking.noise import Noise
from uvms_vision.ptv.linking.restart import CONVINCING, MARGIN, restart
from uvms_vision.settings import Settings, setting

_TRACK = np.dtype([("id", int), ("links", int), ("gap", int), ("slack", float), ("roughness", float)])


@dataclass(frozen=True)
class LinkSettings(Settings):
    max_gap: int = setting(2, "Frames for which a particle may go unseen and keep its id", bounds=(0, 100))
    significance: float = setting(
        1e-9,
        "The chi-square gate refuses this share of true links, if errors are Gaussian",
        bounds=(1e-30, 0.5),
    )
    max_step: float = setting(
        0.0,
        "The farthest that a particle moves in a frame, in the points' unit; 0 sets no limit",
        bounds=(0, 1e12),
    )


class Linker:
    """Gives the particles of evenly timed frames their track ids. It needs no unit and no search range."""

    def __init__(self, settings: LinkSettings | None = None) -> None:
        self.settings = settings or LinkSettings()
        self._tracks = np.zeros(0, _TRACK)
        self._next_id = 0
        self._layout: tuple[int, bool, bool] | None = None
        self._spacing = 0.0

    def update(
        self, points: ArrayLike, sizes: ArrayLike | None = None, brightness: ArrayLike | None = None
    ) -> Array:
        """(N, 2) or (N, 3) points to their N ids. For a frame that is missing, give no points."""
        points, looks = self._checked(points, sizes, brightness)
        if self._layout is None:
            return np.zeros(0, int)
        origins = self._origins
        self._filters.predict()
        links = np.full(len(origins), -1)
        self._tracks["slack"] += self._noise.variance * self._filters.spreads + (FINEST * self._spacing) ** 2
        if len(points) and len(origins):
            links = self._link(origins, points, looks)
        return self._renew(links, points, looks)

    def _checked(self, points: ArrayLike, *looks: ArrayLike | None) -> tuple[Array, Array]:
        """Looks become logarithms, because they vary in proportion to themselves."""
        try:
            rows = np.array(points, float)
            given = [np.asarray(look, float) for look in looks if look is not None]
        except (TypeError, ValueError):
            raise InputError("points, sizes and brightness: expected arrays of numbers") from None
        if rows.ndim and not len(rows):
            dimensions, *known = self._layout or (0, False, False)
            return np.zeros((0, dimensions)), np.zeros((0, sum(known)))
        if rows.ndim != 2 or rows.shape[1] not in (2, 3):
            raise InputError(f"points: expected shape (N, 2) or (N, 3), got {rows.shape}")
        if not np.isfinite(rows).all():
            raise InputError(f"points: row {np.isfinite(rows).all(axis=1).argmin()} is not finite")
        if any(look.shape != (len(rows),) or not (np.isfinite(look) & (look > 0)).all() for look in given):
            raise InputError("sizes and brightness: expected one positive number for each point")
        layout = rows.shape[1], looks[0] is not None, looks[1] is not None
        if self._layout is None:
            self._layout, self._origins = layout, rows[:0]
            self._filters, self._noise = Filters(layout[0], len(given)), Noise(layout[0], len(given))
        elif layout != self._layout:
            raise InputError("every frame needs the same dimensions, and sizes and brightness in all or none")
        return rows, np.log(np.reshape(given, (len(given), len(rows))).T)

    def _link(self, origins: Array, points: Array, looks: Array) -> Array:
        tracks, filters, noise = self._tracks, self._filters, self._noise
        lone_spacing = self._spacing or 10 * float(np.sqrt(squared(origins - points[0]).min())) or 1.0
        cloud = Cloud(points, lone_spacing)
        self._spacing = cloud.spacing
        gate = chdtri(cloud.dimensions + looks.shape[1], self.settings.significance)
        cost = LinkCost(
            cloud, looks, noise.look_variances(looks), noise.whitening, gate, self.settings.max_step
        )
        latest = tracks["gap"] == tracks["gap"].min()
        proposal = followed = LinkCandidates(
            cost, origins, filters.looks, np.where(latest, 0.0, tracks["slack"])
        )
        evidence = self._follow(proposal) if tracks["links"].any() else -np.inf
        if evidence < noise.expected_evidence:
            fresh = restart(proposal, sized=bool(self._layout and self._layout[1]))
            noise.expect_evidence(reached := fresh.evidence())
            proposal = fresh if reached > evidence + MARGIN else proposal
        leaving = ((proposal.places < cloud.tree.mins) | (proposal.places > cloud.tree.maxes)).any(axis=1)
        with np.errstate(divide="ignore"):
            gains = np.log(proposal.likelihoods * noise.odds(tracks["gap"], leaving)[:, None])
        links = assign(proposal.candidates, gains)
        self._learn(proposal, links, restarted=proposal is not followed)
        return links

    def _follow(self, proposal: LinkCandidates) -> float:
        """Propose the links that the filters predict, and return the evidence for them, if in doubt."""
        tracks, places, latest = self._tracks, self._filters.places, proposal.latest
        spreads = self._filters.spreads * tracks["roughness"]
        seasoned = latest & (tracks["links"] >= min(2, tracks["links"][latest].max()))
        fit = proposal.judge.cloud.fit(places[seasoned], spreads[seasoned])
        variance = self._noise.pooled(fit.variance, seasoned.sum())
        proposal.expect(places, variance * spreads, tracks["links"] > 0)
        proposal.settle(np.where(tracks["links"] > 0, proposal.sure_links(), -1))
        return np.inf if fit.evidence > CONVINCING else proposal.evidence()

    def _learn(self, proposal: LinkCandidates, links: Array, restarted: bool) -> None:
        tracks, filters, cloud = self._tracks, self._filters, proposal.judge.cloud
        seen, points, looks = links >= 0, cloud.points[links], proposal.judge.looks[links]
        filters.rate_models(seen & (tracks["links"] > 0), points, (0.1 * FINEST * cloud.spacing) ** 2)
        if restarted:
            steps = proposal.places - proposal.origins
            filters.restart(np.arange(len(links)), proposal.origins, np.hstack([steps, 0 * steps]))
            filters.predict()
            tracks["links"], tracks["roughness"] = 0, 1.0
        misses = points - filters.places
        seasoned = seen & (tracks["links"] > 1)
        if seasoned.any():
            surprises = squared(misses[seasoned]) / filters.spreads[seasoned]
            surprises = (surprises + (tiny := 1e-12 * cloud.spacing**2)) / (np.median(surprises) + tiny)
            tracks["roughness"][seasoned] += 0.25 * (surprises.clip(0.5, 20) - tracks["roughness"][seasoned])
        self._noise.learn(misses[seasoned], (looks - filters.looks)[seen], tracks["gap"], seen, len(cloud))
        filters.correct(seen, points, looks)
        first = seen & (tracks["links"] == 0)
        if first.any() and seen.sum() >= FEWEST:
            # If the flow is steady, each particle will next move as those now at its place just did.
            known = proposal.origins[seen]
            filters.accelerate(
                first, local_motion(known, points[seen] - known, points[first], cloud.spacing)[0]
            )

    def _renew(self, links: Array, points: Array, looks: Array) -> Array:
        """Drop the tracks that have been unseen too long, and start one at each particle that has none."""
        tracks, seen = self._tracks, links >= 0
        tracks["links"] += seen
        tracks["gap"] = np.where(seen, 0, tracks["gap"] + 1)
        tracks["slack"][seen] = 0.0
        ids = np.full(len(points), -1)
        ids[links[seen]] = tracks["id"][seen]
        new = ids < 0
        born = np.zeros(new.sum(), _TRACK)
        born["id"] = ids[new] = self._next_id + np.arange(len(born))
        born["roughness"] = 1.0
        self._next_id += len(born)

        motions = np.zeros((len(born), 2 * points.shape[1]))
        if len(born) and seen.any():
            motions = interpolate(points[links[seen]], self._filters.motions[seen], points[new])
        kept = tracks["gap"] <= self.settings.max_gap
        origins = self._filters.places
        origins[seen] = points[links[seen]]
        self._origins = np.concatenate([origins[kept], points[new]])
        self._tracks = np.concatenate([tracks[kept], born])
        self._filters.renew(kept, points[new], motions, looks[new])
        return ids
