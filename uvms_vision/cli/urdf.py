"""`uvms-vision urdf`: a rig file as URDF."""

import argparse

from uvms_vision.io import read_rig
from uvms_vision.io.rigs.urdf import urdf_from_rig

SUMMARY = "Print a rig as URDF, with a ros2_control block for its head."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG", help="a rig file, or the name of a shipped rig")


def run(arguments: argparse.Namespace) -> None:
    print(urdf_from_rig(read_rig(arguments.rig)), end="")
