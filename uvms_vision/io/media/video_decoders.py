"""A video file's frames with their stored times: by PyAV, or without it by OpenCV, which tells less."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.media.image_headers import check_size
from uvms_vision.io.media.video import opencv_path

NOT_A_VIDEO = "is not a video that FFmpeg reads, or its recording was never finished"
REORDERED = 20
"""The most frames by which the order of decoding departs from that of showing."""

_OLDEST_PYAV = (14, 1)
"""The first to tell how a video is rotated."""
_NO_TIMESTAMPS = 0x80
"""FFmpeg's flag for a bare stream, such as `.h264`."""
_MILLISECOND = 1e-3
_RATE_SAMPLES = 200
_MOST_THREADS = 4
_MOST_FAILURES = 300
"""In a row. OpenCV reports a damaged frame just as it does the end of the file."""


@dataclass(frozen=True)
class Decoded:
    """A frame; or with no image, a packet that could not be decoded."""

    seconds: float | None = None
    image: Array | None = None
    is_patched: bool = False
    """The decoder has made up a part of it."""


class Decoder:
    """What is None, the file does not state."""

    rate: float | None
    length: int | None
    pixel_aspect: float
    """Width over height."""
    tick: float
    """The step in which times are stored, in seconds."""
    start: float | None
    """The time of the first packet."""
    missing: float = 0.0
    """After the last frame: by how many seconds the file is shorter than its header says."""
    is_counted = False
    """Whether that is known to the frame."""

    def frames(self) -> Iterator[Decoded]:
        raise NotImplementedError


def open_decoder(path: Path) -> Decoder:
    return _PyAv(path) if _pyav_version() >= _OLDEST_PYAV else _OpenCv(path)


def _pyav_version() -> tuple[int, ...]:
    try:
        import av
    except ImportError:
        return ()
    return tuple(map(int, re.findall("[0-9]+", av.__version__)[:2]))


class _PyAv(Decoder):
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as (container, stream):
            check_size(stream.codec_context.width, stream.codec_context.height)
            self._is_bare = bool(container.format.flags & _NO_TIMESTAMPS)
            # For a bare stream, FFmpeg makes up a rate of 25.
            rate = (
                stream.codec_context.framerate
                if self._is_bare
                else stream.average_rate or stream.guessed_rate
            )
            self.rate = float(rate or 0) or None
            self.tick = self._time_base = float(stream.time_base or 0)
            self._duration = 0.0 if self._is_bare else (container.duration or 0) / 1e6
            self.length = stream.frames or round(self._duration * (self.rate or 0)) or None
            # An AVI stores no times of showing, and those that FFmpeg makes up are out of order.
            self._goes_by_packets = container.format.name == "avi"
            has_start = not (self._is_bare or self._goes_by_packets or stream.start_time is None)
            self.start = stream.start_time * self.tick if has_start else None
            self.pixel_aspect = float(stream.sample_aspect_ratio or 1)
            first = next((frame for frame in self._decoded(container, stream) if frame), None)
        if not (self._goes_by_packets or self._is_bare):
            self._learn_rate()
        self._quarter_turns = round(first.rotation / 90) % 4 if first else 0
        self.pixel_aspect **= -1 if self._quarter_turns % 2 else 1

    def frames(self) -> Iterator[Decoded]:
        from av.video.reformatter import VideoReformatter

        reformatter = VideoReformatter()
        with self._opened() as (container, stream):
            stream.codec_context.thread_type = "AUTO"
            stream.codec_context.thread_count = min(os.cpu_count() or 1, _MOST_THREADS)
            for frame in self._decoded(container, stream):
                if frame is None:
                    yield Decoded()
                    continue
                check_size(frame.width, frame.height)
                layout = "gray16le" if frame.format.name.startswith("gray16") else "bgr24"
                image = np.rot90(reformatter.reformat(frame, format=layout).to_ndarray(), self._quarter_turns)
                ticks = None if self._is_bare else frame.dts if self._goes_by_packets else frame.pts
                seconds = None if ticks is None else ticks * self._time_base
                yield Decoded(seconds, np.ascontiguousarray(image), frame.is_corrupt)

    def _learn_rate(self) -> None:
        """Find the steady rate whose times, rounded, are the first packets'. A header may state another."""
        with self._opened() as (container, stream):
            own = (p.pts for p in _packets(container) if p and p.stream_index == stream.index)
            ticks = np.sort([pts for pts in islice(own, _RATE_SAMPLES) if pts is not None])
        # Packets are out of order, so the last few leave gaps.
        times = (ticks[: _RATE_SAMPLES - REORDERED] - ticks[:1]) * self.tick
        if len(times) < 3 or not times[-1] > 0:
            return
        # A file that was copied from Matroska has kept its milliseconds.
        is_in_ms = np.abs(times - times.round(3)).max() < self.tick + 1e-9
        tick, numbers = _MILLISECOND if is_in_ms and self.tick < 1e-4 else self.tick, np.arange(len(times))
        fitted = 1 / np.polyfit(numbers, times, 1)[0]
        for rate in filter(None, [self.rate, round(fitted), fitted]):
            if np.ptp(times - numbers / rate) <= 1.05 * tick and not math.isclose(tick * (self.rate or 0), 1):
                self.rate, self.tick = float(rate), tick
                return

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        import av

        # Until 19, a title in a legacy code page is an error unless told otherwise.
        lenient: dict[str, Any] = {"metadata_errors": "replace"} if _pyav_version() < (19,) else {}
        try:
            container = av.open(opencv_path(self._path), **lenient)
        except av.FFmpegError:
            raise InputError(NOT_A_VIDEO) from None
        with container:
            if not container.streams.video or container.streams.video[0].codec_context is None:
                raise InputError(NOT_A_VIDEO)
            try:
                yield container, container.streams.video[0]
            except av.FFmpegError as error:
                raise InputError(f"its frames cannot be read: {error.strerror}") from None

    def _decoded(self, container: Any, stream: Any) -> Iterator[Any]:
        """PyAV's frames, and None for each packet that is damaged."""
        import av

        end, awaited = 0.0, _Awaited(1 / (self.rate or math.inf) / (self._time_base or 1))
        for packet in _packets(container):
            if packet is None:
                yield None
                continue
            # The sound may go on for longer than the picture.
            ticks = packet.dts if packet.pts is None else packet.pts
            end = max(end, float(((ticks or 0) + (packet.duration or 0)) * (packet.time_base or 0)))
            if packet.stream_index == stream.index:
                if packet.is_corrupt:
                    yield None
                if not (packet.pts is None or packet.is_discard or self._goes_by_packets or self._is_bare):
                    awaited.add(packet.pts)
                try:
                    yield from awaited.with_losses(stream.codec_context.decode(packet))
                except av.FFmpegError:
                    yield None
        try:
            yield from awaited.with_losses(stream.codec_context.decode(None))
        except av.FFmpegError:
            yield None
        # FFmpeg shortens the duration of an AVI that was cut, but not its count of frames.
        self.is_counted = self._goes_by_packets and stream.frames > 0
        self.missing = (stream.frames * self._time_base if self.is_counted else self._duration) - end


