"""Things that are written in two places, because two tools each want their own, must agree."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from uvms_vision.head.gaze import Phase
from uvms_vision.messages.target import TRACK_STATES
from uvms_vision.mission.vehicle_check import VehicleStatus
from uvms_vision.ranging import RangeStatus
from uvms_vision.version import VERSION

ROOT = Path(__file__).parents[1]


def test_the_version_is_that_of_package_xml():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == VERSION


@pytest.mark.parametrize(
    ("message", "numbers"),
    [
        ("HeadState", {phase.name: phase.value for phase in Phase}),
        ("TargetRange", {status.name: status.value for status in RangeStatus}),
        ("VehicleState", {status.name: status.value for status in VehicleStatus}),
        ("TargetTrack", {state.upper(): number for number, state in enumerate(TRACK_STATES)}),
    ],
)
def test_a_messages_constants_are_the_cores(message, numbers):
    constants = re.findall(r"^uint8 (\w+)=(\d+)", (ROOT / "msg" / f"{message}.msg").read_text(), re.MULTILINE)
    assert {name: int(number) for name, number in constants} == numbers
