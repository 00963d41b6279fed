"""`uvms-vision range`: follow a box through a stereo camera's files, and measure how far away it is."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from uvms_vision.cli import replaying
from uvms_vision.cli.common import number
from uvms_vision.io import read_rig
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.replay.job import SourceFiles

SUMMARY = "Range a boxed target in a stereo camera's images, folders or videos; write tables and a report."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("left", type=Path, metavar="LEFT", help="the left camera's image, folder or video; or both cameras'")
    add("right", type=Path, nargs="?", metavar="RIGHT", help="the right camera's")
    add(
        "--rig",
        required=True,
        metavar="FILE",
        help="a stereo calibration, a rig file or a shipped rig's name",
    )
    add("--side-by-side", action="store_true", help="each frame of LEFT holds the left eye, then the right")
    add("--fps", type=number, help="stamp the frames at this rate (for a folder, 30 unless given)")
    replaying.add_options(parser)
    replaying.add_target_options(parser, "the target", required=True)


def run(arguments: argparse.Namespace) -> None:
    tune_process()
    settings = replaying.settings_of(arguments)
    rig = read_rig(arguments.rig, rectified=settings.rectified, units=arguments.units)
    files = SourceFiles(arguments.right, arguments.side_by_side, arguments.fps)
    job = replace(replaying.job_of(arguments, arguments.left, settings, rig), files=files)
    replaying.replay_one(job, arguments.overwrite, two_processes=(os.cpu_count() or 1) > 1)
