"""The report's pictures: the first frames on which something happened, and a few spread over the dive."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from uvms_vision.replay.frame_results import Event, EventKind, TargetResult
from uvms_vision.replay.reporting.overlay import draw_eyes, draw_rulers, range_in_words
from uvms_vision.reports.html import Html, gallery, picture

MOST_OF_A_KIND = 3
MOST_SPREAD = 6

_SHOWN = {
    EventKind.SELECTED: "selected",
    EventKind.LOST: "lost",
    EventKind.FOUND: "found again",
    EventKind.MARKER: "new marker",
}
_FIRST_STRIDE = 8


class KeyFrames:
    """Only a handful are held at any time, however long the dive."""

    def __init__(self, sizes: Mapping[str, tuple[int, int]]) -> None:
        self._sizes = sizes
        self._eventful: dict[int, Html] = {}
        self._spread: dict[int, Html] = {}
        self._stride = _FIRST_STRIDE
        self._counts: Counter[EventKind] = Counter()
        self._happened: dict[EventKind, str] = {}
        self._last: TargetResult | None = None

    def add_event(self, event: Event) -> None:
        if event.kind in _SHOWN and self._counts[event.kind] < MOST_OF_A_KIND:
            self._counts[event.kind] += 1
            self._happened[event.kind] = _SHOWN[event.kind]

    def add_step(self, step: TargetResult) -> None:
        self._last = step
        if self._happened:
            self._eventful[step.frame] = self._picture(step, ", ".join(self._happened.values()))
            self._happened.clear()
        if step.frame >= self._stride * MOST_SPREAD:
            self._stride *= 2
            self._spread = {frame: kept for frame, kept in self._spread.items() if frame % self._stride == 0}
        if step.frame % self._stride == 0:
            self._spread[step.frame] = self._eventful.get(step.frame) or self._picture(step)

    def html(self) -> Html:
        last = {self._last.frame: self._picture(self._last)} if self._last else {}
        pictures = {**last, **self._spread, **self._eventful}
        return gallery(pictures[frame] for frame in sorted(pictures))

    def _picture(self, step: TargetResult, happened: str = "") -> Html:
        image = draw_eyes(step, self._sizes)
        if step.sighting.lead.box is None:
            draw_rulers(image, self._sizes["left"])
        facts = [f"{step.elapsed:.2f} s", f"frame {step.frame}", happened or step.sighting.state]
        caption = ", ".join(filter(None, [*facts, range_in_words(step)]))
        return picture(image, caption)
