"""What `uvms-vision calibrate` starts from: the first guess, the board, and the views in each source."""

from __future__ import annotations

import argparse
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from uvms_vision.calibration import Board, BoardFinder, CalibrationSettings, Observation, View, pick_views
from uvms_vision.calibration.corners.pairing import DISAGREES, better_shift, pair_misfit
from uvms_vision.cli import common
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.io.bags import is_bag
from uvms_vision.io.corner_tables import is_table, read_corners
from uvms_vision.io.media.board_sources import Wanted, open_pictures, recorded_lens
from uvms_vision.io.rigs.calibmar import DOME, FLAT, port_from_parameters, read_calibmar, rig_of
from uvms_vision.io.text import naming, printable
from uvms_vision.rig import EYES, Eye, Rig

_Shot = tuple[str, dict[str, Observation | None]]
"""A view's name, and for each camera that took it, the board if it was found."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Found:
    views: list[View]
    sizes: dict[str, tuple[int, int]]
    """Of each eye's images; empty for a table."""
    note: str


def pair(text: str) -> tuple[int, int]:
    """An argparse type for `8x6`."""
    if not (found := re.fullmatch(r"\s*([0-9]{1,5})\s*[xX\u00d7*,]\s*([0-9]{1,5})\s*", text)):
        raise argparse.ArgumentTypeError(
            f"expected two whole numbers, as in 8x6; got '{printable(text, 60)}'"
        )
    return int(found[1]), int(found[2])


def numbers(text: str) -> list[float]:
    """An argparse type for numbers between commas or spaces."""
    return [common.number(part) for part in re.split(r"\s*,\s*|\s+", text.strip("[] "))]


def first_guess(arguments: argparse.Namespace) -> Rig | None:
    rig = read_rig(arguments.rig) if arguments.rig else None
    if arguments.calibmar:
        if len(arguments.calibmar) > len(EYES):
            raise InputError("--calibmar: expected one file, or a left and a right")
        rig = read_calibmar(arguments.calibmar)
    for option, kind, port in (
        ("--flat-port", FLAT, arguments.flat_port),
        ("--dome-port", DOME, arguments.dome_port),
    ):
        if port:
            with naming(option):
                rig = rig_of([Eye(None, port_from_parameters(kind, port))])
    if rig is None:
        if arguments.lens or bool(arguments.air) == bool(arguments.water):
            ways = "--rig, --calibmar, --flat-port or --dome-port"
            raise InputError(f"give a first guess of the rig ({ways}), or --water or --air alone")
        return None
    if arguments.lens and len(arguments.lens) != len(rig.eyes):
        raise InputError(f"--lens: expected a file for each of the rig's cameras, {' then '.join(rig.eyes)}")
    for eye, path in zip(rig.eyes, arguments.lens or (), strict=False):
        rig = common.with_calibration(rig, eye, path)
    return rig


def with_known_lenses(rig: Rig, water: Path, wanted: Wanted) -> Rig:
    """A rig file may leave its lenses to camera_info. Those that the source lacks stay unknown."""
    for eye in [eye for eye in rig.eyes if rig.eyes[eye].lens is None]:
        rig = rig.with_lens(eye, recorded_lens(water, eye, wanted))
    return rig


def with_sizes(rig: Rig, sizes: Mapping[str, tuple[int, int]]) -> Rig:
    """Each lens at the size of its images, which another tool's calibration may have left open."""
    for name, eye in rig.eyes.items():
        if name not in sizes and (eye.size_is_guessed or eye.other_modes):
            raise InputError("the first guess does not tell the size of the images; give --size")
        if eye.lens:
            rig = rig.with_lens(name, rig.lens(name, sizes.get(name)))
    return rig


def board_finder(arguments: argparse.Namespace) -> BoardFinder | None:
    """None if every source is a table."""
    if all(map(is_table, [*arguments.air, *arguments.water])):
        return None
    if not (arguments.chessboard or arguments.charuco) or arguments.square is None:
        raise InputError("describe the board: --chessboard or --charuco, and --square")
    if bool(arguments.charuco) != (arguments.marker is not None):
        raise InputError("--charuco and --marker go together")
    columns, rows = arguments.chessboard or (count - 1 for count in arguments.charuco)
    return BoardFinder(Board(columns, rows, arguments.square, arguments.marker, arguments.dictionary))


