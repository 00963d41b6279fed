"""`uvms-vision calibrate`: from pictures of a board to a rig file."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uvms_vision.calibration import Board, CalibrationSettings, Fit, View, fit_in_water, fit_lens, fit_rig
from uvms_vision.calibration.range_error import RangeError, range_errors
from uvms_vision.calibration.review import Review
from uvms_vision.calibration.rig_model import rig_model, without_lenses
from uvms_vision.calibration.water_fit import refuse_lenses_made_in_water
from uvms_vision.cli import common
from uvms_vision.cli.calibrate_inputs import (
    Found,
    board_finder,
    find_views,
    first_guess,
    numbers,
    pair,
    with_known_lenses,
    with_sizes,
)
from uvms_vision.errors import InputError
from uvms_vision.io import read_settings
from uvms_vision.io.corner_tables import write_corners
from uvms_vision.io.folders import check_results
from uvms_vision.io.media.board_sources import Wanted, are_turned_alike
from uvms_vision.io.rigs.calibmar import has_calibmar_form, write_calibmar
from uvms_vision.io.rigs.rig_writer import write_camera_info, write_rig
from uvms_vision.io.text import naming, printable, write_whole
from uvms_vision.reports.calibration import calibration_report
from uvms_vision.reports.summaries import calibration_summary, lens_note
from uvms_vision.rig import EYES, Rig
from uvms_vision.version import VERSION

SUMMARY = "Fit a rig's lenses, housings and head to pictures of a board."
RIG, REPORT = "rig.yaml", "report.html"

_OPTIONS = ("lens_model", "fit_lenses", "fit_index", "surveyed", "hold")
"""The settings that are options too."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rules = CalibrationSettings().rules()
    sources: dict[str, Any] = {"type": Path, "nargs": "+", "default": [], "metavar": "SOURCE"}
    add: Callable[..., object] = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help=f"the folder for {RIG} and {REPORT}")
    add("--water", **sources, help="a folder, video, bag or table; one for each camera; or several tables")
    add("--settings", type=Path, metavar="YAML", help="calibration settings; the options override it")
    add("--fit-index", action="store_true", default=None, help=rules["fit_index"].description)
    add("--surveyed", action="store_true", default=None, help=rules["surveyed"].description)
    add("--hold", metavar="NAMES", help=rules["hold"].description)
    add("--left", metavar="TOPIC", help="a bag's left images, if its name does not say")
    add("--right", metavar="TOPIC", help="and its right images")
    add("--joints", metavar="TOPIC|CSV", help="a head's joints: a bag's topic, or a table for folders")
    add("--overwrite", action="store_true", help="replace earlier results")

    add = (
        parser.add_argument_group("the first guess, if there is one")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--rig", metavar="YAML", help="a rig file, a shipped rig's name, or a stereo calibration")
    add("--calibmar", type=Path, nargs="+", metavar="YAML", help="Calibmar's result for each camera")
    add("--flat-port", type=numbers, metavar="N", help="Nx,Ny,Nz,distance,thickness,n_air,n_glass,n_water")
    add("--dome-port", type=numbers, metavar="N", help="Cx,Cy,Cz,radius,thickness,n_air,n_glass,n_water")

    lenses = parser.add_argument_group("the lenses, if not the first guess's")
    add = lenses.add_mutually_exclusive_group().add_argument
    add("--air", **sources, help="pictures taken in air, to fit them to")
    add("--lens", type=Path, nargs="+", metavar="FILE", help="a calibration in air for each camera")
    lenses.add_argument(
        "--lens-model", choices=rules["lens_model"].choices, help=rules["lens_model"].description
    )
    lenses.add_argument(
        "--fit-lenses", choices=rules["fit_lenses"].choices, help=rules["fit_lenses"].description
    )
    lenses.add_argument("--size", type=pair, metavar="WxH", help="of the images behind a table")

    board = parser.add_argument_group("the board")
    add = board.add_mutually_exclusive_group().add_argument
    add("--chessboard", type=pair, metavar="CxR", help="its inner corners, across and down")
    add("--charuco", type=pair, metavar="CxR", help="its squares, across and down")
    add = board.add_argument
    add("--square", type=common.number, metavar="M", help="the side of a square, in metres")
    add("--marker", type=common.number, metavar="M", help="the side of a ChArUco marker, in metres")
    add("--dictionary", default=Board.dictionary, metavar="NAME", help="of the markers (%(default)s)")


def run(arguments: argparse.Namespace) -> None:
    settings = CalibrationSettings()
    settings = read_settings(arguments.settings, settings) if arguments.settings else settings
    settings = settings.updated({name: value for name in _OPTIONS if (value := vars(arguments)[name])})
    if arguments.lens and settings.fit_lenses == "auto":
        settings = replace(settings, fit_lenses="never")
    rig, finder, out = first_guess(arguments), board_finder(arguments), arguments.out
    eyes = tuple(rig.eyes) if rig else EYES
    check_results(_results(out, eyes), None, overwrite=arguments.overwrite)
    if rig:
        rig_model(rig, settings).matching(without_lenses(settings.hold))  # a slip should not cost the search
        for note in rig.notes:
            print(note)

    wanted = Wanted(eyes, (), settings.interval, {role: vars(arguments)[role] for role in (*EYES, "joints")})
    wanted = replace(wanted, upright=are_turned_alike([arguments.air, arguments.water], eyes))
    found: dict[str, Found] = {}
    lenses: dict[str, Fit] = {}
    if arguments.air:
        found["air"] = find_views(arguments.air, finder, wanted, settings)
        lenses = _fit_lenses(found["air"], rig, arguments.size, settings)
    reviews = [Review.of(f"The {eye} lens, in air", fit, settings.folds) for eye, fit in lenses.items()]
    for eye, fit in lenses.items():
        rig = rig and rig.with_lens(eye, fit.camera.lens)
    ranges: list[RangeError] = []
    notes = []
    if arguments.water:
        rig = rig and with_known_lenses(rig, arguments.water[0], wanted)
        wanted = replace(wanted, joint_names=rig.joint_names if rig else ())
        found["water"] = find_views(
            arguments.water, finder, wanted, settings, as_pairs=not wanted.joint_names
        )
        fit = _fit_rig(rig, found["water"], arguments.size, lenses, settings)
        reviews.append(replace(Review.of("The rig, in water", fit, settings.folds), had_guess=bool(rig)))
        notes = [] if lenses else [lens_note(rig, fit)]
        rig, ranges = fit.rig, range_errors(fit)
    elif rig:
        rig = with_sizes(rig, dict.fromkeys(eyes, arguments.size) if arguments.size and not lenses else {})

    _write(out, rig, lenses, found)
    if reviews:
        sources = [f"In {medium}: {views.note}." for medium, views in found.items()]
        write_whole(out / REPORT, calibration_report(reviews, ranges, sources + notes))
    for line in calibration_summary(reviews, notes, ranges):
        print(line)
    print(f"Results are in {printable(out)}")


def _results(out: Path, eyes: Sequence[str]) -> list[Path]:
    names = [RIG, REPORT, *(f"{eye}{suffix}" for eye in eyes for suffix in (".yaml", "_calibmar.yaml"))]
    return [out / name for name in (*names, "air_corners.csv", "water_corners.csv")]


def _fit_lenses(
    found: Found, rig: Rig | None, table_size: tuple[int, int] | None, settings: CalibrationSettings
) -> dict[str, Fit]:
    fits = {}
    for eye in rig.eyes if rig else EYES:
        pictures = [View(view.name, {eye: view.eyes[eye]}) for view in found.views if eye in view.eyes]
        with naming(f"the {eye} lens"):
            if not pictures and (rig or eye in found.sizes):
                raise InputError("--air shows it no board")
            if pictures:
                known = rig and rig.eyes[eye].lens
                if not (size := found.sizes.get(eye) or table_size or (known and known.size)):
                    raise InputError("a table does not tell the size of the images; give --size")
                fits[eye] = fit_lens(pictures, size, settings)
    return fits


def _fit_rig(
    rig: Rig | None,
    found: Found,
    table_size: tuple[int, int] | None,
    lenses: Mapping[str, Fit],
    settings: CalibrationSettings,
) -> Fit:
    sizes = found.sizes or (dict.fromkeys(EYES, table_size) if table_size and not lenses else {})
    if not sizes and not (rig and all(eye.lens for eye in rig.eyes.values())):
        raise InputError("a table does not tell the size of the images; give --size")
    for eye in rig.eyes if rig else found.sizes:
        if not any(eye in view.eyes for view in found.views):
            raise InputError(f"--water shows the {eye} camera no board; give a source for each camera")
    rig = rig and with_sizes(rig, sizes)
    try:
        if rig and lenses:
            fit = fit_rig(rig, found.views, settings, lenses)
        else:
            fit = fit_in_water(rig, found.views, sizes, settings)
    except InputError:
        if rig:
            refuse_lenses_made_in_water(rig, found.views)
        raise
    if rig and not (fit.fits_lenses or fit.boards_are_parallel):
        refuse_lenses_made_in_water(rig, found.views)
    return fit


def _write(out: Path, rig: Rig | None, lenses: Mapping[str, Fit], found: Mapping[str, Found]) -> None:
    for medium, source in found.items():
        if source.sizes:
            write_corners(out / f"{medium}_corners.csv", source.views)
    if rig is None:
        for name, fit in lenses.items():
            write_camera_info(out / f"{name}.yaml", fit.camera.lens, name)
        return
    write_rig(out / RIG, rig, f"Written by uvms-vision {VERSION} calibrate. Metres and radians.")
    for name, eye in rig.eyes.items():
        if eye.lens:
            write_camera_info(out / f"{name}.yaml", eye.lens, name)
        if has_calibmar_form(eye) and not rig.head:
            write_calibmar(out / f"{name}_calibmar.yaml", rig.camera(name), with_pose=rig.is_stereo)
