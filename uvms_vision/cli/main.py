"""Parses the command line, runs a subcommand, and turns bad input into one line."""

import argparse
import gc
import logging
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from tqdm import tqdm

from uvms_vision.errors import InputError, is_out_of_memory
from uvms_vision.version import VERSION

COMMANDS = (
    "track",
    "find",
    "range",
    "replay",
    "simulate",
    "markers",
    "calibrate",
    "flow",
    "ptv",
    "tune",
    "urdf",
)
"""Modules of this package, each with `SUMMARY`, `add_arguments(parser)` and `run(arguments)`."""

PROGRAM = "uvms-vision"
BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # OpenCV reads these as it loads. Its complaints would bury the one line that explains them.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    # Our matrices are small: more threads would only take cores from other replays.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with _warnings_shown(), _terminate_as_interrupt():
            words = _with_negatives_attached(sys.argv[1:] if argv is None else argv)
            with _collector_paused():
                parser = _parser(words)
            arguments = parser.parse_args(words)
            arguments.run(arguments)
    except InputError as error:
        _say(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("stopped; the results so far are kept")
        return INTERRUPTED
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        _say("error: out of memory; close other programs, or give smaller images or fewer at once")
        return BAD_INPUT
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog=PROGRAM, description="Underwater vision on recordings, without ROS.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # Only the command that is asked for is loaded, so that it starts quickly.
    for name in [word for word in words[:1] if word in COMMANDS] or COMMANDS:
        module = import_module(f"{__package__}.{name}")
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _with_negatives_attached(words: Sequence[str]) -> list[str]:
    """argparse takes the value in `--box -5,0,40,40` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[0-9.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _say(text: str) -> None:
    """One line on standard error, above any progress bar."""
    tqdm.write(f"{PROGRAM}: {' '.join(text.splitlines())}", file=sys.stderr)


class _WarningHandler(logging.Handler):
    """Says each warning once, though a source may be read several times."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            _say(f"warning: {text}")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports leave no garbage, and looking for some takes a tenth of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _warnings_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("uvms_vision"), _WarningHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """So that `kill` and `timeout` close the results and remove temporary files, as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
