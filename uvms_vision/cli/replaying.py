"""What `replay` and `range` share: their options, the job that those describe, and running one."""

import argparse
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from uvms_vision.cli import common
from uvms_vision.errors import InputError
from uvms_vision.io.text import printable
from uvms_vision.pipeline.perception import PerceptionSettings
from uvms_vision.replay import Job, replay, results
from uvms_vision.replay.settings import ReplaySettings, part_of, read_replay_settings
from uvms_vision.rig import EYES, Rig


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--rectified", action="store_true", help="the images were rectified with this calibration")
    add("--units", help="of a stereo calibration's lengths: m, cm, mm, in, or a square's side in metres")
    add(
        "--settings",
        type=Path,
        metavar="YAML",
        help="the nodes' parameters, plain or as a ROS parameter file",
    )
    add("--seed", type=int, metavar="N", help="seeds the tracker's particles")
    add("--no-video", action="store_true", help=f"leave out {results.VIDEO}")
    add("--overwrite", action="store_true", help="replace earlier results")


def add_target_options(parser: argparse.ArgumentParser, title: str, *, required: bool = False) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--box", type=common.box, required=required, metavar="x,y,w,h", help="the target, in pixels")
    add("--at", type=common.number, metavar="SECONDS", help="after the first image (0), or an image's stamp")
    add("--eye", choices=EYES, help="whose image the box lies on (left)")
    add(
        "--size", type=common.number, metavar="METRES", help="for one camera: the true width of what is boxed"
    )


def settings_of(arguments: argparse.Namespace) -> ReplaySettings:
    if arguments.box is None and (arguments.at is not None or arguments.eye):
        raise InputError("--at and --eye say where a box lies; give --box too")
    if arguments.size is not None and arguments.size <= 0:
        raise InputError(f"--size: expected a width above zero, in metres; got {arguments.size:g}")
    options = {
        "tracker.seed": arguments.seed,
        "rectified": arguments.rectified or None,
        "target_size": arguments.size,
    }
    given = {name: value for name, value in options.items() if value is not None}
    return read_replay_settings(arguments.settings).updated(given)


def job_of(arguments: argparse.Namespace, source: Path, settings: ReplaySettings, rig: Rig | None) -> Job:
    if arguments.size and (rig is None or rig.is_stereo):
        raise InputError(
            "--size gives the scale to a rig of one camera; " + ("this has two" if rig else "give --rig")
        )
    return Job(
        bag=source,
        out=arguments.out,
        rig=rig,
        settings=part_of(settings, PerceptionSettings),
        surface=settings.surface,
        masks=settings.input.read_masks(),
        box=tuple(arguments.box) if arguments.box else None,
        at=arguments.at or 0.0,
        eye=arguments.eye or "left",
        frame_prefix=settings.frame_prefix,
        video=not arguments.no_video,
        rectified=settings.rectified,
    )


def replay_one(job: Job, overwrite: bool) -> None:
    bars: list[tqdm] = []
    with ExitStack() as stack:

        def progress(done: int, total: int) -> None:
            # Made late, so that a refusal is the only line.
            if not bars:
                bars.append(stack.enter_context(common.progress_bar(total or None, "frame")))
            bars[0].update(done - bars[0].n)

        manifest = replay(job, overwrite=overwrite, progress=progress)
    print(
        *manifest["notes"],
        f"{in_words(manifest['figures'])}. Open {printable(job.out / results.REPORT)}",
        sep="\n",
    )


def in_words(figures: Mapping[str, Any]) -> str:
    words = "{frames} frames: {tracking} tracking, {uncertain} uncertain, {lost} lost, {idle} idle"
    if figures["ranged"] == 1:
        words += "; a range of {min_range:.3f} m, give or take {mean_relative_sigma:.1%}"
    elif figures["ranged"]:
        words += "; {ranged} ranges from {min_range:.3f} to {max_range:.3f} m"
    if figures["markers"]:
        words += "; markers seen: {markers}"
    if figures["dropped_images"]:
        words += "; {dropped_images} images dropped"
    return words.format(**figures)
