"""Calibration files as nested keys and values, whether they are YAML, JSON, OpenCV's XML or `ost.txt`."""

import re
from typing import Any
from xml.etree import ElementTree

from uvms_vision.errors import InputError
from uvms_vision.io.documents import MAX_DEPTH, parse_document, parse_number
from uvms_vision.io.text import printable

_OST_IMAGE = re.compile(r"^[ \t]*\[image\][ \t]*$", re.MULTILINE | re.IGNORECASE)
_ZED_CAMERA = re.compile(r"^[ \t]*\[(LEFT|RIGHT)_CAM_\w+\]", re.MULTILINE | re.IGNORECASE)
_INI = re.compile(r"^\[[^][,\n]+\][ \t]*\n+[ \t]*[\w.]+[ \t]*=", re.MULTILINE)


def is_zed_calibration(text: str) -> bool:
    return bool(_ZED_CAMERA.search(text))


def parse_calibration(text: str) -> dict[str, Any]:
    """The content decides the syntax, because these files go by many suffixes."""
    if text.lstrip().startswith("<"):
        return _parse_xml(text)
    if _OST_IMAGE.search(text):
        return _parse_ost(text)
    if _INI.search(text):
        raise InputError(
            "is an INI file, and of those only ROS's ost.txt and a ZED's SN*.conf are read; "
            "save the calibration as ROS, Kalibr or OpenCV YAML"
        )
    return parse_document(text)


def _parse_xml(text: str) -> dict[str, Any]:
    if "<!ENTITY" in text:
        raise InputError("defines XML entities, which no calibration file does")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"is not well-formed XML: {error}") from None
    return _xml_group(root, 1)


def _xml_group(parent: ElementTree.Element, depth: int) -> dict[str, Any]:
    if depth > MAX_DEPTH:
        raise InputError(f"nested deeper than the limit of {MAX_DEPTH}")
    group: dict[str, Any] = {}
    for element in parent:
        key = element.tag.rpartition("}")[2]
        # OpenCV calls each item of a list "_".
        if key in group and key != "_":
            raise InputError(f"{printable(key)}: is given twice")
        if len(element):
            group[key] = _xml_group(element, depth + 1)
        else:
            group[key] = _value([word.strip('"') for word in (element.text or "").split()], key)
    return group


def _parse_ost(text: str) -> dict[str, Any]:
    """An `[image]` section gives the size for the camera whose section follows it."""
    cameras: dict[str, dict[str, list[str]]] = {}
    size: dict[str, list[str]] = {}
    section: dict[str, list[str]] = {}
    words: list[str] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(re.split("[#;]", raw)[0].split())
        if line.lower() == "[image]":
            section = size = {}
        elif line.startswith("["):
            section = cameras[line.strip("[] ")] = dict(size)
        elif line[:1].isalpha() and (words or list(section)[-1:] != ["distortion model"]):
            if line in section:
                raise InputError(f"line {number}: {printable(line)}: is given twice")
            words = section[line] = []
        else:
            words += line.split()
    return {
        name: {key: _value(words, key) for key, words in camera.items()} for name, camera in cameras.items()
    }


def _value(words: list[str], key: str) -> Any:
    values = []
    for word in words:
        try:
            number = parse_number(word)
        except InputError as error:
            raise InputError(f"{printable(key)}: {error}") from None
        values.append(word if number is None else number)
    return values[0] if len(values) == 1 else values
