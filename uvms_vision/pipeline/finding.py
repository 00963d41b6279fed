"""A finder whose examples are in a file, which is kept up to date as the pilot adds to them."""

from __future__ import annotations

from pathlib import Path

from uvms_vision.arrays import Image
from uvms_vision.detection import Candidate, Example, Finder, FinderSettings
from uvms_vision.errors import InputError
from uvms_vision.io.example_files import read_examples, write_examples


class FindingStage:
    """With no `path`, the examples last as long as it does."""

    def __init__(self, settings: FinderSettings, path: str = "") -> None:
        self._path = Path(path).expanduser() if path else None
        self._finder = Finder(
            settings, read_examples(self._path) if self._path and self._path.exists() else ()
        )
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
        """The examples move to NAME.old, in case it was a slip of the finger."""
        if self._path and self._finder.examples:
            write_examples(self._path.with_name(f"{self._path.name}.old"), self._finder.examples)
        self._finder.forget()
        self._save()

    def _save(self) -> None:
        try:
            if self._path:
                write_examples(self._path, self._finder.examples)
            self.problem = ""
        except InputError as error:
            self.problem = str(error)
