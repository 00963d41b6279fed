"""Keeps the emergency stop in a file, so that a supervisor that is restarted finds it still latched."""

from pathlib import Path

from uvms_vision.errors import InputError
from uvms_vision.io.text import naming


class StopFile:
    """The stop is latched while the file exists. With no name, nothing is kept."""

    def __init__(self, name: str) -> None:
        self._path = Path(name).expanduser() if name else None
        with naming(name):
            self.is_latched = bool(self._path and self._path.exists())
            if self._path and self.is_latched and self._path.stat().st_size:
                raise InputError("stop_file must be empty or missing, because clearing the stop deletes it")

    def keep(self, is_latched: bool) -> None:
        if self._path is None or is_latched == self.is_latched:
            return
        with naming(self._path):
            if is_latched:
                self._path.touch()
            else:
                self._path.unlink(missing_ok=True)
        self.is_latched = is_latched
