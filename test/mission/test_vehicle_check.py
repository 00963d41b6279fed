"""What a bridge says of the vehicle."""

import pytest
from mission.test_watchdogs import LIMIT, SETTINGS, Dive

from uvms_vision.errors import InputError
from uvms_vision.mission.state import STILL, Cause
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus

READY = VehicleState(VehicleStatus.READY)


def bridged():
    dive = Dive(settings=SETTINGS.updated({"timeout.bridge": LIMIT}))
    dive.supervisor.add_vehicle(READY, dive.now)
    return dive.flying()


@pytest.mark.parametrize(
    ("status", "cause"),
    [(VehicleStatus.NOT_READY, Cause.VEHICLE_NOT_READY), (VehicleStatus.PILOT_DRIVES, Cause.STICK_MOVED)],
)
def test_one_bad_word_ends_autonomy_for_good_and_refuses_it_meanwhile(status, cause):
    dive = bridged()
    dive.supervisor.add_vehicle(VehicleState(status, "why"), dive.now)
    with pytest.raises(InputError, match="why"):
        dive.flying()
    dive.supervisor.add_vehicle(READY, dive.now)
    decision = dive.frame()
    assert (decision.velocity, decision.reason.cause, decision.reason.text) == (STILL, cause, "why")
    assert not decision.hand_over_refusal


def test_a_silent_bridge_is_borne_up_to_its_limit_and_a_late_word_does_not_hide_it():
    dive = bridged()
    assert all(dive.frame().mode.is_autonomous for _ in range(3))
    dive.supervisor.add_vehicle(READY, dive.now + 0.001)
    assert "bridge is silent" in dive.frame().reason.text


def test_a_bridge_that_was_never_heard_is_needed_only_if_required():
    assert not Dive().frame().hand_over_refusal
    assert "bridge" in Dive(settings=SETTINGS.updated({"require_bridge": True})).frame().hand_over_refusal
