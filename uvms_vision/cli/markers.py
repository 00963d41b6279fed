"""`uvms-vision markers`: find markers in a recording, or make them for printing."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.cli import common
from uvms_vision.cli.markers_printing import print_markers
from uvms_vision.errors import InputError
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import TableWriter, VideoWriter, open_source, read_rig, write_image
from uvms_vision.io.documents import read_node_settings
from uvms_vision.io.folders import check_results
from uvms_vision.io.marker_sets import make_finder
from uvms_vision.io.marker_tables import MARKER_COLUMNS, marker_cells
from uvms_vision.io.media.sources import ImageFiles, suit_lens
from uvms_vision.io.tables import Seconds
from uvms_vision.io.text import printable
from uvms_vision.markers import MarkerFinder, MarkerSettings
from uvms_vision.markers.drawing import draw_capture
from uvms_vision.reports.summaries import MarkerSummary
from uvms_vision.rig import EYES, Eye, Rig

SUMMARY = "Find markers and their poses in an image, a video, a folder or a bag; or make markers to print."
COLUMNS = ("frame", "stamp", *MARKER_COLUMNS)
TABLE, VIDEO, PICTURE = "markers.csv", "markers.avi", "markers.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rules = MarkerSettings().rules()
    job = parser.add_mutually_exclusive_group(required=True).add_argument
    job(
        "source",
        type=Path,
        nargs="?",
        metavar="SOURCE",
        help="an image, a video, a folder of images or a bag",
    )
    job("--print", metavar="IDS", help="make these markers for printing: ids such as 0-3,7, or names")
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--dictionary", metavar="NAME", help=rules["dictionary"].description)
    add("--size", type=common.number, metavar="METRES", help=rules["size"].description)
    add("--marker-set", metavar="YAML", help=rules["marker_set"].description)
    add("--settings", type=Path, metavar="YAML", help="marker settings; the three options above override it")
    add("--rig", metavar="YAML", help="a rig file or a shipped rig's name, for poses through its housing")
    add("--calibration", type=Path, metavar="FILE", help="the lens: in place of the rig's, or alone, in air")
    add("--eye", choices=EYES, default="left", help="which of the rig's cameras took the images")
    add("--joints", type=_joints, metavar="tilt,slide,left,right", help="where the rig's head stood")
    common.add_source_options(parser)
    add("--no-video", action="store_true", help=f"write only {TABLE}")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(arguments: argparse.Namespace) -> None:
    finder = _finder(arguments)
    if arguments.print is not None:
        print_markers(finder, arguments.print, arguments.out, arguments.overwrite)
        return
    rig = _rig(arguments)
    source = open_source(arguments.source, topic=arguments.topic, fps=arguments.fps, eye=arguments.eye)
    suit_lens(source, rig.eyes[arguments.eye].lens if rig else None)
    is_still = isinstance(source, ImageFiles) and source.length == 1 and not arguments.source.is_dir()
    table, pictures = arguments.out / TABLE, arguments.out / (PICTURE if is_still else VIDEO)
    check_results([table, pictures], arguments.source, overwrite=arguments.overwrite)
    frames = source.numbered()

    # The first frame is read and checked before anything is written, so that a mistake costs no results.
    first = next(frames)
    if rig and rig.eyes[arguments.eye].lens:
        rig.lens(arguments.eye, first[1].size)
    with ExitStack() as stack:
        rows = stack.enter_context(closing(TableWriter(table, COLUMNS)))
        show: Callable[[Image], None] | None = None
        if not arguments.no_video:
            video = None if is_still else stack.enter_context(closing(VideoWriter(pictures, source.rate)))
            show = video.write if video else partial(write_image, pictures)
        bar = stack.enter_context(common.progress_bar(source.length, "frame"))
        summary = MarkerSummary()
        for number, frame in chain([first], frames):
            joints = {arguments.eye: np.array(arguments.joints)} if arguments.joints else {}
            capture = Capture({arguments.eye: frame}, joints)
            markers = finder.find_in(capture, rig)
            for marker in markers:
                rows.write([number, Seconds(frame.stamp_ns), *marker_cells(marker)])
            if show:
                show(draw_capture(capture, markers, rig))
            summary.add(markers)
            bar.update(number + 1 - bar.n)
    print(*summary.lines(), f"Results are in {printable(arguments.out)}", sep="\n")


def _joints(text: str) -> list[float]:
    if len(parts := text.split(",")) != 4:
        raise argparse.ArgumentTypeError("expected four numbers: tilt, slide, left pan and right pan")
    return [common.number(part) for part in parts]


def _finder(arguments: argparse.Namespace) -> MarkerFinder:
    settings = MarkerSettings()
    if arguments.settings:
        settings = read_node_settings(arguments.settings, settings, ["markers"])
    given = {name: getattr(arguments, name) for name in ("dictionary", "size", "marker_set")}
    return make_finder(settings.updated({name: value for name, value in given.items() if value is not None}))


def _rig(arguments: argparse.Namespace) -> Rig | None:
    rig = read_rig(arguments.rig) if arguments.rig else None
    if rig and arguments.eye not in rig.eyes:
        raise InputError(f"--eye: the rig has no {arguments.eye} camera")
    if arguments.joints:
        if not (rig and rig.head):
            raise InputError("--joints: needs a --rig that has a head")
        if np.abs(rig.head.clip(np.array(arguments.joints)) - arguments.joints).max() > 0.01:
            raise InputError("--joints: outside the head's limits; they are in radians and metres")
    if arguments.calibration:
        rig = rig or Rig({eye: Eye(None) for eye in ("left", arguments.eye)})
        return common.with_calibration(rig, arguments.eye, arguments.calibration)
    return rig
