"""The conftest of mutants.sh: a mutant meets only the tests that are about its module."""

import os
from pathlib import Path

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
    "supervisor": f"{_RULES} attitude contact coasting frozen_ready assumed_scale progress",
    "tuning": "tuning",
    "autopilot": "autopilot helm stations",
    "bridge": "helm stations camera autopilot",
    "camera": "camera",
    "helm": "helm autopilot",
    "mount": "camera autopilot",
    "station": "stations helm",
    "streams": "autopilot",
    "thrust": "thrust helm",
    **dict.fromkeys(("controls", "joystick", "operator_link", "shared_topic", "state", "target"), _RULES),
}
"""For the modules that nearly every test reaches. The others meet every test that reaches them."""
_reaching: list[str] = []


def pytest_configure(config: pytest.Config) -> None:
    """mutmut names each test that reaches it. Collecting hundreds by name is slower than running them."""
    *_, module, _ = f".{os.environ.get('MUTANT_UNDER_TEST', '')}".split(".")
    _reaching[:] = config.args if module else ()
    files = dict.fromkeys(name.partition("::")[0] for name in _reaching)
    if module in _TESTS:
        named = {Path(file).stem.removeprefix("test_"): file for file in files}
        files = dict.fromkeys(named[name] for name in _TESTS[module].split() if name in named) or files
    config.args[:] = files or config.args


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if reaching := set(_reaching):
        items[:] = [item for item in items if item.nodeid in reaching]
