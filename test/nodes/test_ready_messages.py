"""What Ready depends on survives its messages."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission.test_ready import held

from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.messages.mission import measurement_from, still_picture_fields, still_picture_from
from uvms_vision.messages.target import range_fields
from uvms_vision.mission.state import Mode

pytestmark = pytest.mark.usefixtures("rclpy")


def as_message(kind, fields):
    from uvms_vision import msg
    from uvms_vision.nodes.support.message_builder import build

    return build(getattr(msg, kind), fields)


@pytest.mark.parametrize(
    ("across", "stand_off", "mode"),
    [
        (0.024, 0.5, Mode.READY),
        (0.026, 0.5, Mode.HOLD),
        (math.nan, 0.5, Mode.HOLD),
        (0.02 * 0.8, 0.8, Mode.READY),
    ],
    ids=["sure", "unsure", "not finite", "the tilt of a BlueROV2"],
)
def test_the_position_must_be_precise_across_the_ray_too(across, stand_off, mode):
    way = np.array([0.6, 0.8 * math.cos(0.65), -0.8 * math.sin(0.65)])
    covariance = 0.002**2 * np.eye(3) + across**2 * np.outer(way, way)

    def sent(seen):
        return measurement_from(
            as_message("TargetRange", range_fields(replace(seen, covariance=covariance), "rig"))
        )

    decision = held(sent, stand_off)
    assert (decision.mode, "deviation" in decision.ready_refusal) == (mode, mode == Mode.HOLD)


def test_a_message_with_no_covariance_goes_by_the_range():
    def sent(seen):
        return measurement_from(
            as_message("TargetRange", range_fields(replace(seen, range_sigma=0.026), "rig"))
        )

    assert held(sent).mode == Mode.HOLD


@pytest.mark.parametrize("is_identical", [True, False])
def test_a_report_survives_its_message(is_identical):
    still = StillPicture(5 * 10**9, "right", 4 * 10**9, is_identical)
    assert still_picture_from(as_message("StillPicture", still_picture_fields(still)), is_identical) == still
