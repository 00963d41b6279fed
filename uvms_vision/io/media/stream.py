"""A live camera's RTP or RTSP stream, with each frame's time of exposure."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from uvms_vision.errors import InputError, how_to_add
from uvms_vision.imaging.frames import NANOSECONDS

_RTP = re.compile(r"(?:udp|rtp)://([\d.]+):(\d{1,5})")
_SDP = "v=0\nc=IN IP4 {}\nm=video {} RTP/AVP 96\na=rtpmap:96 H264/90000\n"
_AT_ONCE = {"probesize": "32", "analyzeduration": "1", "reorder_queue_size": "0", "buffer_size": "2000000"}
_PATIENCE = 2.0  # s
_CLOCK_DRIFT = 2e-4
_JUMP = 1.0  # s
_LONGEST_KEY_PERIOD = 12 * NANOSECONDS


class SenderClock:
    """Turns a sender's times into ours, by the frame that came soonest. So a late frame is stamped as old."""

    def __init__(self) -> None:
        self._sent, self._arrival, self._offset = math.nan, 0.0, math.inf

    def lateness(self, sent: float, arrival: float) -> float:
        """In seconds, beyond the quickest frame's."""
        step, waited = sent - self._sent, arrival - self._arrival
        if not -_JUMP < step < waited + _JUMP:  # The sender has been started again.
            self._offset = math.inf
        self._sent, self._arrival = sent, arrival
        self._offset = min(self._offset + _CLOCK_DRIFT * abs(waited), arrival - sent)
        return arrival - sent - self._offset


class VideoStream:
    """`udp://ADDRESS:PORT` listens there for H.264 in RTP, and `rtsp://…` calls a server."""

    def __init__(self, address: str, now_ns: Callable[[], int]) -> None:
        self._rtp = _RTP.fullmatch(address)
        if not (address.startswith("rtsp://") or (self._rtp and 0 < int(self._rtp[2]) < 65535)):
            raise InputError(f"source: expected udp://ADDRESS:PORT or rtsp://…; got {address!r}")
        try:
            import av
        except ImportError:
            raise InputError(f"a video stream needs PyAV; {how_to_add('video')}") from None
        self._av, self._address, self._now_ns = av, address, now_ns
        # It outlives a break, because a sender repeats the stream's parameters only now and then.
        self._decoder = av.CodecContext.create("h264", "r")
        self._decoder.options = {"flags": "low_delay"}
        self._decoder.thread_count = 1
        self.damaged = 0
        """Frames that lost a packet. The decoder makes up what is missing, until the next key frame."""
        self._has_decoded, self._first_ns = False, 0

    @property
    def delay_cause(self) -> str:
        """Why packets give no frame. RTP does not name the codec, and BlueOS gives them all one number."""
        if self._rtp and not self._has_decoded and self._now_ns() - self._first_ns > _LONGEST_KEY_PERIOD:
            return (
                "packets come, but none decodes, so the stream may not be H.264; use RTSP for another codec"
            )
        return "waiting for a key frame" + ("" if self._has_decoded or not self._rtp else " in H.264")

    def frames(self) -> Iterator[tuple[int, Any] | None]:
        """When each would have come had it been the quickest, and PyAV's frame. None is a packet with none.

        Raises InputError when the stream breaks; then call it again.
        """
        clock = SenderClock()
        try:
            with self._open() as container:
                if not container.streams.video:
                    raise InputError("the stream has no video")
                stream = container.streams.video[0]
                for packet in container.demux(stream):
                    arrival_ns = self._now_ns()
                    if not packet.size:
                        break
                    self._first_ns = self._first_ns or arrival_ns
                    if packet.pts is not None:
                        late = clock.lateness(float(packet.pts * stream.time_base), arrival_ns / NANOSECONDS)
                        arrival_ns -= round(late * NANOSECONDS)
                    decoded = self._decode(self._decoder if self._rtp else stream.codec_context, packet)
                    yield (arrival_ns, decoded[-1]) if decoded else None
        except (self._av.FFmpegError, OSError) as error:
            is_silent = isinstance(error, self._av.ExitError | TimeoutError)
            silence = "nothing arrives" + (" in H.264" if self._rtp and not self._has_decoded else "")
            raise InputError(silence if is_silent else error.strerror or str(error)) from None
        raise InputError("the stream has ended")

    def _open(self) -> Any:
        if self._rtp is None:
            return self._av.open(
                self._address, options={**_AT_ONCE, "rtsp_transport": "tcp"}, timeout=_PATIENCE
            )
        options = {**_AT_ONCE, "protocol_whitelist": "udp,rtp", "localaddr": self._rtp[1]}
        description = io.BytesIO(_SDP.format(*self._rtp.groups()).encode())
        return self._av.open(description, "r", format="sdp", options=options, timeout=_PATIENCE)

    def _decode(self, decoder: Any, packet: Any) -> list[Any]:
        try:
            frames = decoder.decode(packet)
        except self._av.FFmpegError:
            self.damaged += self._has_decoded
            return []
        self._has_decoded |= bool(frames)
        self.damaged += self._has_decoded and (packet.is_corrupt or any(frame.is_corrupt for frame in frames))
        return list(frames)
