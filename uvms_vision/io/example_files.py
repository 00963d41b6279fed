"""The finder's examples, kept for the next dive: JSON, with each picture inside as a JPEG."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable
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
    write_whole(
        path, json.dumps({"format": FORMAT, "version": VERSION, "examples": entries}, indent=1) + "\n"
    )


def read_examples(path: PathLike) -> list[Example]:
    text = read_text(path, _MAX_BYTES)
    with naming(path):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not a file of examples: its JSON is damaged ({printable(error)})") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"is not a file of examples: its format is not '{FORMAT}'")
        if document.get("version") != VERSION:
            raise InputError(
                f"is of version {printable(repr(document.get('version')), 20)}; we read {VERSION}"
            )
        if not isinstance(document.get("examples"), list):
            raise InputError("has no list of examples")
        return [_example(entry, number) for number, entry in enumerate(document["examples"], 1)]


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
