"""`uvms-vision simulate`: write a simulated dive as a bag."""

import argparse
from contextlib import closing
from itertools import chain
from pathlib import Path

from uvms_vision.cli import common
from uvms_vision.errors import InputError
from uvms_vision.io import create_bag, read_rig, read_settings
from uvms_vision.io.bags.layout import check_ours, written_files
from uvms_vision.io.folders import check_results
from uvms_vision.io.text import naming, printable
from uvms_vision.replay.parallel.interrupts import deferred_interrupts
from uvms_vision.settings import Rule
from uvms_vision.sim.dive import fly
from uvms_vision.sim.recorder import IMAGE_FORMATS, DiveRecorder
from uvms_vision.sim.simulator import SimSettings

SUMMARY = "Fly a simulated dive, and write it as a bag with its truth and the pilot's selection."

_SECONDS = Rule(12.0, "the dive's length", "s", (0.0, 86_400.0))
_DISTANCE = Rule(0.5, "how near the pilot flies", "m", (0.3, 10.0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, defaults = parser.add_argument, SimSettings()
    add("--out", type=Path, required=True, metavar="BAG", help="the bag's folder")
    add("--rig", default="paper_head", help="a rig file, or the name of a shipped rig (%(default)s)")
    add("--seed", type=int, metavar="N", help=f"picks the reef, the start and all noise ({defaults.seed})")
    for name, rule in (("--seconds", _SECONDS), ("--distance", _DISTANCE)):
        add(
            name,
            type=common.number,
            default=rule.default,
            help=f"{rule.description} (%(default)g {rule.unit})",
        )
    add("--fps", type=common.number, help=f"frames a second ({defaults.rate:g})")
    add("--images", choices=IMAGE_FORMATS, default="raw", help="how the images are stored (%(default)s)")
    add(
        "--settings", type=Path, metavar="YAML", help="the simulator's settings; --seed and --fps override it"
    )
    add("--overwrite", action="store_true", help="replace an earlier simulated dive")


def run(arguments: argparse.Namespace) -> None:
    rig, settings = read_rig(arguments.rig), _settings(arguments)
    if not all(eye.lens for eye in rig.eyes.values()):
        raise InputError(f"{arguments.rig}: a simulated camera needs a lens of its own, not camera_info")
    seconds = _SECONDS.check("--seconds", arguments.seconds)
    if not (frames := round(seconds * settings.rate)):
        raise InputError(f"--seconds: {seconds:g} is less than one frame")
    check_ours(arguments.out)
    check_results(written_files(arguments.out), None, overwrite=arguments.overwrite)
    steps = fly(rig, settings, seconds=seconds, distance=_DISTANCE.check("--distance", arguments.distance))
    # The first frame comes before anything is written, so that a rig that cannot dive costs no earlier bag.
    first = next(steps)
    with (
        deferred_interrupts() as check_interrupt,
        closing(create_bag(arguments.out)) as bag,
        common.progress_bar(frames, "frame") as bar,
    ):
        recorder = DiveRecorder(bag, rig, settings.rate, arguments.images)
        for step in chain([first], steps):
            recorder.write(step)
            bar.update()
            check_interrupt()
    print(f"{frames} frames. The bag is {printable(arguments.out)}")


def _settings(arguments: argparse.Namespace) -> SimSettings:
    settings = read_settings(arguments.settings, SimSettings()) if arguments.settings else SimSettings()
    for option, name, value in (("--seed", "seed", arguments.seed), ("--fps", "rate", arguments.fps)):
        with naming(option):
            settings = settings if value is None else settings.updated({name: value})
    return settings
