"""Holding a target whose range is known only up to a scale."""

from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged

from uvms_vision.mission.state import Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.ranging import RangeStatus

WIDTH = 0.24


def unscaled(time, position):
    seen = ranged(time, position)
    ray = np.zeros(3), seen.position / seen.range
    bearing = replace(seen, ray=ray).without_range(RangeStatus.BEARING_ONLY, "not metric")
    return replace(bearing, relative_range=seen.range / WIDTH, relative_range_sigma=0.01)


def handed_over(position):
    supervisor = Supervisor(RIG)
    for count in range(10):
        # The pilot closes in first, which must not count as too near.
        feed(supervisor, count * PERIOD, unscaled(count * PERIOD, position * max(1, 3 - count)))
    supervisor.hand_over(9 * PERIOD)
    return supervisor


@pytest.mark.parametrize("distance", [0.4, 1.5])
def test_the_vehicle_stays_where_it_was_handed_over_against_a_current_but_is_never_ready(distance):
    start = distance * np.array([0.0, 0.2, 0.98])
    supervisor, position, speed, modes = handed_over(start), start, np.zeros(3), set()
    for time in np.arange(10, 600) * PERIOD:
        decision = feed(supervisor, time, unscaled(time, position))
        speed += (decision.velocity[:3] - speed) * PERIOD / 0.5
        position = position - RIG.vehicle_from_rig[:3, :3].T @ (speed + np.array([-0.04, 0, 0.01])) * PERIOD
        modes.add(decision.mode)
    assert position == pytest.approx(start, abs=0.01)
    assert (decision.mode, Mode.READY in modes) == (Mode.HOLD, False)
    assert "not metric" in decision.ready_refusal


def test_a_size_that_is_stated_in_a_hold_starts_no_approach():
    position = np.array([0.0, 0.0, 0.52])
    decision = feed(handed_over(position), 10 * PERIOD, ranged(10 * PERIOD, position))
    assert (decision.mode, decision.reason.cause) == (Mode.TRACKING, Cause.TARGET_CHANGED)


@pytest.mark.parametrize(("lag", "target_id", "is_used"), [(0.1, 1, True), (0.2, 1, False), (0.0, 2, False)])
def test_a_bearing_takes_the_relative_range_of_its_own_target_and_time(lag, target_id, is_used):
    stage = SupervisionStage(Supervisor(replace(RIG, head=None)), (), Now(0.0, 0))
    for time in np.arange(10) * PERIOD:
        stage.supervisor.heartbeat(time)
        stage.add_relative_range(replace(unscaled(time - lag, (0, 0, 1)), target_id=target_id))
        stage.add_range(replace(unscaled(time, (0, 0, 1)), relative_range=0.0), Now(time, 0))
    assert stage.supervisor.decide(time).hand_over_refusal == ("" if is_used else "no range: not metric")
