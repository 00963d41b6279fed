from dataclasses import replace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged

from uvms_vision.errors import InputError
from uvms_vision.mission.settings import ApproachSettings, MissionSettings
from uvms_vision.mission.state import Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.mission.target import TargetChoice
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.surface import Normal


def test_at_the_start_no_marker_is_in_view_or_newly_selected():
    choice = TargetChoice()
    assert not choice.is_newly_selected(0.0)
    with pytest.raises(InputError, match="in view"):
        choice.select("panel", 0.0)


def test_a_marker_that_is_gone_or_too_uncertain_gives_no_range():
    def seen(sigma):
        return {"panel": Measurement(1, 0, RangeStatus.OK, position=np.ones(3), range=2.0, range_sigma=sigma)}

    choice = TargetChoice()
    choice.add_markers(1, seen(0.0), 0.25)
    choice.select("panel", 0.0)
    statuses = [choice.add_markers(2, markers, 0.25).status for markers in (seen(0.5), seen(0.51), {})]
    assert statuses == [RangeStatus.OK, RangeStatus.TOO_UNCERTAIN, RangeStatus.NO_MATCH]


def test_the_place_to_hold_must_lie_wholly_beyond_the_minimum_range():
    assert ApproachSettings(stand_off=0.51, tolerance=0.25, min_range=0.25).stand_off == 0.51
    with pytest.raises(InputError, match="must exceed min_range"):
        ApproachSettings(stand_off=0.5, tolerance=0.25, min_range=0.25)


@pytest.mark.parametrize("marker", ["", "panel"])
def test_with_squaring_to_markers_only_a_marker_is_squared_to(marker):
    supervisor = Supervisor(RIG, MissionSettings().updated({"approach.square.to": "markers"}))
    for index in range(30):
        time, seen = index * PERIOD, ranged(index * PERIOD, (0, 0.303, 0.398))
        seen = replace(seen, normal=Normal(seen.stamp_ns, np.array([0.0, 0.0, -1.0]), 0.01))
        feed(supervisor, time, seen)
        supervisor.add_markers(seen.stamp_ns, {"panel": seen}, time)
        supervisor.select_marker(marker, time)
        if index == 10:
            supervisor.hand_over(time)
    assert supervisor.decide(time).mode == (Mode.APPROACH if marker else Mode.HOLD)
