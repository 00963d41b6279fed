"""Collects whatever the readers log during a replay, so that `result.json` and the report have it too."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_MOST = 100


class _Keeper(logging.Handler):
    def __init__(self, also: logging.Handler | None) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []
        self._also = also

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.warnings) < _MOST and (text := record.getMessage()) not in self.warnings:
            self.warnings.append(text)
        if self._also:
            self._also.handle(record)


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """They are shown as before."""
    logger = logging.getLogger("uvms_vision")
    # Python prints warnings by itself only while there is no handler at all.
    keeper = _Keeper(None if logger.hasHandlers() else logging.lastResort)
    logger.addHandler(keeper)
    try:
        yield keeper.warnings
    finally:
        logger.removeHandler(keeper)
