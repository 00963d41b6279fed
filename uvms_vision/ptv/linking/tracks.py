"""Links stamped frames, some of which may have been dropped, into tracks."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.ptv.detection import Particles
from uvms_vision.ptv.linking.linker import Linker, LinkSettings

_PERIODS = 15


@dataclass(frozen=True, eq=False)
class Linked:
    stamp_ns: int
    particles: Particles
    ids: Array

    def shared_with(self, earlier: Linked) -> tuple[Array, Array]:
        """The rows, here and there, of the particles that are in both frames."""
        return np.intersect1d(self.ids, earlier.ids, assume_unique=True, return_indices=True)[1:]


class StampedLinker:
    def __init__(self, settings: LinkSettings | None = None) -> None:
        self._linker = Linker(settings)
        self._stamp_ns: int | None = None
        self._periods: deque[int] = deque(maxlen=_PERIODS)

    def update(self, stamp_ns: int, particles: Particles) -> Linked:
        """A longer interval than usual counts as dropped frames. If time goes back, all tracks end."""
        ending = self._linker.settings.max_gap + 1
        if self._stamp_ns is not None:
            interval = stamp_ns - self._stamp_ns
            if interval > 0:
                self._periods.append(interval)
            missed = round(interval / median_low(self._periods)) - 1 if interval > 0 else ending
            for _ in range(min(missed, ending)):
                self._linker.update([])
        self._stamp_ns = stamp_ns
        return Linked(
            stamp_ns, particles, self._linker.update(particles.points, particles.sizes, particles.brightness)
        )


@dataclass(frozen=True, eq=False)
class Tracks:
    """Every sighting of every particle, sorted by track and then by time."""

    ids: Array
    times: Array
    """Seconds from the first frame."""
    points: Array

    @classmethod
    def of(cls, frames: Sequence[Linked], min_length: int = 2) -> Tracks:
        """Without the tracks that were seen in fewer than `min_length` frames."""
        ids = np.concatenate([frame.ids for frame in frames])
        seconds = [(frame.stamp_ns - frames[0].stamp_ns) / NANOSECONDS for frame in frames]
        times = np.repeat(seconds, [len(frame.ids) for frame in frames])
        order = np.argsort(ids, kind="stable")
        order = order[np.bincount(ids)[ids[order]] >= min_length]
        return cls(
            ids[order], times[order], np.concatenate([frame.particles.points for frame in frames])[order]
        )

    @property
    def links(self) -> Array:
        """The rows that are followed by the same particle."""
        return np.flatnonzero(np.diff(self.ids) == 0)

    def velocities(self) -> tuple[Array, Array]:
        """The middle of each link, and the velocity along it."""
        first, second = self.links, self.links + 1
        steps = self.points[second] - self.points[first]
        return self.points[first] + steps / 2, steps / (self.times[second] - self.times[first])[:, None]
