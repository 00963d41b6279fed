"""`uvms-vision tune`: the supervisor's `approach.response`, from a bag of the pilot's steps."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import open_bag, read_rig
from uvms_vision.io.bags.reader import Bag
from uvms_vision.io.text import naming
from uvms_vision.messages.target import nanoseconds, vector_from
from uvms_vision.mission.tuning import fit_steps
from uvms_vision.ranging import RangeStatus

SUMMARY = "Fit a vehicle's answer to recorded steps of the stick, and print the setting that suits it."

_TRUE_GAINS = (0.7, 1.4)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="with mission/state and target/range")
    parser.add_argument("--rig", required=True, help="a rig file, or the name of a shipped rig")
    parser.add_argument("--namespace", default="", help="in which the nodes ran")


def run(arguments: argparse.Namespace) -> None:
    vehicle_from_rig, bag = read_rig(arguments.rig).vehicle_from_rig[:3, :3], open_bag(arguments.bag)
    prefix = arguments.namespace.rstrip("/")
    states = _messages(bag, f"{prefix}/mission/state", "MissionState")
    ranges = _messages(bag, f"{prefix}/target/range", "TargetRange")
    commands = [
        (nanoseconds(one.header.stamp) / NANOSECONDS, *vector_from(one.command.linear)) for one in states
    ]
    targets = [
        (nanoseconds(one.header.stamp) / NANOSECONDS, *vehicle_from_rig @ vector_from(one.position))
        for one in ranges
        if one.status == RangeStatus.OK
    ]
    with naming(arguments.bag):
        fit = fit_steps(np.array(commands), np.array(targets))
    print(f"Dead time {fit.dead_time:.2f} s, lag {fit.lag:.2f} s, gain {fit.gain:.2f}.")
    print(f"The fit misses the ranges by {100 * fit.residual:.1f} cm RMS.")
    if not _TRUE_GAINS[0] <= fit.gain <= _TRUE_GAINS[1]:
        print("The gain is far from 1: correct the thrust or the drag in the vehicle's controller first.")
    print(f"approach.response: {fit.response:.1f}")


def _messages(bag: Bag, topic: str, kind: str) -> list[Any]:
    if (found := bag.topic(topic).type) != f"uvms_vision/msg/{kind}":
        raise InputError(f"{bag.path}: {topic} holds {found}, not {kind}")
    return [item.message for item in bag.messages(topic)]
