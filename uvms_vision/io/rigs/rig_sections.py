"""Takes checked values out of a rig file's nested keys. Every refusal names the full key."""

from __future__ import annotations

from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.text import naming, printable
from uvms_vision.settings import Rule, unknown_key

Bounds = tuple[float, float]

# What a value that is out of bounds was probably typed in, and how many of those make our unit.
_MISTAKEN_UNITS = {"m": ("millimetres", 1000.0), "rad": ("degrees", 180 / np.pi)}


class Section:
    """A group of keys. A getter with no `default` requires its key."""

    def __init__(self, values: object, path: str = "") -> None:
        if not isinstance(values, dict):
            raise InputError(f"{path}: expected a group of keys, got {printable(repr(values), 60)}")
        self.values: dict[str, Any] = values
        self._path = path

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def only(self, *keys: str) -> Section:
        for key in self.values:
            if key not in keys:
                raise InputError(f"{self.name(key)}: {unknown_key(key, keys)}")
        return self

    def name(self, key: str) -> str:
        return printable(f"{self._path}.{key}".lstrip("."))

    def section(self, key: str, default: dict[str, Any] | None = None) -> Section:
        return Section(self._get(key, default), self.name(key))

    def text(self, key: str, default: str | None = None, choices: tuple[str, ...] = ()) -> str:
        return Rule("", "", choices=choices).check(self.name(key), self._get(key, default))

    def flag(self, key: str) -> bool:
        return Rule(False, "").check(self.name(key), self.values.get(key, False))

    def number(self, key: str, bounds: Bounds, unit: str = "", default: float | None = None) -> float:
        return self._checked(key, self.values[key], bounds, unit) if key in self else self._get(key, default)

    def numbers(
        self, key: str, count: int | None, bounds: Bounds, unit: str = "", default: Any = None
    ) -> Array:
        """A list of `count` numbers, or of any number if that is None."""
        values = self._get(key, default)
        if not isinstance(values, list | tuple) or count not in (None, len(values)):
            wanted = f"a list of {count} numbers" if count else "a list of numbers"
            raise InputError(f"{self.name(key)}: expected {wanted}, got {printable(repr(values), 60)}")
        return np.array([self._checked(key, value, bounds, unit) for value in values])

    def naming(self) -> AbstractContextManager[None]:
        """Name this section in errors from code that knows nothing of files."""
        return naming(self._path)

    def _get(self, key: str, default: Any) -> Any:
        if key not in self and default is None:
            raise InputError(f"{self.name(key)}: is missing")
        return self.values.get(key, default)

    def _checked(self, key: str, value: object, bounds: Bounds, unit: str) -> float:
        if isinstance(value, str):
            with suppress(ValueError):  # Some tools quote every value.
                value = float(value)
        number = Rule(0.0, "").check(self.name(key), value)
        try:
            return Rule(0.0, "", unit, bounds).check(self.name(key), number)
        except InputError as error:
            mistaken, factor = _MISTAKEN_UNITS.get(unit.removesuffix("/s"), ("", 1.0))
            if bounds[0] <= number / factor <= bounds[1]:
                raise InputError(f"{error}; if that is {mistaken}, write {number / factor:.4g}") from None
            raise
