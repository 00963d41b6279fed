"""Reads and decodes in a second thread, while the core works. The order is kept, so no result changes."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_BATCH = 8
"""Handing over each message alone would cost more than reading a small one."""
_BATCHES_AHEAD = 2


def read_ahead(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """Closing the result closes `items`. An error in reading comes after the items before it."""

    def fill(batch: list[Item]) -> None:
        for item in islice(items, _BATCH):
            batch.append(item)

    with closing(items), ThreadPoolExecutor(1, "read_ahead") as reader:
        pending: deque[tuple[Future[None], list[Item]]] = deque()
        while True:
            while len(pending) <= _BATCHES_AHEAD:
                batch: list[Item] = []
                pending.append((reader.submit(fill, batch), batch))
            reading, batch = pending.popleft()
            error = reading.exception()
            yield from batch
            if error:
                raise error
            if len(batch) < _BATCH:
                return