def find_views(
    paths: Sequence[Path],
    finder: BoardFinder | None,
    wanted: Wanted,
    settings: CalibrationSettings,
    *,
    as_pairs: bool = False,
) -> Found:
    """`as_pairs` says that the cameras were fixed to each other, and took their pictures together."""
    source = " and ".join(printable(path) for path in paths)
    if finder is None or any(map(is_table, paths)):
        listed = _from_tables(paths, wanted.eyes)
        return Found(listed, {}, f"{len(listed)} views from {source}")
    if len(paths) > len(wanted.eyes):
        raise InputError(f"{source}: expected at most one source for each camera")
    shots, sizes = _search(paths, finder, wanted, source)
    if sum(finder.other_widths.values()) > sum(
        seen is not None for _, eyes in shots for seen in eyes.values()
    ):
        turned = BoardFinder(_turned_board(finder, source))
        return find_views(paths, turned, wanted, settings, as_pairs=as_pairs)
    count = len(shots)
    if as_pairs and len(sizes) == len(EYES) and not is_bag(paths[0]):
        shots = _paired_by_corners(shots, source)
    boards = ((name, {eye: seen for eye, seen in eyes.items() if seen}) for name, eyes in shots)
    views = [View(name, eyes) for name, eyes in boards if eyes]
    if not views:
        check = "its squares and its --dictionary" if finder.board.marker else "its inner corners"
        raise InputError(f"{source}: the board is in none of {count} views; check the count of {check}")
    picked = pick_views(views, settings.max_views)
    return Found(
        picked, sizes, f"{len(picked)} views from {source}, which shows the board in {len(views)} of {count}"
    )


def _search(
    paths: Sequence[Path], finder: BoardFinder, wanted: Wanted, source: str
) -> tuple[list[_Shot], dict[str, tuple[int, int]]]:
    captures, length = open_pictures(paths, wanted)
    shots: list[_Shot] = []
    sizes: dict[str, tuple[int, int]] = {}
    finder.other_widths.clear()
    with common.progress_bar(length, "view") as bar:
        for name, capture in captures:
            shots.append((name, {}))
            for eye, frame in capture.frames.items():
                if sizes.setdefault(eye, frame.size) != frame.size:
                    change = "{}x{} to {}x{}".format(*sizes[eye], *frame.size)
                    raise InputError(f"{source}: at {name}, the {eye} images change from {change}")
                seen = finder.find(frame.image)
                shots[-1][1][eye] = seen and replace(seen, joints=capture.joints.get(eye))
            bar.update()
    return shots, sizes


def _turned_board(finder: BoardFinder, source: str) -> Board:
    """If its rows were given for its columns; any other wrong count is refused."""
    board, ((width, _),) = finder.board, finder.other_widths.most_common(1)
    cause = f"{source}: the markers lie as on a board of {width} squares across, not {board.columns + 1}"
    if width != board.rows + 1 or finder.other_widths[width] < finder.other_widths.total() / 2:
        raise InputError(f"{cause}; --charuco counts the squares, across and then down")
    _log.warning("%s, so it is taken for --charuco %dx%d", cause, width, board.columns + 1)
    return replace(board, columns=board.rows, rows=board.columns)


def _paired_by_corners(shots: list[_Shot], source: str) -> list[_Shot]:
    """Two cameras' own counters give one name to different moments."""
    places = {eye: [place for place, (_, eyes) in enumerate(shots) if eye in eyes] for eye in EYES}
    left, right = ([shots[place][1][eye] for place in places[eye]] for eye in EYES)
    in_right = {place: number for number, place in enumerate(places["right"])}
    given = [(number, in_right[place]) for number, place in enumerate(places["left"]) if place in in_right]
    if (shift := better_shift(left, right, given)) is None:
        if DISAGREES < (misfit := pair_misfit(left, right, given)) < math.inf:
            cause = "they pair by their names, or else by order, so name each moment's alike"
            _log.warning("%s: a pair's pictures disagree by %.0f px; %s", source, misfit, cause)
        return shots
    _log.warning(
        "%s: the board's corners show that the pictures do not pair by their names or numbers; they are "
        "paired by order, the left camera's picture %d with the right one's %d",
        source,
        1 + max(-shift, 0),
        1 + max(shift, 0),
    )
    pairs: dict[int, _Shot] = {n: (shots[at][0], {"left": left[n]}) for n, at in enumerate(places["left"])}
    for number, place in enumerate(places["right"]):
        pairs.setdefault(number - shift, (f"right {shots[place][0]}", {}))[1]["right"] = right[number]
    return [pairs[number] for number in sorted(pairs)]


def _from_tables(paths: Sequence[Path], eyes: Sequence[str]) -> list[View]:
    """A table for each camera, joined by the views' names; or else several sessions, kept apart."""
    owners = eyes if len(paths) == len(eyes) else ["left"] * len(paths)
    tables = [read_corners(path, eye) for path, eye in zip(paths, owners, strict=True)]
    cameras = [eye for table in tables for eye in {eye for view in table for eye in view.eyes}]
    sessions = len(set(cameras)) < len(cameras)
    merged: dict[str, View] = {}
    for path, table in zip(paths, tables, strict=True):
        for view in table:
            name = f"{printable(path)}: {view.name}" if sessions else view.name
            merged[name] = View(name, {**merged.get(name, view).eyes, **view.eyes})
    return list(merged.values())
