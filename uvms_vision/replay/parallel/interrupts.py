"""Lets Ctrl-C and `kill` take effect between frames, never in the middle of a record."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Yields a function that raises the KeyboardInterrupt which a signal would have raised before."""
    received: list[int] = []

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    # Signals reach only the main thread, and a handler of the caller's own is left alone.
    candidates = (
        (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    )
    numbers = [number for number in candidates if signal.getsignal(number) is signal.default_int_handler]
    for number in numbers:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield check
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
