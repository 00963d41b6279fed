"""Marker-set files, which give markers sizes and names and join them into boards; and custom dictionaries."""

from __future__ import annotations

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.documents import read_document
from uvms_vision.io.rigs.rig_sections import Section
from uvms_vision.io.text import PathLike, naming, printable
from uvms_vision.markers import MarkerFinder, MarkerSet, MarkerSettings
from uvms_vision.markers.dictionaries import Dictionary, named_dictionary
from uvms_vision.markers.marker_set import grid_layout
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES
from uvms_vision.rig.tf_tree import MOUNT_FRAME, RIG_FRAME, TARGET_FRAME, camera_frame

VERSION = 1

_SIZE = (0.002, 2.0)
_ORIGIN = (0.0, 0.0, 0.0)
_FRAME = re.compile(r"[A-Za-z][A-Za-z0-9_/-]*")
_TAKEN = ("base_link", "odom", "map", MOUNT_FRAME, RIG_FRAME, TARGET_FRAME, *map(camera_frame, EYES))
_SUFFIXES = (".yml", ".yaml", ".json")


def make_finder(settings: MarkerSettings) -> MarkerFinder:
    """A finder for `find_in`, with any marker set or dictionary file that the settings name."""
    markers = MarkerSet()
    if settings.marker_set:
        markers = read_marker_set(settings.marker_set)
    elif settings.dictionary.lower().endswith(_SUFFIXES):
        markers = MarkerSet(read_dictionary(settings.dictionary))
    return MarkerFinder(markers=markers, settings=settings)


def read_marker_set(path: PathLike) -> MarkerSet:
    document = read_document(path)
    with naming(path):
        root = Section(document)
        if (version := root.number("version", (-math.inf, math.inf))) != VERSION:
            raise InputError(f"version: this release reads version {VERSION}, not {version:g}")
        root.only("version", "dictionary", "size", "markers", "boards")
        name = root.text("dictionary")
        is_file = name.lower().endswith(_SUFFIXES)
        dictionary = read_dictionary(Path(path).parent / name) if is_file else named_dictionary(name)
        size = root.number("size", _SIZE, "m", default=0.0)
        entries = _by_id(root.section("markers", {}), dictionary, "name", "size")
        sizes = {number: one.number("size", _SIZE, "m") for number, one in entries.items() if "size" in one}
        names = {
            number: _frame(one.text("name"), one.name("name"))
            for number, one in entries.items()
            if "name" in one
        }
        listed = root.section("boards", {})
        boards = {
            _frame(key, listed.name(key)): _board(listed.section(key), dictionary) for key in listed.values
        }
        markers = MarkerSet(dictionary, size, sizes, names, boards)
        _check(markers, len(dictionary))
        return markers


def read_dictionary(path: PathLike) -> Dictionary:
    """Read the YAML or JSON that OpenCV's `Dictionary.writeDictionary` writes."""
    document = read_document(path)
    with naming(path):
        root = Section(document)
        count, side = _whole(root, "nmarkers", 1, 100_000), _whole(root, "markersize", 3, 12)
        codes = []
        for number in range(count):
            bits = root.values.get(f"marker_{number}")
            if not (isinstance(bits, str) and re.fullmatch(f"[01]{{{side**2}}}", bits)):
                raise InputError(f"marker_{number}: expected {side**2} zeros and ones, in quotes")
            codes.append([bit == "1" for bit in bits])
        return Dictionary(Path(path).name, np.reshape(codes, (count, side, side)))


def _board(board: Section, dictionary: Dictionary) -> dict[int, Array]:
    if len(board.only("grid", "markers").values) != 1:
        with board.naming():
            raise InputError("expected either 'grid' or 'markers'")
    if "markers" in board:
        return {
            number: make_pose(
                euler2mat(*entry.numbers("rpy", 3, (-2 * math.pi, 2 * math.pi), "rad", _ORIGIN)),
                entry.numbers("position", 3, (-4.0, 4.0), "m"),
            )
            for number, entry in _by_id(board.section("markers"), dictionary, "position", "rpy").items()
        }
    grid = board.section("grid").only("columns", "rows", "pitch", "first")
    columns, rows = _whole(grid, "columns", 1, 100), _whole(grid, "rows", 1, 100)
    if columns * rows > len(dictionary):
        raise InputError(f"{grid.name('rows')}: {dictionary.name} has only {len(dictionary)} markers")
    first = _whole(grid, "first", 0, len(dictionary) - columns * rows) if "first" in grid else 0
    return grid_layout(columns, rows, grid.number("pitch", _SIZE, "m"), first)


def _by_id(section: Section, dictionary: Dictionary, *keys: str) -> dict[int, Section]:
    entries: dict[int, Section] = {}
    for key in section.values:
        if not re.fullmatch("[0-9]{1,9}", key) or int(key) >= len(dictionary):
            raise InputError(f"{section.name(key)}: expected an id from 0 to {len(dictionary) - 1}")
        if int(key) in entries:
            raise InputError(f"{section.name(key)}: is given twice")
        entries[int(key)] = section.section(key).only(*keys)
    return entries


def _whole(section: Section, key: str, lowest: int, highest: int) -> int:
    value = section.number(key, (lowest, highest))
    if value % 1:
        raise InputError(f"{section.name(key)}: expected a whole number, got {value:g}")
    return int(value)


def _frame(name: str, key: str) -> str:
    if not _FRAME.fullmatch(name):
        raise InputError(f"{key}: '{printable(name, 60)}' cannot name a frame; use letters, digits and _")
    if name in _TAKEN:
        raise InputError(f"{key}: the frame '{name}' is taken")
    return name


def _check(markers: MarkerSet, count: int) -> None:
    for name, uses in Counter([*map(markers.name_of, range(count)), *markers.boards]).items():
        if uses > 1:
            raise InputError(f"two markers or boards are named '{name}'")
    for name, members in markers.boards.items():
        if not members:
            raise InputError(f"boards.{name}: has no markers")
        for number in members:
            if (first := markers.board_of(number)) != name:
                raise InputError(f"boards.{name}: marker {number} is already part of {first}")
            if not (markers.size or number in markers.sizes):
                raise InputError(f"boards.{name}: marker {number} has no size")
        poses = np.array(list(members.values()))
        sides = np.array([markers.sizes.get(number, markers.size) for number in members])
        for (number, pose), side in zip(members.items(), sides, strict=True):
            near = np.linalg.norm(poses[:, :3, 3] - pose[:3, 3], axis=1) < (sides + side) / 2
            if np.count_nonzero(near & (poses[:, :3, 2] @ pose[:3, 2] > 0.99)) > 1:
                raise InputError(
                    f"boards.{name}: marker {number} overlaps another; places are from middle to middle"
                )
