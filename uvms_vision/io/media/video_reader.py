"""A video file's frames, numbered and stamped from the first. It warns of all that makes them doubtful."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

import cv2

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.imaging.frames import DEFAULT_RATE, NANOSECONDS, RATES
from uvms_vision.io.media.video_decoders import NOT_A_VIDEO, REORDERED, Decoded, open_decoder
from uvms_vision.io.text import naming

_TRIMMED = 5
"""A clip that was cut out without encoding it again has gaps among so many frames at its end."""
_COARSE = 0.05
"""Of a frame's period: a step of the stamps that shows in speeds."""
_log = logging.getLogger(__name__)


class VideoReader:
    """`fps` is the rate that the user gave, if any; doubts about the file's own are then not voiced."""

    def __init__(self, path: Path, fps: float | None = None) -> None:
        self._path, self._fps = path, fps
        self._warned: set[str] = set()
        with naming(path):
            if _is_text(path):
                raise InputError(NOT_A_VIDEO)
            self._decoder = decoder = open_decoder(path)
        stated = decoder.rate if decoder.rate and RATES[0] <= decoder.rate <= RATES[1] else None
        self.rate, self.length, self.pixel_aspect = (
            stated or DEFAULT_RATE,
            decoder.length,
            decoder.pixel_aspect,
        )
        if not (stated or fps):
            self._warn(
                "rate", f"states no frame rate, so {self.rate:g} a second is assumed; give it with --fps"
            )
        if not math.isclose(self.pixel_aspect, 1, abs_tol=0.005):
            shape = f"its pixels are not square, but {self.pixel_aspect:.4g} times as wide as high"
            self._warn(
                "shape", f"{shape}; boxes and positions count them as stored, not as a player shows them"
            )

    def frames(self) -> Iterator[tuple[int, int, Image]]:
        """Number, stamp and image. A frame that is lost leaves its number out."""
        timeline, depth = _Timeline(self.rate, self._decoder.tick), BitDepth()
        size = None
        with naming(self._path):
            for decoded in self._decoder.frames():
                if decoded.image is None:
                    timeline.lose()
                    if size:
                        self._warn("lost", f"skipping damaged frames, first near {timeline.seconds:.2f} s")
                    continue
                if size is None:
                    size = decoded.image.shape[1::-1]
                    self._check_start(decoded, timeline.lost)
                timeline.advance(decoded.seconds)
                if decoded.is_patched:
                    cause = "the decoder has made up parts of them"
                    self._warn("patched", f"has damaged frames, first at {timeline.seconds:.2f} s; {cause}")
                image = depth.to_8_bits(decoded.image)
                if image.shape[1::-1] != size:
                    change = "from {}x{} to {}x{}".format(*size, *image.shape[1::-1])
                    self._warn("size", f"changes {change} at {timeline.seconds:.2f} s, and is scaled back")
                    image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
                yield timeline.number, round(timeline.seconds * NANOSECONDS), image
            if size is None:
                raise InputError("holds no frame that can be decoded")
        self._check_end(timeline)

    def _check_start(self, first: Decoded, lost: int) -> None:
        start = self._decoder.start
        late = 0.0 if start is None or first.seconds is None else first.seconds - start
        if skipped := max(round(late * self.rate), lost):
            self._warn(
                "start", f"its first {skipped} frames cannot be decoded; frame 0 is the one after them"
            )

    def _check_end(self, timeline: _Timeline) -> None:
        missing, tick = self._decoder.missing, self._decoder.tick
        slack = max(2.5 / self.rate, timeline.seconds / 100, 1.5 * timeline.longest_step)
        if missing > (0.5 / self.rate if self._decoder.is_counted else slack):
            self._warn(
                "end", f"ends {missing:.2f} s sooner than its header says; it may be cut short or damaged"
            )
        # Where the container is damaged, FFmpeg goes on from the next sound part, and only the stamps tell.
        gaps = [seconds for number, seconds in timeline.gaps.items() if number < timeline.number - _TRIMMED]
        if gaps and len(gaps) + timeline.off_beat <= timeline.number / 10:
            self._warn("lost", f"lacks frames, first after {gaps[0]:.2f} s; they were dropped or are damaged")
        if not self._fps and tick * self.rate > _COARSE and timeline.uneven > timeline.number / 5:
            cause = f"its stamps are uneven and rounded to {1000 * tick:g} ms, which shows in speeds"
            self._warn("ticks", f"{cause}; if the rate was steady, give it with --fps")

    def _warn(self, subject: str, text: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            _log.warning("%s: %s", self._path, text)


class _Timeline:
    """The latest frame's number, and its time in seconds after the first."""

    def __init__(self, rate: float, tick: float) -> None:
        self.number, self.seconds, self.longest_step = -1, 0.0, 0.0
        self.lost = self.uneven = self.off_beat = 0
        """Packets since the last frame; steps that no rounding explains; and those far from a period."""
        self.gaps: dict[int, float] = {}
        """The number and the time of each frame that a gap follows."""
        self._period, self._origin, self._damaged_until = 1 / rate, math.nan, -1
        # With a tick to a frame, nothing was rounded.
        self._tick = 0.0 if math.isclose(tick * rate, 1) else tick
        self._is_exact = not self._tick or math.isclose(round(1 / rate / tick) * tick, 1 / rate)

    def lose(self) -> None:
        self.lost += 1
        self._damaged_until = self.number + REORDERED  # A packet is reported before the gap that it leaves.

    def advance(self, stored: float | None) -> None:
        if self.number < 0:
            self.number, self.lost, self._damaged_until = 0, 0, -1
            self._origin = math.nan if stored is None else stored
            return
        step = self._period * (1 + self.lost)
        if stored is not None:
            if (found := self._step_to(stored - self._origin)) > 0:
                step = found
            else:  # The times start here, or start again, as in files that were joined.
                self._origin = stored - self.seconds - step
        if step > 1.5 * self._period:
            self.gaps[self.number] = self.seconds
        else:
            self.off_beat += abs(step / self._period - 1) > 0.2
        self.number += max(round(step / self._period), 1) if self.number < self._damaged_until else 1
        self.seconds += step
        self.lost, self.longest_step = 0, max(self.longest_step, step)

    def _step_to(self, seconds: float) -> float:
        """A whole number of periods, if that is what the container has rounded."""
        step = seconds - self.seconds
        if math.isnan(step):
            return 0.0
        slack = 1e-7 if self._is_exact else 1.001 * self._tick
        for periods in (1, max(round(step / self._period), 1)):
            if abs(step - periods * self._period) <= slack:
                return periods * self._period
        self.uneven += bool(self._tick)
        return step if step > 1e-7 else 0.0


def _is_text(path: Path) -> bool:
    """FFmpeg would play it as terminal art, or follow it as a playlist."""
    with path.open("rb") as file:
        start = file.read(1024)
    return re.fullmatch(rb"[\t\n\r -~]*", start) is not None and not start.startswith(b"YUV4MPEG")
