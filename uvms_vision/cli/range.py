"""`uvms-vision range`: follow a box through one or two cameras' files, and measure how far away it is."""

import argparse
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from uvms_vision.cli import replaying
from uvms_vision.cli.common import number
from uvms_vision.errors import InputError
from uvms_vision.io import read_lens, read_rig
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.replay.job import SourceFiles
from uvms_vision.rig import Eye, Rig

SUMMARY = "Range a boxed target in one or two cameras' images, folders or videos; write tables and a report."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("left", type=Path, metavar="LEFT", help="the left camera's image, folder or video; or both cameras'")
    add("right", type=Path, nargs="?", metavar="RIGHT", help="the right camera's")
    add(
        "--rig",
        required=True,
        metavar="FILE",
        help="a stereo calibration, one camera's lens file, a rig file or a shipped rig's name",
    )
    add("--side-by-side", action="store_true", help="each frame of LEFT holds the left eye, then the right")
    add("--fps", type=number, help="stamp the frames at this rate (for a folder, 30 unless given)")
    replaying.add_options(parser)
    replaying.add_target_options(parser, "the target", required=True)


def run(arguments: argparse.Namespace) -> None:
    tune_process()
    settings = replaying.settings_of(arguments)
    rig = _rig(arguments, settings.rectified)
    files = SourceFiles(arguments.right, arguments.side_by_side, arguments.fps)
    job = replace(replaying.job_of(arguments, arguments.left, settings, rig), files=files)
    replaying.replay_one(job, arguments.overwrite)


def _rig(arguments: argparse.Namespace, rectified: bool) -> Rig:
    """One source may come with a plain lens file, as if the camera stood in the water with no wall."""
    try:
        return read_rig(arguments.rig, rectified=rectified, units=arguments.units)
    except InputError:
        if not (arguments.right or arguments.side_by_side or rectified):
            with suppress(InputError):
                return Rig({"left": Eye(read_lens(arguments.rig))})
        raise
