"""What a node's process needs of the computer, and ROS does not check."""

from __future__ import annotations

import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_SHARED_MEMORY = Path("/dev/shm")
_NEEDED_MEBIBYTES = 40
"""By a process with config/fastdds.xml: its segment, and the bookkeeping."""
_PROCESS = Path("/proc/self")
_REMOVED_PORT = re.compile(r"(/dev/shm/fast[a-z]+_port\d+) \(deleted\)")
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


def shared_memory_shortage() -> str:
    """A warning, or nothing. Ask before DDS starts and takes its share."""
    if not _SHARED_MEMORY.is_dir() or shutil.disk_usage(_SHARED_MEMORY).free >= _NEEDED_MEBIBYTES * 2**20:
        return ""
    return (
        f"{_SHARED_MEMORY} has under {_NEEDED_MEBIBYTES} MiB free, so Fast DDS may lose images;"
        " give a container --ipc=host, or a larger --shm-size"
    )


def has_lost_its_port() -> bool:
    """Whether the shared memory on which Fast DDS listens has been removed, so that nobody can write there.

    A node that replaces a killed one takes its port, while the others may still be clearing that away.
    """
    try:
        removed = _REMOVED_PORT.findall((_PROCESS / "maps").read_text(errors="replace"))
    except OSError:
        return False
    # A port's listener keeps its lock file open.
    return bool({f"{port}_el" for port in removed} & _open_files())


def may_start_again() -> bool:
    return _starts() < _MOST_STARTS


def start_again() -> NoReturn:
    """As the same process, so that its launch need not know. Short of this, DDS would keep the port."""
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))
    os.execve(sys.executable, sys.orig_argv, {**os.environ, _STARTS: str(_starts() + 1)})


def _starts() -> int:
    return int(os.environ.get(_STARTS) or 1)


def _open_files() -> set[str]:
    paths = set()
    for descriptor in (_PROCESS / "fd").iterdir():
        with suppress(OSError):
            paths.add(str(descriptor.readlink()))
    return paths
