"""The finder's examples, kept for the next dive: JSON, with each picture inside as a JPEG."""

from __future__ import annotations

import base64
import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import cv2

from uvms_vision.detection.examples import Example
from uvms_vision.errors import InputError
from uvms_vision.imaging.checks import checked_box, checked_image
from uvms_vision.imaging.colour import as_colour
from uvms_vision.io.media.image_files import decompress
from uvms_vision.io.text import PathLike, naming, printable, read_text, write_whole

FORMAT, VERSION = "uvms_vision examples", 1

_MAX_BYTES = 64 * 2**20
_QUALITY = 95


def write_examples(path: PathLike, examples: Iterable[Example]) -> None:
    entries = [
        {
            "rejected": example.is_rejected,
            "box": list(example.box),
            "picture": base64.b64encode(_jpeg(example)).decode(),
        }
        for example in examples
    ]
    text = json.dumps({"format": FORMAT, "version": VERSION, "examples": entries}, indent=1) + "\n"
    if len(text) > _MAX_BYTES:
        raise InputError(f"{path}: the examples would take over {_MAX_BYTES >> 20} MiB; start another file")
    write_whole(path, text)


def read_examples(path: PathLike) -> list[Example]:
    """Damaged ones are left out, with a warning. It is an error if no sound one is left."""
    examples, damage = salvage_examples(path)
    if damage:
        logging.getLogger(__name__).warning("%s: %s", path, damage)
    return examples


def salvage_examples(path: PathLike) -> tuple[list[Example], str]:
    """The sound examples, and what was wrong with the others, if anything."""
    text = read_text(path, _MAX_BYTES)
    with naming(path):
        document, is_cut = _document(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"is not a file of examples: its format is not '{FORMAT}'")
        if document.get("version") != VERSION:
            raise InputError(
                f"is of version {printable(repr(document.get('version')), 20)}; we read {VERSION}"
            )
        if not isinstance(document.get("examples"), list):
            raise InputError("has no list of examples")
        examples, problems = [], ["its JSON breaks off"] * is_cut
        for number, entry in enumerate(document["examples"], 1):
            try:
                examples.append(_example(entry, number))
            except InputError as error:
                problems.append(str(error))
        if problems and not examples:
            raise InputError(problems[0])
    return examples, f"{problems[0]}; {len(examples)} sound examples are used" if problems else ""


def _document(text: str) -> tuple[Any, bool]:
    """Of a file that breaks off, as far as its last whole example; and whether it does."""
    try:
        return json.loads(text), False
    except (ValueError, RecursionError) as error:
        with suppress(ValueError, RecursionError):
            return json.loads(text[: text.rindex("}", 0, getattr(error, "pos", 0)) + 1] + "]}"), True
        raise InputError(f"is not a file of examples: its JSON is damaged ({printable(error)})") from None


def _jpeg(example: Example) -> bytes:
    return cv2.imencode(".jpg", example.image, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def _example(entry: Any, number: int) -> Example:
    with naming(f"example {number}"):
        try:
            data, box = (
                base64.b64decode(entry["picture"], validate=True),
                [float(one) for one in entry["box"]],
            )
            is_rejected = {True: True, False: False}[entry["rejected"]]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                "needs a picture in base64, a box of numbers, and rejected: true or false"
            ) from None
        image = as_colour(checked_image(decompress(data)))
        return Example(image, checked_box(box, (image.shape[1], image.shape[0])), is_rejected)
