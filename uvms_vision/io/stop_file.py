"""Keeps the emergency stop in a file, so that a supervisor that is restarted finds it still latched."""

import os
from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.text import naming


def default_stop_file(namespace: str) -> Path:
    """One for each vehicle: that is, for each domain and namespace."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return Path(home, "uvms_vision", f"domain_{domain}", namespace.strip("/"), "emergency_stop")


class StopFile:
    """The stop is latched while the file exists."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path).expanduser()
        with naming(path):
            self.is_latched = self._path.exists()
            if self.is_latched and self._path.stat().st_size:
                raise InputError("stop_file must be empty or missing, because clearing the stop deletes it")

    def keep(self, is_latched: bool) -> None:
        if is_latched == self.is_latched:
            return
        with naming(self._path):
            if is_latched:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.touch()
            else:
                self._path.unlink(missing_ok=True)
        self.is_latched = is_latched
