"""A finder whose examples are in a file, which is kept up to date as the pilot adds to them."""

from __future__ import annotations

import shutil
from itertools import count
from pathlib import Path

from uvms_vision.arrays import Image
from uvms_vision.detection import Candidate, Example, Finder, FinderSettings
from uvms_vision.errors import InputError
from uvms_vision.io.example_files import salvage_examples, write_examples
from uvms_vision.io.text import naming


class FindingStage:
    """With no `path`, the examples last as long as it does. A damaged file is backed up, then mended."""

    def __init__(self, settings: FinderSettings, path: str = "") -> None:
        self._path = Path(path).expanduser() if path else None
        examples, self.damage = (
            salvage_examples(self._path) if self._path and self._path.exists() else ([], "")
        )
        self._finder = Finder(settings, examples)
        self.problem = ""
        """Why the file lacks the newest examples, if it does."""

    @property
    def counts(self) -> tuple[int, int]:
        """Of the examples liked, and of those rejected."""
        verdicts = [example.is_rejected for example in self._finder.examples]
        return verdicts.count(False), verdicts.count(True)

    def find(self, image: Image) -> list[Candidate]:
        return self._finder.find(image) if self._finder.can_find else []

    def add(self, example: Example) -> None:
        self._finder.add(example)
        self._save()

    def forget(self) -> None:
        """The examples go to a backup, in case it was a slip of the finger."""
        if self._path and self._finder.examples:
            write_examples(_next_backup(self._path), self._finder.examples)
        self._finder.forget()
        self._save()

    def _save(self) -> None:
        try:
            if self._path and self.damage:
                with naming(self._path):
                    shutil.copyfile(self._path, _next_backup(self._path))
                self.damage = ""
            if self._path:
                write_examples(self._path, self._finder.examples)
            self.problem = ""
        except InputError as error:
            self.problem = str(error)


def _next_backup(path: Path) -> Path:
    """NAME.old, then NAME.old2, and so on."""
    names = (path.with_name(f"{path.name}.old{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not name.exists())
