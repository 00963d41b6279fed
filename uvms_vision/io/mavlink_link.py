"""A MAVLink connection that never waits long, and opens again when it breaks."""

from __future__ import annotations

import re
import select
import time
from collections.abc import Iterable
from typing import Any

from uvms_vision.ardusub.mavlink import Address, Outgoing
from uvms_vision.errors import InputError, how_to_add

_ADDRESS = re.compile(r"(udp|udpin|udpout|tcp):[\w.-]+:(\d{1,5})")
_MARKERS = (b"\xfd", b"\xfe")
_REOPEN = 1.0  # s
_MOST_READS = 200
"""In one go, so that a flood cannot keep the caller from its own work."""


class MavlinkLink:
    def __init__(self, address: str) -> None:
        if not (parts := _ADDRESS.fullmatch(address)) or int(parts[2]) > 65535:
            raise InputError(
                f"connection: expected udpin:, udpout: or tcp:, and then HOST:PORT; got {address!r}"
            )
        try:
            from pymavlink import mavutil
            from pymavlink.dialects.v20 import ardupilotmega
        except ImportError:
            raise InputError(f"the bridge needs pymavlink; {how_to_add('ardusub')}") from None
        self._address, self._open, self._dialect = address, mavutil.mavlink_connection, ardupilotmega
        self._start_parsing()
        self._writers: dict[Address, Any] = {}
        self._port: Any = None
        self._tried_at = -_REOPEN
        self.problem = ""

    def receive(self, timeout: float) -> list[Any]:
        """All that has arrived, after waiting up to `timeout` for the first."""
        if self._port is None:
            time.sleep(timeout)
            self._reopen()
        messages: list[Any] = []
        try:
            for _ in range(_MOST_READS):
                if self._port is None or not select.select([self._port.fd], [], [], timeout)[0]:
                    break
                timeout, data = 0.0, self._port.port.recv(65536) if self._is_stream else self._port.recv()
                if self._is_stream and not data:
                    raise ConnectionError("closed by the other end")
                # A datagram that was cut short must not swallow those that follow it.
                if not self._is_stream and data[:1] in _MARKERS and self._parser.buf_len():
                    self._start_parsing()
                messages += self._parser.parse_buffer(data or b"") or []
        except OSError as error:
            self._fail(error)
        return messages

    def send(self, messages: Iterable[Outgoing]) -> None:
        for message in messages:
            if message.sender not in self._writers:
                self._writers[message.sender] = self._dialect.MAVLink(self, *message.sender)
            getattr(self._writers[message.sender], f"{message.name.lower()}_send")(**message.fields)

    def write(self, packet: bytes) -> None:
        """For pymavlink."""
        if self._port:
            self._port.write(packet)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    @property
    def _is_stream(self) -> bool:
        return self._address.startswith("tcp")

    def _start_parsing(self) -> None:
        self._parser = self._dialect.MAVLink(None)
        self._parser.robust_parsing = True

    def _reopen(self) -> None:
        if time.monotonic() - self._tried_at >= _REOPEN:
            self._tried_at = time.monotonic()
            try:
                self._port, self.problem = self._open(self._address, retries=0, reconnect_delay=0), ""
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.close()
        self.problem = error.strerror or str(error)
