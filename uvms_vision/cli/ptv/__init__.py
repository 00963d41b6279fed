"""`uvms-vision ptv`: follow particles, and map the flow that carries them."""

import argparse
import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.cli import common
from uvms_vision.cli.ptv.cameras import open_footage
from uvms_vision.cli.ptv.particles import Experiment, from_footage, from_table
from uvms_vision.cli.ptv.settings import PtvSettings
from uvms_vision.errors import InputError, how_to_add
from uvms_vision.io import TableWriter, read_mask, read_settings
from uvms_vision.io.folders import check_results
from uvms_vision.io.media.sources import DEFAULT_RATE, check_rate
from uvms_vision.io.point_tables import is_table, point_columns
from uvms_vision.io.tables import Seconds
from uvms_vision.io.text import naming, printable
from uvms_vision.ptv import VelocityField, velocity_field
from uvms_vision.ptv.linking.tracks import Linked, StampedLinker, Tracks
from uvms_vision.reports.summaries import ptv_summary

SUMMARY = "Follow particles through images, video, a bag or a table of points, and map the flow."
RESULTS = TRACKS, FIELD, VECTORS, PATHS = "tracks.csv", "field.csv", "vectors.png", "paths.png"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rules = PtvSettings().rules()
    add = parser.add_argument
    add("sources", type=Path, nargs="+", metavar="SOURCE", help="a video, folder or bag a camera; or a table")
    add("--out", type=Path, required=True, metavar="DIR", help=f"the folder for {', '.join(RESULTS)}")
    add(
        "--topic",
        action="append",
        default=[],
        help="a bag's image topic, or a folder's series; once for each camera",
    )
    calibration = parser.add_mutually_exclusive_group().add_argument
    calibration("--rig", metavar="RIG", help="a stereo rig's file or name, to track in 3-D")
    calibration("--openptv", type=Path, metavar="DIR", help="an OpenPTV working folder, to track in 3-D")
    add("--volume", type=_volume, metavar="x0,y0,z0,x1,y1,z1", help="the box that holds the particles (m)")
    add("--diameter", type=common.number, metavar="PX", help=rules["find.diameter"].description)
    add("--threshold", type=common.number, metavar="N", help=rules["find.threshold"].description)
    add("--shade", choices=rules["find.shade"].choices, help=rules["find.shade"].description)
    add("--background", choices=rules["background"].choices, help=rules["background"].description)
    add("--settings", type=Path, metavar="YAML", help="all settings; the four options above override it")
    add(
        "--mask",
        type=Path,
        action="append",
        default=[],
        metavar="IMAGE",
        help="white on the water; one a camera",
    )
    add("--fps", type=common.number, help="frames a second (for a folder or a table, 30 unless given)")
    add(
        "--scale",
        type=_positive,
        metavar="M",
        help="metres in a pixel or a table's unit, for field and plots",
    )
    add("--cell", type=_positive, metavar="SIZE", help="the side of the field's cells, in the field's unit")
    add("--no-plots", action="store_true", help="write only the tables")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(arguments: argparse.Namespace) -> None:
    settings, out = _settings(arguments), arguments.out
    for source in arguments.sources:
        with naming(source):
            source.stat()
        check_results([out / name for name in RESULTS], source, overwrite=arguments.overwrite)
    experiment = _experiment(arguments, settings)

    # The first frame is read before anything is written, so that bad input costs no earlier results.
    experiment = replace(experiment, frames=chain([next(experiment.frames)], experiment.frames))
    for name in RESULTS:
        with naming(out / name):
            (out / name).unlink(missing_ok=True)
    frames = _link(experiment, StampedLinker(settings.link), out / TRACKS)

    tracks = Tracks.of(frames, min(settings.min_length, max(2, len(frames))))
    stretch = [experiment.pixel_aspect, 1.0, 1.0][: tracks.points.shape[1]]
    tracks = replace(tracks, points=tracks.points * stretch * (arguments.scale or 1.0))
    places, velocities = tracks.velocities()
    field, unit = (
        velocity_field(places, velocities, arguments.cell),
        "m" if arguments.scale else experiment.unit,
    )
    _write_field(out / FIELD, field)
    if not len(field.counts):
        _log.warning("too few links for a velocity field; see --diameter, --threshold and --cell")
    if len(places) and not arguments.no_plots:
        _plot(out, experiment, tracks, field, unit, arguments.scale or 1.0)

    print(*experiment.notes, ptv_summary(frames, tracks, velocities, experiment.rate, unit), sep="\n")
    print(f"Results are in {printable(out)}")


