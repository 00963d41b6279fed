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
_reaching: list[str] = []


def pytest_configure(config: pytest.Config) -> None:
    """mutmut names each test that reaches it. Collecting hundreds by name is slower than running them."""
    *_, module, _ = f".{os.environ.get('MUTANT_UNDER_TEST', '')}".split(".")
    _reaching[:] = config.args if module else ()
    files = dict.fromkeys(name.partition("::")[0] for name in _reaching)
    if module in _TESTS:
        wanted = [f"test/mission/test_{name}.py" for name in _TESTS[module].split()]
        files = dict.fromkeys(file for file in wanted if file in files) or files
    config.args[:] = files or config.args


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if reaching := set(_reaching):
        items[:] = [item for item in items if item.nodeid in reaching]
