"""What a node's process needs of the computer, and ROS does not check."""

from __future__ import annotations

import os
import re
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from uvms_vision.errors import InputError

_SHARED_MEMORY = Path("/dev/shm")
_NEEDED_MEBIBYTES = 40
"""By a process with config/fastdds.xml: its segment, and the bookkeeping."""
_PROCESS = Path("/proc/self")
_PORT_LOCK = re.compile(r"(/dev/shm/fast[a-z]+_port\d+)_el")
"""A port's listener keeps this file open."""
_BETWEEN_LOOKS = 1.0  # s
_STARTS, _MOST_STARTS = "UVMS_NODE_STARTS", 3


class Launch:
    """The `ros2 launch` that started this process, if one of our launch files did."""

    def __init__(self) -> None:
        self._pid, self._parent = int(os.environ.get("UVMS_LAUNCH_PID") or 0), os.getppid()

    @property
    def has_ended(self) -> bool:
        """A new parent shows it at once. The id covers a launch that ended while this process loaded."""
        if not self._pid:
            return False
        try:
            os.kill(self._pid, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return os.getppid() != self._parent


class PortWatch:
    """Watches the shared memory on which Fast DDS listens. Once that is removed, nobody can write there.

    It happens to the successor of a killed node, and to the peers of a killed or suspended one.
    """

    def __init__(self) -> None:
        self._ports = _own_ports()
        self._sound_inodes: list[int] | None = None
        self._due, self._was_removed = 0.0, True

    def finds_it_lost(self) -> bool:
        """After the start it takes two looks, since Fast DDS itself renews the port of a starved node."""
        if time.monotonic() < self._due:
            return False
        was_removed, self._was_removed = self._was_removed, self._is_removed()
        self._due = time.monotonic() + _BETWEEN_LOOKS
        return was_removed and self._was_removed

    def _is_removed(self) -> bool:
        inodes = [_inode(port) for port in self._ports]
        if inodes == self._sound_inodes:  # Reading the maps takes milliseconds.
            return False
        with suppress(OSError):
            maps = (_PROCESS / "maps").read_text(errors="replace")
            if any(f"{port} (deleted)" in maps for port in _own_ports()):
                return True
        self._sound_inodes = inodes
        return False


def shared_memory_shortage() -> str:
    """A warning, or nothing. Ask before DDS starts and takes its share."""
    if not _SHARED_MEMORY.is_dir() or shutil.disk_usage(_SHARED_MEMORY).free >= _NEEDED_MEBIBYTES * 2**20:
        return ""
    return (
        f"{_SHARED_MEMORY} has under {_NEEDED_MEBIBYTES} MiB free, so Fast DDS may lose images;"
        " give a container --ipc=host, or a larger --shm-size"
    )


def check_private_domain() -> None:
    """For a simulator: a real vehicle would obey the cmd_vel that it gives rise to."""
    is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if not (
        is_local or os.environ.get("ROS_LOCALHOST_ONLY") == "1" or int(os.environ.get("ROS_DOMAIN_ID") or 0)
    ):
        raise InputError("a real vehicle may be in domain 0; set ROS_DOMAIN_ID to one that none has")


def may_start_again() -> bool:
    return _starts() < _MOST_STARTS


def start_again() -> NoReturn:
    """As the same process, so that its launch need not know. Short of this, DDS would keep the port."""
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))
    os.execve(sys.executable, sys.orig_argv, {**os.environ, _STARTS: str(_starts() + 1)})


def _starts() -> int:
    return int(os.environ.get(_STARTS) or 1)


def _own_ports() -> list[str]:
    ports = []
    for descriptor in _PROCESS.glob("fd/*"):
        with suppress(OSError):
            if lock := _PORT_LOCK.fullmatch(str(descriptor.readlink())):
                ports.append(lock[1])
    return ports


def _inode(path: str) -> int:
    try:
        return Path(path).stat().st_ino
    except OSError:
        return 0
