"""Runs a generator in a second process, and carries its items back in order.

Images would crawl through a pipe, so they cross in a ring of shared memory.
"""

from __future__ import annotations

import multiprocessing
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from uvms_vision.errors import InputError
from uvms_vision.replay.parallel.pools import start_deaf

Item = TypeVar("Item")

_SLOTS = 16
_SMALL_BYTES = 2**15
_SECONDS_TO_LEAVE = 10


def in_second_process(
    generate: Callable[[], Generator[Item, None, None]], image_bytes: int
) -> Generator[Item, None, None]:
    """Closing the result ends the process. An error there is raised here, after the items before it."""
    context: Any = multiprocessing.get_context("fork" if _can_fork() else "spawn")
    ours, theirs = context.Pipe()
    memory = context.RawArray("B", _SLOTS * image_bytes)
    process = context.Process(target=_serve, args=(generate, theirs, ours, memory), daemon=True)
    start_deaf(process)
    theirs.close()
    channel = _Channel(ours, memory)
    try:
        while (item := channel.receive()) is not StopIteration:
            if isinstance(item, Exception):
                raise item
            yield item
    except (EOFError, ConnectionError):
        process.join()
        raise InputError(f"the replay's second process ended with status {process.exitcode}") from None
    finally:
        ours.close()
        process.join(_SECONDS_TO_LEAVE)
        process.kill()
        process.join()


def _can_fork() -> bool:
    """A fork spares a second of imports, but copies the locks that other threads may hold."""
    return sys.platform == "linux" and len(list(Path("/proc/self/task").glob("*"))) == 1


def _serve(generate: Callable[[], Generator], ours: Connection, theirs: Connection, memory: Any) -> None:
    """It ends when the other end closes, so that only the first process need answer signals."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    theirs.close()
    channel = _Channel(ours, memory)
    with suppress(EOFError, ConnectionError):
        try:
            with closing(generate()) as items:
                for item in items:
                    channel.send(item)
            channel.send(StopIteration)
        except InputError as error:
            channel.send(error)
        except Exception:
            channel.send(RuntimeError(f"in the second process:\n{traceback.format_exc()}"))
        # To leave with answers unread would reset the connection, and lose what is still on its way.
        while True:
            ours.recv_bytes()


class _Channel:
    """One end. The receiver hands each slot back with an empty message."""

    def __init__(self, connection: Connection, memory: Any) -> None:
        size = len(memory) // _SLOTS
        whole = memoryview(memory).cast("B")
        self._slots = [whole[index * size :][:size] for index in range(_SLOTS)]
        self._connection, self._used = connection, 0

    def send(self, item: object) -> None:
        sizes: list[int] = []

        def stays_in_pipe(buffer: pickle.PickleBuffer) -> bool:
            data = buffer.raw()
            if not _SMALL_BYTES <= len(data) <= len(self._slots[0]) or len(sizes) == _SLOTS:
                return True
            if self._used >= _SLOTS:
                self._connection.recv_bytes()
            self._next_slot()[: len(data)] = data
            sizes.append(len(data))
            return False

        self._connection.send((pickle.dumps(item, 5, buffer_callback=stays_in_pipe), sizes))

    def receive(self) -> Any:
        data, sizes = self._connection.recv()
        buffers = [bytearray(self._next_slot()[:size]) for size in sizes]
        for _ in sizes:
            self._connection.send_bytes(b"")
        return pickle.loads(data, buffers=buffers)

    def _next_slot(self) -> memoryview:
        self._used += 1
        return self._slots[self._used % _SLOTS]
