"""`uvms-vision track`: follow a box through a recording."""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from uvms_vision.cli import common
from uvms_vision.imaging.frames import Frame
from uvms_vision.io import Source, TableWriter, VideoWriter, open_source, read_mask, read_settings
from uvms_vision.io.folders import check_results
from uvms_vision.io.text import naming, printable
from uvms_vision.io.track_tables import TRACK_COLUMNS, track_cells
from uvms_vision.tracking import Track, Tracker, TrackerSettings, TrackState, draw_track

SUMMARY = "Follow a boxed target through a video, a folder of images or a bag."
TABLE = "track.csv"
VIDEO = "track.avi"

_Result = tuple[int, Frame, Track]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rules = TrackerSettings().rules()
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="a video, a folder of images, or a bag's folder or file")
    add("--box", type=common.box, required=True, metavar="x,y,w,h", help="the target in the first frame")
    add("--out", type=Path, required=True, metavar="DIR", help=f"the folder for {TABLE} and {VIDEO}")
    common.add_source_options(parser)
    add("--method", choices=rules["method"].choices, help=rules["method"].description)
    add("--seed", type=int, metavar="N", help=rules["seed"].description)
    add("--settings", type=Path, metavar="YAML", help="tracker settings; --method and --seed override it")
    add("--mask", type=Path, metavar="IMAGE", help="white on the scene, black on the vehicle and on text")
    add("--no-video", action="store_true", help=f"write only {TABLE}")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(arguments: argparse.Namespace) -> None:
    settings = read_settings(arguments.settings, TrackerSettings()) if arguments.settings else None
    tracker = Tracker(settings, method=arguments.method, seed=arguments.seed)
    mask = read_mask(arguments.mask) if arguments.mask else None
    table, video = arguments.out / TABLE, arguments.out / VIDEO
    check_results([table, video], arguments.source, overwrite=arguments.overwrite)
    source = open_source(arguments.source, topic=arguments.topic, fps=arguments.fps)

    # The tracker starts before anything is written, so that a bad box costs no earlier results.
    frames = source.numbered()
    number, frame = next(frames)
    first = (number, frame, tracker.init(frame.image, arguments.box, mask))
    with naming(video):
        video.unlink(missing_ok=True)
    results = chain([first], _follow(tracker, frames, source))
    states = _write(results, source, table, None if arguments.no_video else video)

    counts = ", ".join(f"{states[state]} {state.value}" for state in TrackState)
    print(f"{states.total()} frames: {counts}. Results are in {printable(arguments.out)}")


def _follow(tracker: Tracker, frames: Iterable[tuple[int, Frame]], source: Source) -> Iterator[_Result]:
    for number, frame in frames:
        with naming(f"{source.path}: frame {number}"):
            track = tracker.update(frame.image)
        yield number, frame, track


def _write(
    results: Iterable[_Result], source: Source, table: Path, video: Path | None
) -> Counter[TrackState]:
    states: Counter[TrackState] = Counter()
    with ExitStack() as stack:
        rows = stack.enter_context(closing(TableWriter(table, TRACK_COLUMNS)))
        pictures = stack.enter_context(closing(VideoWriter(video, source.rate))) if video else None
        bar = stack.enter_context(common.progress_bar(source.length, "frame"))
        for number, frame, track in results:
            rows.write(track_cells(number, frame.stamp_ns, track.box, track.confidence, track.state))
            if pictures:
                pictures.write(draw_track(frame.image, track))
            states[track.state] += 1
            bar.update(number + 1 - bar.n)
    return states
