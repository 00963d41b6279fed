"""Where many replays run: in processes on this computer, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from uvms_vision.errors import InputError, how_to_add
from uvms_vision.io.text import printable
from uvms_vision.replay.job import Job

Task = Callable[[Job], str]
"""Returns why the job failed, or nothing."""
Outcomes = Generator[tuple[Job, str], None, None]
"""As they end. Closing it stops the rest."""

_CONNECT_SECONDS = 10


def in_processes(task: Task, jobs: Sequence[Job], count: int) -> Outcomes:
    """A process a job: in `ProcessPoolExecutor`, one that crashes would fail all the others."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(jobs)
    running: dict[Any, tuple[Job, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < count:
                job, (answers, theirs) = waiting.popleft(), context.Pipe(duplex=False)
                process = context.Process(target=_work, args=(task, job, theirs))
                start_deaf(process)
                running[answers] = job, process
                theirs.close()
            for answers in wait(list(running)):  # type: ignore[assignment]
                failure = None
                with answers, suppress(EOFError):
                    failure = answers.recv()
                job, process = running.pop(answers)
                process.join()
                died = f"{job.bag}: the replay's process ended with status {process.exitcode}"
                yield job, died if failure is None else failure
    finally:
        for _, process in running.values():
            process.terminate()
        for _, process in running.values():
            process.join()


def start_deaf(process: Any) -> None:
    """It inherits the ignoring of Ctrl-C, and so hears of that once, from us, and never while it imports."""
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process.start()
    finally:
        signal.signal(signal.SIGINT, previous)


def _work(task: Task, job: Job, answers: Any) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, BrokenPipeError):
        answers.send(task(job))


def on_cluster(task: Task, jobs: Sequence[Job], address: str) -> Outcomes:
    """The workers need this package, and the bags and the results' folder at the same paths."""
    try:
        from distributed import Client, as_completed
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(f"--cluster: needs Dask; {how_to_add('cluster')}") from None
    try:
        # A Client that fails on a malformed address hangs as it is deleted.
        get_address_host_port(address)
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"--cluster: no Dask scheduler at {printable(address)}: {printable(error)}"
        ) from None
    with client:
        futures = {client.submit(task, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                failure = future.result()
            except Exception as error:  # The worker died, or cannot import us; or the scheduler is gone.
                failure = f"{futures[future].bag}: on the cluster: {type(error).__name__}: {printable(error)}"
            yield futures[future], failure