def _positive(text: str) -> float:
    if (value := common.number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"expected more than zero, got {value:g}")
    return value


def _volume(text: str) -> Array:
    values = np.array([common.number(part) for part in text.split(",")])
    if len(values) != 6 or (values[:3] >= values[3:]).any():
        raise argparse.ArgumentTypeError(
            "expected the lowest corner and then the highest, as x0,y0,z0,x1,y1,z1"
        )
    return values.reshape(2, 3)


def _settings(arguments: argparse.Namespace) -> PtvSettings:
    settings = read_settings(arguments.settings, PtvSettings()) if arguments.settings else PtvSettings()
    names = ("find.diameter", "find.threshold", "find.shade", "background")
    given = {name: getattr(arguments, name.removeprefix("find.")) for name in names}
    return settings.updated({name: value for name, value in given.items() if value is not None})


def _experiment(arguments: argparse.Namespace, settings: PtvSettings) -> Experiment:
    calibrated = arguments.rig or arguments.openptv
    check_rate(arguments.fps)
    if calibrated and arguments.scale:
        raise InputError("--scale: calibrated cameras give metres already")
    if not calibrated and arguments.volume is not None:
        raise InputError("--volume: needs calibrated cameras, from --rig or --openptv")
    if any(map(is_table, arguments.sources)):
        if len(arguments.sources) > 1 or calibrated or arguments.topic or arguments.mask:
            raise InputError("a table of points goes alone, with no other source, calibration, topic or mask")
        return from_table(arguments.sources[0], arguments.fps or DEFAULT_RATE)
    footage = open_footage(arguments)
    if len(arguments.mask) not in (0, len(footage.sources)):
        raise InputError(f"--mask: give one for each of the {len(footage.sources)} cameras, or none")
    volume = footage.volume if arguments.volume is None else arguments.volume
    return from_footage(footage, settings, [read_mask(path) for path in arguments.mask], volume)


def _link(experiment: Experiment, linker: StampedLinker, path: Path) -> list[Linked]:
    frames: list[Linked] = []
    with ExitStack() as stack:
        bar = stack.enter_context(common.progress_bar(experiment.length, "frame"))
        for number, stamp_ns, particles in experiment.frames:
            frames.append(linker.update(stamp_ns, particles))
            columns = point_columns(particles)
            if len(frames) == 1:
                table = stack.enter_context(
                    closing(TableWriter(path, ["frame", "particle", *columns, "stamp"]))
                )
            for particle, row in zip(
                frames[-1].ids.tolist(), np.transpose(list(columns.values())).tolist(), strict=True
            ):
                table.write([number, particle, *row, Seconds(stamp_ns)])
            bar.update()
    return frames


def _write_field(path: Path, field: VelocityField) -> None:
    axes, components = ("xyz"[: field.centres.shape[1]], "uvw"[: field.centres.shape[1]])
    columns = [*axes, *components, *(f"{name}_rms" for name in components), "turbulence_intensity", "links"]
    rows = np.column_stack([field.centres, field.velocities, field.fluctuations, field.intensities])
    with closing(TableWriter(path, columns)) as table:
        for row, count in zip(rows.tolist(), field.counts.tolist(), strict=True):
            table.write([*(float(f"{value:.9g}") for value in row), count])


def _plot(
    out: Path, experiment: Experiment, tracks: Tracks, field: VelocityField, unit: str, scale: float
) -> None:
    if not find_spec("matplotlib"):
        _log.warning("no plots without matplotlib; %s", how_to_add("plots"))
        return
    from uvms_vision.reports.ptv_plots import Plots

    plots = Plots(unit, experiment.y_is_down, experiment.backdrop, scale)
    plots.paths(out / PATHS, tracks)
    if len(field.counts):
        plots.vectors(out / VECTORS, field)
