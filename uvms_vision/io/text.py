"""Bytes and text from a user's file, however their editor saved it, and text written back whole."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from uvms_vision.errors import InputError

PathLike = str | Path

MAX_TEXT_BYTES = 2 * 2**20
UNDECODABLE = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What arrives in text pasted from a web page or a PDF.
_LOOKALIKES = str.maketrans(
    {
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{MINUS SIGN}": "-",
        "\N{ZERO WIDTH SPACE}": None,
        "\N{ZERO WIDTH NO-BREAK SPACE}": None,
    }
)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put `subject`, usually a file, in front of any input error or system error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{_shown(subject)}: {error}") from None
    except OSError as error:
        raise InputError(f"{_shown(subject)}: {(error.strerror or str(error)).lower()}") from None


def printable(text: object, limit: int = 200) -> str:
    """Shorten text from a file to one line that is safe to show in a terminal."""
    line = _shown(" ".join(str(text).split()))
    return line if len(line) <= limit else line[: limit - 3] + "..."


def listed(names: Iterable[str], limit: int = 8) -> str:
    """The first few of `names`, on one line."""
    every = list(names)
    shown = ", ".join(printable(name) for name in every[:limit])
    return shown if len(every) <= limit else f"{shown} and {len(every) - limit} more"


def read_bytes(path: PathLike, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    with naming(path):
        if Path(path).is_dir():
            raise InputError("is a folder, not a file")
        with Path(path).open("rb") as file:
            # A pipe tells no size.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read((size or limit) + 1)
        if max(size, len(data)) > limit:
            raise InputError(f"is larger than the limit of {limit // 2**20} MiB")
        return data


def read_text(path: PathLike, limit: int = MAX_TEXT_BYTES) -> str:
    """Read UTF-8, UTF-16 or UTF-32 with any line ending.

    Other bytes become `UNDECODABLE`, so that a comment in a legacy code page does no harm.
    """
    data = read_bytes(path, limit)
    text = data.decode(_encoding_of(data), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text).translate(_LOOKALIKES)


def write_whole(path: PathLike, text: str) -> None:
    """A reader finds the old text or the new, never a part."""
    path = Path(path)
    draft = path.with_name(f".{path.name}.part")
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8", errors="replace")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _shown(text: object) -> str:
    return "".join(c if c.isprintable() else "?" for c in str(text))


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, the zero half of the first character shows UTF-16 and its byte order.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
