"""`uvms-vision flow`: dense optical flow, and the camera's motion, through a recording."""

import argparse
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from uvms_vision.cli import common
from uvms_vision.errors import InputError
from uvms_vision.flow import FlowEstimate, FlowSettings, KalmanFlow
from uvms_vision.flow.camera_motion.meter import CameraMotion, MotionMeter
from uvms_vision.flow.drawing import PICTURES, draw_estimate
from uvms_vision.flow.fields import narrowed
from uvms_vision.imaging.frames import Frame
from uvms_vision.io import Source, TableWriter, open_source, read_settings, write_image
from uvms_vision.io.folders import check_results, list_files
from uvms_vision.io.media.flo import write_flo
from uvms_vision.io.tables import Seconds
from uvms_vision.io.text import naming, printable

SUMMARY = "Estimate the optical flow through a recording, with its variance and the motion boundaries."
TABLE = "motion.csv"
MOTION = ("shift_x", "shift_y", "turn", "zoom")
COLUMNS = ("frame", "stamp", "next_stamp", *MOTION, *(f"{name}_sigma" for name in MOTION))

_RESULT = re.compile(rf"[0-9]{{6,}}(\.flo|_({'|'.join(PICTURES)})\.png)|{re.escape(TABLE)}")


@dataclass(frozen=True)
class _Pair:
    number: int
    """Of the earlier frame."""
    before: Frame
    after: Frame
    estimate: FlowEstimate
    motion: CameraMotion | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    method = FlowSettings().rules()["method"]
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="a video, a folder of images, or a bag's folder or file")
    add("--out", type=Path, required=True, metavar="DIR", help=f"the folder for flow, pictures and {TABLE}")
    common.add_source_options(parser)
    add("--method", choices=method.choices, help=method.description)
    add("--settings", type=Path, metavar="YAML", help="flow settings; --method overrides it")
    add("--frames", type=_count, metavar="N", help="stop after this many frames")
    add("--width", type=_count, metavar="PX", help="shrink wider frames to this; results are in its pixels")
    add("--longest", type=_length, metavar="PX", help="the flow drawn in full colour, else each frame's own")
    add("--no-pictures", action="store_true", help=f"write only the .flo files and {TABLE}")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(arguments: argparse.Namespace) -> None:
    settings = read_settings(arguments.settings, FlowSettings()) if arguments.settings else None
    source = open_source(arguments.source, topic=arguments.topic, fps=arguments.fps)
    earlier = _earlier_results(arguments.out, arguments.source)
    check_results(earlier, arguments.source, overwrite=arguments.overwrite)

    # The first pair is worked out before anything is removed, so that bad input costs no earlier results.
    pairs = _pairs(source, KalmanFlow(settings, method=arguments.method), arguments.frames, arguments.width)
    if (first := next(pairs, None)) is None:
        raise InputError(f"{source.path}: flow needs two frames, and there is only one")
    for path in earlier:
        with naming(path):
            path.unlink()
    length = min(filter(None, [source.length, arguments.frames]), default=None)
    count = _write(chain([first], pairs), length and length - 1, arguments)
    print(f"The flow between {count + 1} frames is in {printable(arguments.out)}")


def _count(text: str) -> int:
    value = common.number(text)
    if value < 2 or value % 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of 2 or more, got {value:g}")
    return int(value)


def _length(text: str) -> float:
    if (value := common.number(text)) < 0.001:
        raise argparse.ArgumentTypeError(f"expected 0.001 px or more, got {value:g}")
    return value


def _earlier_results(folder: Path, source: Path) -> list[Path]:
    with naming(folder):
        if not folder.exists():
            return []
        if folder.samefile(source):
            raise InputError("is the input; choose another folder for the results")
        return [path for path in list_files(folder) if _RESULT.fullmatch(path.name)]


def _pairs(source: Source, flow: KalmanFlow, limit: int | None, width: int | None) -> Iterator[_Pair]:
    last: tuple[int, Frame] | None = None
    for number, whole in islice(source.numbered(), limit):
        frame = Frame(whole.stamp_ns, narrowed(whole.image, width))
        if last is None:
            meter = MotionMeter(frame.size)
        with naming(f"{source.path}: frame {number}"):
            estimate, motion = flow.update(frame.image), meter.update(frame.image)
        if last:
            yield _Pair(*last, frame, estimate, motion)
        last = number, frame


def _write(pairs: Iterable[_Pair], length: int | None, arguments: argparse.Namespace) -> int:
    count, folder = 0, arguments.out
    with closing(TableWriter(folder / TABLE, COLUMNS)) as rows, common.progress_bar(length, "pair") as bar:
        for pair in pairs:
            write_flo(folder / f"{pair.number:06d}.flo", pair.estimate.flow)
            if not arguments.no_pictures:
                for name, picture in draw_estimate(
                    pair.estimate, pair.before.image, arguments.longest
                ).items():
                    write_image(folder / f"{pair.number:06d}_{name}.png", picture)
            stamps = Seconds(pair.before.stamp_ns), Seconds(pair.after.stamp_ns)
            rows.write([pair.number, *stamps, *_cells(pair.motion)])
            count += 1
            bar.update()
    return count


def _cells(motion: CameraMotion | None) -> Iterable[float | None]:
    if motion is None:
        return [None] * 2 * len(MOTION)
    return np.round([*motion.shift, motion.turn, motion.zoom, *np.sqrt(motion.covariance.diagonal())], 7)
