"""A vehicle's camera on loopback: H.264 in RTP, over UDP or from a small RTSP server."""

from __future__ import annotations

import re
import socket
from contextlib import suppress
from fractions import Fraction
from threading import Thread

import av

from uvms_vision.arrays import Image

_SDP = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"


class RtpEncoder:
    def __init__(
        self, size: tuple[int, int], rate: int = 15, key_period: int = 15, codec: str = "libx264"
    ) -> None:
        self._packets: list[bytes] = []
        options = {"packetsize": "1200", "rtpflags": "skip_rtcp"}
        self._container = av.open(self, "w", format="rtp", container_options=options)
        options = {"preset": "ultrafast", "tune": "zerolatency", "g": str(key_period), "threads": "1"}
        options["x265-params"] = "log-level=none:pools=none"
        self._stream = self._container.add_stream(codec, rate, options=options)
        context = self._stream.codec_context
        (context.width, context.height), context.time_base = size, Fraction(1, 90000)

    def close(self) -> None:
        """Left to the garbage collector, PyAV 14 would write the trailer to an object that is gone."""
        self._container.close()

    def encode(self, image: Image, time: float) -> list[bytes]:
        frame = av.VideoFrame.from_ndarray(image, format="bgr24")
        frame.pts = round(time * 90000)
        self._container.mux(self._stream.encode(frame))
        packets, self._packets = self._packets, []
        return packets

    def write(self, packet: bytes) -> None:
        """For PyAV."""
        self._packets.append(bytes(packet))


class RtspServer:
    """For one client at a time, over TCP."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"rtsp://127.0.0.1:{self._server.getsockname()[1]}/video"
        self._playing: socket.socket | None = None
        Thread(target=self._serve, daemon=True).start()

    def send(self, packet: bytes) -> None:
        if client := self._playing:
            with suppress(OSError):
                client.sendall(b"$\0" + len(packet).to_bytes(2, "big") + packet)

    def hang_up(self) -> None:
        if client := self._playing:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.hang_up()
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _serve(self) -> None:
        with suppress(OSError):
            while client := self._server.accept()[0]:
                with client, suppress(OSError):
                    while request := client.recv(4096).decode("latin-1"):
                        self._answer(client, request)
                self._playing = None

    def _answer(self, client: socket.socket, request: str) -> None:
        if sequence := re.search(r"CSeq: \d+", request):
            body = _SDP if request.startswith("DESCRIBE") else ""
            head = ["RTSP/1.0 200 OK", sequence[0], "Session: 1", "Transport: RTP/AVP/TCP;interleaved=0-1"]
            client.sendall("\r\n".join([*head, f"Content-Length: {len(body)}", "", body]).encode())
            if request.startswith("PLAY"):
                self._playing = client
