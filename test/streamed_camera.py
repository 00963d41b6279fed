"""A camera that streams on loopback, through FFmpeg's own encoder and RTP packer."""

import socket
import time
from contextlib import closing
from threading import Event, Thread

import numpy as np
import pytest

pytest.importorskip("av")

from tools.ardusub_video import RtpEncoder, RtspServer

SIZE = (320, 240)


def picture(grey):
    """Its top says which it is, and the rest is busy enough to need several packets."""
    image = np.random.default_rng(grey).integers(100, 140, (*SIZE[::-1], 3), np.uint8)
    image[:32] = grey
    return image


class Camera:
    """It films `grey` until closed, and starts as a new sender whenever that changes."""

    def __init__(self, kind, sway=99, codec="libx264"):
        self._sway, self._codec = sway, codec
        self.grey, self.loss, self._is_closed = 40, 0.0, Event()
        self._server = RtspServer() if kind == "rtsp" else None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            self._to = free.getsockname()
        self.address = self._server.address if self._server else f"udp://127.0.0.1:{self._to[1]}"
        self._thread = Thread(target=self._film, daemon=True)
        self._thread.start()

    def close(self):
        self._is_closed.set()
        self._thread.join()
        self._socket.close()
        if self._server:
            self._server.close()

    def _film(self):
        while not self._is_closed.is_set():
            if self._server:
                self._server.hang_up()
            with closing(RtpEncoder(SIZE, 30, 10, self._codec)) as encoder:
                self._send(encoder, self.grey)

    def _send(self, encoder, grey):
        rng, start = np.random.default_rng(0), time.monotonic()
        while not self._is_closed.wait(1 / 30) and grey == self.grey:
            for packet in encoder.encode(
                np.roll(picture(grey), rng.integers(self._sway), 1), time.monotonic() - start
            ):
                if self._server:
                    self._server.send(packet)
                elif rng.random() >= self.loss:
                    self._socket.sendto(packet, self._to)
