"""Two hosts on this machine, and a poor tether between them. Linux only, and it needs root.

Nothing outlives the process, and no packet can leave the two network namespaces.
"""

from __future__ import annotations

import ctypes
import fcntl
import os
import random
import select
import struct
import subprocess
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from threading import Thread
from typing import TypeVar

Result = TypeVar("Result")

_OWN_NETWORK, _OWN_MOUNTS = 0x40000000, 0x20000
_TUNSETIFF, _BARE_TAP = 0x400454CA, 0x1002
_LARGEST_PACKET = 2048


class Host(AbstractContextManager):
    """Namespaces belong to a thread, so what `do` starts or opens is on this host."""

    def __init__(self, address: str) -> None:
        self._thread = ThreadPoolExecutor(1)
        self.port: int = self.do(_set_up, address)
        """The far end of the host's only network card."""

    def do(self, job: Callable[..., Result], *arguments: object, **options: object) -> Result:
        return self._thread.submit(job, *arguments, **options).result()

    def __exit__(self, *_: object) -> None:
        os.close(self.port)
        self._thread.shutdown()


def _set_up(address: str) -> int:
    if ctypes.CDLL(None, use_errno=True).unshare(_OWN_NETWORK | _OWN_MOUNTS):
        raise OSError(ctypes.get_errno(), "cannot make a network namespace")
    _run("mount --make-rprivate /")
    # Or Fast DDS would find that the hosts are one machine, and bypass the tether.
    _run("mount -t tmpfs host /dev/shm")
    if Path("/etc/machine-id").exists():
        Path("/dev/shm/machine-id").write_text(f"{uuid.uuid4().hex}\n")
        _run("mount --bind /dev/shm/machine-id /etc/machine-id")
    port = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(port, _TUNSETIFF, struct.pack("16sH", b"tether", _BARE_TAP))
    for command in ("link set lo up", f"address add {address}/24 dev tether", "link set tether up"):
        _run(f"ip {command}")
    return port


def _run(command: str) -> None:
    subprocess.run(command.split(), check=True)


class Tether(AbstractContextManager):
    """Delays and loses packets each way. (`tc netem` would, but not every kernel has it.)"""

    def __init__(self, one: Host, other: Host, delay: float, loss: float) -> None:
        self.is_cut = False
        """Packets that are on their way still arrive, which is the worst case for a watchdog."""
        self.carried = 0
        """Bytes."""
        self._peers = {one.port: other.port, other.port: one.port}
        self._delay, self._loss, self._is_open = delay, loss, True
        self._thread = Thread(target=self._carry, daemon=True)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._is_open = False
        self._thread.join()

    def _carry(self) -> None:
        chance = random.Random(0)
        on_the_way: deque[tuple[float, int, bytes]] = deque()
        while self._is_open:
            wait = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else 0.1
            for port in select.select(list(self._peers), [], [], wait)[0]:
                packet = os.read(port, _LARGEST_PACKET)
                if not self.is_cut and chance.random() >= self._loss:
                    on_the_way.append((time.monotonic() + self._delay, self._peers[port], packet))
            while on_the_way and on_the_way[0][0] <= time.monotonic():
                _, port, packet = on_the_way.popleft()
                with suppress(OSError):
                    self.carried += os.write(port, packet)
