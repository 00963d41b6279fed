"""Pairs the eyes' frames, and interpolates the joints to each frame's stamp.

It goes by stamps alone, so the order in which the streams arrive changes nothing unless one is late by
more than `max_wait`.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame, has_jumped_back
from uvms_vision.settings import Settings, setting

_JOINT_SAMPLES = 4096
_UNPAIRED = 5
"""So many frames of each eye in a row that find no partner are no accident."""


@dataclass(frozen=True)
class SyncSettings(Settings):
    max_skew: float = setting(0.012, "Between the two images of a pair", unit="s", bounds=(0.0, 1.0))
    max_wait: float = setting(
        0.25, "How long a frame waits for the other eye and the joints", unit="s", bounds=(0.001, 10.0)
    )
    max_joint_gap: float = setting(
        0.2, "Joints are not interpolated across a longer gap", unit="s", bounds=(0.001, 10.0)
    )


@dataclass(frozen=True, eq=False)
class Capture:
    """The frames of one moment, by eye. An eye or its joints are left out if they never came."""

    frames: Mapping[str, Frame]
    joints: Mapping[str, Array] = field(default_factory=dict)

    @property
    def stamp_ns(self) -> int:
        return min(frame.stamp_ns for frame in self.frames.values())


class Synchroniser:
    """Both `add` methods return the captures that they complete, oldest first."""

    def __init__(
        self, eyes: Sequence[str], joint_names: Sequence[str] = (), settings: SyncSettings | None = None
    ) -> None:
        self.settings = settings or SyncSettings()
        self._joint_names = list(joint_names)
        self._waiting: dict[str, deque[Frame]] = {eye: deque() for eye in eyes}
        self._newest_ns: dict[str, int] = {}
        self._joints = [_JointHistory() for _ in joint_names]
        self._unpaired = dict.fromkeys(eyes, 0)

    @property
    def awaits_joints(self) -> bool:
        """Whether joints could complete a capture now."""
        return all(self._waiting.values())

    @property
    def problem(self) -> str:
        """Why no pairs are made although both cameras send, if so."""
        if len(self._newest_ns) < 2 or min(self._unpaired.values()) < _UNPAIRED:
            return ""
        skew = (max(self._newest_ns.values()) - min(self._newest_ns.values())) / NANOSECONDS
        limit = self.settings.max_skew
        return f"the cameras' stamps are skewed: the newest are {skew:.3f} s apart; max_skew is {limit:g} s"

    def add_frame(self, eye: str, frame: Frame) -> list[Capture]:
        newest_ns = self._newest_ns.get(eye)
        if newest_ns is not None and frame.stamp_ns <= newest_ns:
            if frame.stamp_ns == 0:
                raise InputError("the image's stamp is zero; its driver must give the time of exposure")
            if not has_jumped_back(frame.stamp_ns, newest_ns):
                raise InputError("the image's stamp is not later than the last one's")
            self._jump_back_to(frame.stamp_ns)
        self._newest_ns[eye] = frame.stamp_ns
        self._waiting[eye].append(frame)
        return self._complete()

    def add_joints(self, stamp_ns: int, names: Sequence[str], positions: Sequence[float]) -> list[Capture]:
        """Take the head's joints out of a sample that may hold others too, or only some of them."""
        found = dict(zip(names, positions, strict=False))
        for name, history in zip(self._joint_names, self._joints, strict=True):
            if np.isfinite(found.get(name, np.nan)):
                history.add(stamp_ns, float(found[name]))
        return self._complete()

    def flush(self) -> list[Capture]:
        """Stop waiting, at the end of a recording."""
        return self._complete(wait=False)

    def _jump_back_to(self, stamp_ns: int) -> None:
        self._newest_ns = {
            eye: ns for eye, ns in self._newest_ns.items() if not has_jumped_back(stamp_ns, ns)
        }
        for frames in self._waiting.values():
            while frames and has_jumped_back(stamp_ns, frames[-1].stamp_ns):
                frames.pop()

    def _complete(self, wait: bool = True) -> list[Capture]:
        captures = []
        while firsts := {eye: frames[0] for eye, frames in self._waiting.items() if frames}:
            oldest_ns = min(frame.stamp_ns for frame in firsts.values())
            latest_ns = oldest_ns + round(self.settings.max_skew * NANOSECONDS)
            frames = {eye: frame for eye, frame in firsts.items() if frame.stamp_ns <= latest_ns}
            needed_ns = max(frame.stamp_ns for frame in frames.values())
            ready = len(firsts) == len(self._waiting) and all(j.reaches(needed_ns) for j in self._joints)
            overdue = max(self._newest_ns.values()) - oldest_ns > self.settings.max_wait * NANOSECONDS
            if wait and not (ready or overdue):
                break
            is_paired = len(frames) == len(self._waiting)
            self._unpaired = {
                eye: 0 if is_paired else n + (eye in frames) for eye, n in self._unpaired.items()
            }
            joints = {eye: self._joints_at(self._waiting[eye].popleft().stamp_ns) for eye in frames}
            captures.append(Capture(frames, {eye: at for eye, at in joints.items() if at is not None}))
        return captures

    def _joints_at(self, stamp_ns: int) -> Array | None:
        max_gap_ns = self.settings.max_joint_gap * NANOSECONDS
        positions = np.array([history.at(stamp_ns, max_gap_ns) for history in self._joints])
        return positions if positions.size and np.isfinite(positions).all() else None


class _JointHistory:
    def __init__(self) -> None:
        self._samples: deque[tuple[int, float]] = deque(maxlen=_JOINT_SAMPLES)

    def add(self, stamp_ns: int, position: float) -> None:
        if self._samples and has_jumped_back(stamp_ns, self._samples[-1][0]):
            self._samples.clear()
        if not self._samples or stamp_ns > self._samples[-1][0]:
            self._samples.append((stamp_ns, position))
        elif self._samples[index := bisect_left(self._samples, (stamp_ns,))][0] != stamp_ns and index:
            if len(self._samples) == _JOINT_SAMPLES:
                self._samples.popleft()
                index -= 1
            self._samples.insert(index, (stamp_ns, position))

    def reaches(self, stamp_ns: int) -> bool:
        return bool(self._samples) and self._samples[-1][0] >= stamp_ns

    def at(self, stamp_ns: int, max_gap_ns: float) -> float:
        """NaN unless samples lie close on both sides: a guessed angle would be a wrong range."""
        index = bisect_left(self._samples, (stamp_ns,))
        if index == len(self._samples):
            return np.nan
        after_ns, after = self._samples[index]
        if after_ns == stamp_ns:
            return after
        before_ns, before = self._samples[index - 1]
        if index == 0 or after_ns - before_ns > max_gap_ns:
            return np.nan
        return before + (after - before) * (stamp_ns - before_ns) / (after_ns - before_ns)
