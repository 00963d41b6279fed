"""A dive in a few figures, for the report, `result.json` and the summary of many dives."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, fields

from uvms_vision.ranging import RangeStatus
from uvms_vision.ranging.measurement import NOT_METRIC
from uvms_vision.replay.frame_results import Event, EventKind, FrameResult, TargetResult
from uvms_vision.rig.drift import Drift


@dataclass(frozen=True)
class Figures:
    frames: int
    seconds: float
    selections: int
    losses: int
    idle: int
    tracking: int
    uncertain: int
    lost: int
    ranged: int
    min_range: float | None
    max_range: float | None
    mean_relative_sigma: float | None
    rms_relative_error: float | None
    """Against a simulated dive's truth."""
    dropped_images: int
    markers: int
    """How many different ones were seen, boards included."""


FIGURES = tuple(field.name for field in fields(Figures))
_UNMEASURED = (
    RangeStatus.NO_MATCH,
    RangeStatus.RAY_BLOCKED,
    RangeStatus.RAYS_DIVERGE,
    RangeStatus.TOO_UNCERTAIN,
    RangeStatus.UNCONFIRMED,
)


class Summary:
    def __init__(self) -> None:
        self.states: Counter[str] = Counter()
        self.statuses: Counter[RangeStatus] = Counter()
        self.reasons: dict[RangeStatus, str] = {}
        """The first one given for each status."""
        self.events: Counter[EventKind] = Counter()
        self.first_events: dict[EventKind, Event] = {}
        self.dropped: Counter[tuple[str, EventKind]] = Counter()
        self._seconds = self._relative_sigmas = self._squared_errors = 0.0
        self._compared = 0
        self._markers: dict[str, str] = {}
        """Why each never had a pose, if it did not."""
        self._drift, self._problem = Drift(), ""
        self._ranges: tuple[float, float] | None = None

    def add_look(self, look: FrameResult) -> None:
        self._seconds = look.elapsed
        for marker in look.markers:
            if marker.pose is not None or marker.name not in self._markers:
                self._markers[marker.name] = marker.reason

    def add_step(self, step: TargetResult) -> None:
        self.states[step.sighting.state] += 1
        self._drift = max(self._drift, step.drift, key=lambda one: bool(one.warning) * math.hypot(*one.turn))
        self._problem = step.drift.problem
        if (result := step.measurement) is None:
            return
        self.statuses[result.status] += 1
        self.reasons.setdefault(result.status, result.reason)
        if result.status == RangeStatus.OK:
            nearest, farthest = self._ranges or (result.range, result.range)
            self._ranges = min(nearest, result.range), max(farthest, result.range)
            self._relative_sigmas += result.range_sigma / result.range
            if step.true_range:
                self._squared_errors += (result.range / step.true_range - 1) ** 2
                self._compared += 1

    def add_event(self, event: Event) -> None:
        self._seconds = event.elapsed
        self.events[event.kind] += 1
        self.first_events.setdefault(event.kind, event)
        if event.images:
            self.dropped[event.eye, event.kind] += event.images

    def figures(self) -> Figures:
        ranged, compared = self.statuses[RangeStatus.OK], self._compared
        return Figures(
            frames=self.states.total(),
            seconds=round(self._seconds, 3),
            selections=self.events[EventKind.SELECTED],
            losses=self.events[EventKind.LOST],
            idle=self.states["idle"],
            tracking=self.states["tracking"],
            uncertain=self.states["uncertain"],
            lost=self.states["lost"],
            ranged=ranged,
            min_range=round(self._ranges[0], 4) if self._ranges else None,
            max_range=round(self._ranges[1], 4) if self._ranges else None,
            mean_relative_sigma=round(self._relative_sigmas / ranged, 6) if ranged else None,
            rms_relative_error=round((self._squared_errors / compared) ** 0.5, 6) if compared else None,
            dropped_images=self.dropped.total(),
            markers=len(self._markers),
        )

    def concerns(self) -> list[str]:
        """Faults of the recording or the rig that the user should hear of without opening the report."""
        kinds = {
            EventKind.REFUSED: "selections refused",
            EventKind.UNUSABLE: "images skipped",
            EventKind.BAD_LENS: "calibrations refused",
            EventKind.ABANDONED: "targets dropped",
        }
        found = [
            f"{label}: {self.events[kind]}, first at {event.elapsed:.2f} s: {event.detail}"
            for kind, label in kinds.items()
            if (event := self.first_events.get(kind))
        ]
        found += [
            f"frames with no range: {self.statuses[status]}, because {self.reasons[status]}"
            for status in (RangeStatus.NO_JOINTS, RangeStatus.NO_CALIBRATION)
            if self.statuses[status]
        ]
        if self.states["tracking"] and self.statuses[RangeStatus.NO_MATCH] == self.states["tracking"]:
            causes = filter(None, [self.reasons[RangeStatus.NO_MATCH], self._problem])
            found.append(f"the eyes were never matched: {'; '.join(causes)}")
        elif self.reasons.get(RangeStatus.BEARING_ONLY) == NOT_METRIC:
            found.append(f"{NOT_METRIC}; give --size")
        elif not self.statuses[RangeStatus.OK]:
            found += [f"nothing was ranged: {self.reasons[s]}" for s in _UNMEASURED if self.statuses[s]]
        found += filter(None, [self._drift.warning])
        reasons = Counter(filter(None, self._markers.values()))
        return found + [
            f"markers with no pose: {n}, because {reason}" for reason, n in reasons.most_common(1)
        ]
