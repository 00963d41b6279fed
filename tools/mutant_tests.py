"""The conftest of mutants.sh: a mutant meets only the tests that are about its module."""

import os

import pytest

_OWN = {
    "approach": ("test_approach_limits",),
    "jump_gate": ("test_jump_gate",),
    "progress": ("test_progress",),
}
_SLOW = {
    "test_jump_gate": ("add_range", "forget_ranges"),
    "test_progress": ("_fly", "hand_over", "still", "against"),
}
"""Each also runs for the functions that have one of these words in their names."""


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    *_, module, function = f".{os.environ.get('MUTANT_UNDER_TEST', '')}".split(".")

    def is_wanted(name: str) -> bool:
        if any(word in function for word in _SLOW.get(name, ())):
            return True
        return name in _OWN[module] if module in _OWN else name not in _SLOW

    if module:
        items[:] = [item for item in items if is_wanted(item.path.stem)]
