"""The water's velocity past a stereo rig, from the marine snow in front of it."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture, SyncSettings
from uvms_vision.optics import Camera, triangulate
from uvms_vision.ptv.detection import FindSettings, ParticleFinder
from uvms_vision.ptv.linking.linker import LinkSettings
from uvms_vision.ptv.linking.tracks import Linked, StampedLinker
from uvms_vision.ptv.marine_snow import floating, whiteness
from uvms_vision.ptv.matching import MatchSettings, match_particles
from uvms_vision.ptv.rigid import CommonMotion, common_motion
from uvms_vision.rig import EYES, Rig
from uvms_vision.settings import Settings, setting

_SCALE_SIGMA = 0.005
"""The share of the speed that calibration and the index of water leave uncertain."""


class CurrentStatus(IntEnum):
    """As in the WaterVelocity message."""

    TOO_FEW_PARTICLES = 0
    OK = 1
    NO_STEREO = 2
    NO_JOINTS = 3
    NO_CALIBRATION = 4


@dataclass(frozen=True)
class CurrentSettings(Settings):
    window: float = setting(1.0, "The velocity is the mean over this time", unit="s", bounds=(0.05, 60.0))
    min_particles: int = setting(8, "Followed within the window, or there is no velocity", bounds=(5, 10000))
    turbulence: float = setting(
        0.02, "How much one flake's velocity differs from the rest", unit="m/s", bounds=(0.0001, 2.0)
    )
    find: FindSettings = field(default_factory=lambda: FindSettings(diameter=4.0, shade="light"))
    match: MatchSettings = field(default_factory=lambda: MatchSettings(min_range=0.05, max_range=1.5))
    link: LinkSettings = field(default_factory=LinkSettings)
    sync: SyncSettings = field(default_factory=SyncSettings)


@dataclass(frozen=True, eq=False)
class Current:
    stamp_ns: int
    status: CurrentStatus
    reason: str = ""
    particles: int = 0
    velocity: Array | None = None
    """Of the water at the rig's origin, relative to the rig and in its frame."""
    covariance: Array | None = None
    interval: float = 0.0


@dataclass(frozen=True, eq=False)
class _Snow:
    linked: Linked
    covariances: Array
    joint_covariance: Array
    """The error that the encoders give to all flakes alike."""


@dataclass(frozen=True, eq=False)
class _Step:
    start_ns: int
    end_ns: int
    ids: Array
    motion: CommonMotion | None
    joint_covariance: Array


class CurrentMeter:
    """`rig` may be replaced between captures. A mask is true where its eye sees water."""

    def __init__(
        self, rig: Rig, settings: CurrentSettings | None = None, masks: Mapping[str, Array] | None = None
    ) -> None:
        self.rig, self.settings = rig, settings or CurrentSettings()
        self._finders = [ParticleFinder(self.settings.find, mask=(masks or {}).get(eye)) for eye in EYES]
        self._linker = StampedLinker(self.settings.link)
        self._last: _Snow | None = None
        self._steps: deque[_Step] = deque()

    def update(self, capture: Capture) -> Current:
        stamp_ns = capture.stamp_ns
        if not self.rig.is_stereo:
            return Current(stamp_ns, CurrentStatus.NO_STEREO, "one camera cannot tell how far a particle is")
        for eye in EYES:
            if eye not in capture.frames:
                return Current(stamp_ns, CurrentStatus.NO_STEREO, f"no {eye} image at this stamp")
            if self.rig.head and eye not in capture.joints:
                return Current(stamp_ns, CurrentStatus.NO_JOINTS, "the head's joints are not known")
        try:
            cameras = [
                self.rig.camera(eye, capture.joints.get(eye), capture.frames[eye].size) for eye in EYES
            ]
        except InputError as error:
            return Current(stamp_ns, CurrentStatus.NO_CALIBRATION, str(error))

        snow, last = self._see(capture, cameras), self._last
        self._last = snow
        if last and stamp_ns > last.linked.stamp_ns:
            self._steps.append(self._step(last, snow))
        else:
            self._steps.clear()
        # Half a step's grace, so that a stamp's jitter does not change how many steps count.
        oldest_ns = stamp_ns - self.settings.window * NANOSECONDS
        while self._steps and (self._steps[0].start_ns + self._steps[0].end_ns) / 2 < oldest_ns:
            self._steps.popleft()
        return self._mean(stamp_ns)

    def _see(self, capture: Capture, cameras: list[Camera]) -> _Snow:
        greys = [whiteness(capture.frames[eye].image) for eye in EYES]
        views = [finder.find(grey) for finder, grey in zip(self._finders, greys, strict=True)]
        matches = match_particles(cameras, views, self.settings.match)
        flakes = floating(cameras, greys, matches, self.settings.find.diameter)
        joint_covariance = np.zeros((3, 3))
        if self.rig.head and flakes.any():
            errors = np.stack([self.rig.pose_errors(eye, capture.joints[eye]) for eye in EYES], axis=1)
            moved = triangulate(cameras, list(matches.pixels[:, flakes]), pixel_sigma=0.0, pose_errors=errors)
            # The fit leans on the nearer flakes, which the encoders disturb less.
            joint_covariance = moved.covariances[np.argsort(moved.covariances[:, 2, 2])[flakes.sum() // 4]]
        linked = self._linker.update(capture.stamp_ns, matches.particles[flakes])
        return _Snow(linked, matches.covariances[flakes], joint_covariance)

    def _step(self, last: _Snow, snow: _Snow) -> _Step:
        now, then = snow.linked.shared_with(last.linked)
        start, end = last.linked.particles.points[then], snow.linked.particles.points[now]
        seconds = (snow.linked.stamp_ns - last.linked.stamp_ns) / NANOSECONDS
        stirred = (self.settings.turbulence * seconds) ** 2 * np.eye(3)
        covariances = last.covariances[then] + snow.covariances[now] + stirred
        motion = common_motion((start + end) / 2, end - start, covariances, seconds)
        ids = snow.linked.ids[now]
        return _Step(
            last.linked.stamp_ns,
            snow.linked.stamp_ns,
            ids[motion.rows] if motion else ids,
            motion,
            snow.joint_covariance,
        )

    def _mean(self, stamp_ns: int) -> Current:
        steps = [step for step in self._steps if step.motion]
        ids, owners = np.unique(
            np.concatenate([np.zeros(0, int), *(step.ids for step in steps)]), return_inverse=True
        )
        seconds = sum(step.end_ns - step.start_ns for step in steps) / NANOSECONDS
        if len(ids) < self.settings.min_particles or seconds < self.settings.window / 2:
            return Current(stamp_ns, CurrentStatus.TOO_FEW_PARTICLES, "too few particles", len(ids))
        motions = [step.motion for step in steps if step.motion]
        velocity = np.sum([motion.shift for motion in motions], axis=0) / seconds

        # A jackknife over whole tracks: a flake's errors cancel from step to step; its own drift does not.
        pulls = np.zeros((len(ids), 3))
        np.add.at(pulls, owners, np.concatenate([motion.pulls for motion in motions]))
        spread = pulls.T @ pulls + steps[0].joint_covariance + steps[-1].joint_covariance
        covariance = spread / seconds**2 + _SCALE_SIGMA**2 * np.outer(velocity, velocity)
        interval = (stamp_ns - steps[0].start_ns) / NANOSECONDS
        return Current(stamp_ns, CurrentStatus.OK, "", len(ids), velocity, covariance, interval)
