"""The conftest of mutants.sh: a mutant meets only the tests that are about its module."""

import os

import pytest

_RULES = "watchdogs supervisor operator_link ready vehicle_check target joystick"
_TESTS = {
    "approach": "approach_limits ready squaring attitude",
    "assumed_scale": "assumed_scale",
    "attitude": "attitude",
    "contact": "contact",
    "control": "approach_limits estimator",
    "estimator": "estimator coasting",
    "jump_gate": "jump_gate",
    "progress": "progress frozen_ready",
    "sensors": f"{_RULES} jump_gate coasting",
    "squaring": "squaring",
    "supervisor": f"{_RULES} attitude contact coasting frozen_ready assumed_scale",
    "tuning": "tuning",
    **dict.fromkeys(("controls", "joystick", "operator_link", "shared_topic", "state", "target"), _RULES),
}
"""For the modules of `mission`, which long flights would all reach. The others meet every test that does."""


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    *_, module, _ = f".{os.environ.get('MUTANT_UNDER_TEST', '')}".split(".")
    if module in _TESTS:
        items[:] = [item for item in items if item.path.stem.removeprefix("test_") in _TESTS[module].split()]
