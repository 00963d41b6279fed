from dataclasses import dataclass, field

import pytest

from uvms_vision.errors import InputError
from uvms_vision.settings import Settings, setting


@dataclass(frozen=True)
class Lamp(Settings):
    power: float = setting(10.0, "Power", unit="W", bounds=(0, 100))
    count: int = setting(2, "Lamps", bounds=(1, 8))


@dataclass(frozen=True)
class Dive(Settings):
    mode: str = setting("slow", "Pace", choices=("slow", "fast"))
    record: bool = setting(False, "Record")
    lamp: Lamp = field(default_factory=Lamp)


def test_nested_and_dotted_keys_mean_the_same():
    dotted = Dive().updated({"lamp.power": 20, "lamp.count": 3})
    assert dotted == Dive().updated({"lamp": {"power": 20.0}, "lamp.count": 3.0}) == Dive(lamp=Lamp(20.0, 3))
    assert isinstance(dotted.lamp.power, float)


def test_describe_gives_dotted_names_and_current_values():
    described = {name: (value, rule.unit) for name, value, rule in Dive(lamp=Lamp(power=5)).describe()}
    assert described == {
        "mode": ("slow", ""),
        "record": (False, ""),
        "lamp.power": (5.0, "W"),
        "lamp.count": (2, ""),
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lamp.power": 101}, "lamp.power: 101 is outside 0 to 100 W"),
        ({"lamp.power": float("nan")}, "lamp.power: expected a finite number"),
        ({"lamp.power": "high"}, "lamp.power: expected a number"),
        ({"lamp.count": 1.5}, "lamp.count: expected a whole number"),
        ({"lamp.pwer": 1}, "lamp.pwer: unknown key; did you mean 'power'"),
        ({"lamp": 3}, "lamp: expected a group"),
        ({"mode": "quick"}, "mode: expected one of slow, fast"),
        ({"record": 1}, "record: expected true or false"),
    ],
)
def test_a_bad_value_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Dive().updated(changes)


def test_the_constructor_checks_too():
    with pytest.raises(InputError, match="count: 0 is outside 1 to 8"):
        Lamp(count=0)
