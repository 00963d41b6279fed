"""The latest captures, so that a box can start on the image on which the pilot drew it."""

from collections import deque

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, has_jumped_back
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging.sighting import Selection

_MOST_CAPTURES = 120


class History:
    def __init__(self) -> None:
        self.captures: deque[Capture] = deque(maxlen=_MOST_CAPTURES)

    @property
    def newest_ns(self) -> int | None:
        return self.captures[-1].stamp_ns if self.captures else None

    def add(self, capture: Capture, seconds: float) -> bool:
        """Keep so many seconds. Returns False, and starts afresh, if time has jumped back."""
        goes_on = not (self.captures and has_jumped_back(capture.stamp_ns, self.captures[-1].stamp_ns))
        if not goes_on:
            self.captures.clear()
        self.captures.append(capture)
        while capture.stamp_ns - self.captures[0].stamp_ns > seconds * NANOSECONDS:
            self.captures.popleft()
        return goes_on

    def since(self, selection: Selection, seconds: float) -> list[Capture]:
        """From the image that was boxed to the newest; none if that image is still to come."""
        captures = [capture for capture in self.captures if selection.eye in capture.frames]
        stamps = [capture.frames[selection.eye].stamp_ns for capture in captures]
        if selection.stamp_ns is None and not stamps:
            raise InputError(f"no {selection.eye} image has arrived to draw a box on")
        stamp_ns = stamps[-1] if selection.stamp_ns is None else selection.stamp_ns
        age = (stamps[-1] - stamp_ns) / NANOSECONDS if stamps else 0.0
        if abs(age) > seconds:
            gap = f"{abs(age):.2f} s {'older' if age > 0 else 'newer'} than the newest image"
            raise InputError(f"the box is {gap}; the limit is {seconds:g} s")
        if not stamps or age < 0:
            return []
        return captures[min(range(len(stamps)), key=lambda index: abs(stamps[index] - stamp_ns)) :]
