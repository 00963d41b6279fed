"""What a node's process needs of the computer, and ROS does not check."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")
_NEEDED_MEBIBYTES = 40
"""By a process with config/fastdds.xml: its segment, and the bookkeeping."""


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
