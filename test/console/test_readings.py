"""From messages to what the page shows."""

from types import SimpleNamespace

import pytest

from uvms_vision.console import readings
from uvms_vision.mission.state import Cause, Mode


@pytest.mark.parametrize(
    ("mode", "cause", "name", "reason"),
    [
        (
            Mode.TRACKING,
            Cause.CONTACT,
            "tracking",
            "It may be touching. Back away, and come from another side.",
        ),
        (Mode.COASTING, Cause.DONE, "coasting", "It may be touching."),
        (len(Mode), Cause.STARTED, "unknown", "It may be touching."),
    ],
)
def test_the_missions_state(mode, cause, name, reason):
    state = SimpleNamespace(
        **{"mode": mode, "autonomous": True, "cause": cause, "reason": "it may be touching", "marker": "a"},
        **{"hand_over_refusal": "the vehicle is disarmed", "operator_present": True, "target_id": 3},
        **{"stand_off": 0.5, "min_range": 0.3, "position_error": 0.1},
        command=SimpleNamespace(linear=SimpleNamespace(x=1, y=2, z=3), angular=SimpleNamespace(z=4)),
    )
    assert readings.mission(state) == {
        **{
            "mode": name,
            "autonomous": True,
            "reason": reason,
            "fault": cause == Cause.CONTACT,
            "marker": "a",
        },
        **{"refusal": "The vehicle is disarmed. Arm it at the station.", "needsTarget": False, "targetId": 3},
        **{"hasOperator": True, "standOff": 0.5, "minRange": 0.3, "error": 0.1, "command": [1, 2, 3, 4]},
    }


@pytest.mark.parametrize(("level", "name"), [(b"\0", "ok"), (1, "warn"), (b"\2", "error"), (b"\3", "error")])
def test_a_nodes_health(level, name):
    values = [
        SimpleNamespace(key=key, value=text) for key, text in (("a", "b"), ("not_ready", "calibrate it"))
    ]
    for given, words in ((values, "Calibrate it."), ([], "")):
        status = SimpleNamespace(level=level, message="hold", values=given)
        assert readings.health(status) == {"level": name, "message": "hold", "notReady": words}