class _Awaited:
    """The packets that have given no frame yet. A decoder passes over some kinds of damage in silence."""

    def __init__(self, period: float) -> None:
        self._period, self._shown = period, math.inf
        self._times: list[int] = []

    def add(self, pts: int) -> None:
        heappush(self._times, pts)

    def with_losses(self, frames: Iterable[Any]) -> Iterator[Any]:
        """With a None before each frame that has overtaken a packet."""
        for frame in frames:
            if frame.pts is not None:
                is_overtaken = bool(self._times) and self._times[0] < frame.pts
                while self._times and self._times[0] <= frame.pts:
                    heappop(self._times)
                # A second field and a hidden reference have packets of their own, but leave no gap.
                if (
                    is_overtaken
                    and frame.pts - self._shown > 1.5 * self._period
                    and not frame.interlaced_frame
                ):
                    yield None
                self._shown = frame.pts
            yield frame


def _packets(container: Any) -> Iterator[Any]:
    """Of every stream, and None where the container itself is damaged."""
    import av

    for _ in range(_MOST_FAILURES):
        try:
            yield from (packet for packet in container.demux() if packet.size)
            return
        except (av.FFmpegError, IndexError):  # The second, when damage looks like a new stream.
            yield None


class _OpenCv(Decoder):
    def __init__(self, path: Path) -> None:
        self._path, self.tick, self.start = path, _MILLISECOND, None
        with self._opened() as capture:
            check_size(*(int(capture.get(p)) for p in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)))
            rate, frames = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
            wide, high = capture.get(cv2.CAP_PROP_SAR_NUM), capture.get(cv2.CAP_PROP_SAR_DEN)
        self.length = int(frames) if 0 < frames < 2**31 else None
        self.rate = rate if rate > 0 and (self.length or rate != 25) else None  # FFmpeg's own default
        self.pixel_aspect = wide / high if min(wide, high) > 0 else 1.0

    def frames(self) -> Iterator[Decoded]:
        count, failures, end = 0, 0, 0.0
        with self._opened() as capture:
            while failures < _MOST_FAILURES:
                found, image = capture.read()
                if not found:
                    failures += 1
                    continue
                yield from [Decoded()] * failures
                seconds = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
                # Bare streams have no times, and OpenCV 4.5 gives zero for the last few frames.
                is_timed = math.isfinite(seconds) and (seconds > 0 or not count)
                yield Decoded(seconds if is_timed else None, image)
                count, failures = count + 1, 0
                end = (seconds if is_timed else end) + 1 / (self.rate or math.inf)
        if self.length and self.rate and count < self.length:
            self.missing = self.length / self.rate - end

    @contextmanager
    def _opened(self) -> Iterator[cv2.VideoCapture]:
        capture = cv2.VideoCapture(opencv_path(self._path), cv2.CAP_FFMPEG)
        try:
            if not capture.isOpened():
                raise InputError(NOT_A_VIDEO)
            yield capture
        finally:
            capture.release()
