"""A setting is defined once, as a field of a frozen dataclass.

ROS parameters, the command line's YAML and the reference page are all made from that field.
"""

from __future__ import annotations

import dataclasses
import difflib
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, TypeVar

from uvms_vision.errors import InputError

Value = TypeVar("Value", bool, int, float, str)
AnySettings = TypeVar("AnySettings", bound="Settings")


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes. Bounds are inclusive."""

    default: Any
    description: str
    unit: str = ""
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def check(self, name: str, value: object) -> Any:
        """Return `value` as the default's type, or raise an error that names the setting."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise InputError(f"{name}: expected true or false, got {value!r}")
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise InputError(f"{name}: expected text, got {value!r}")
            if self.choices and value not in self.choices:
                raise InputError(f"{name}: expected one of {', '.join(self.choices)}; got {value!r}")
            return value
        return self._check_number(name, value)

    def _check_number(self, name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name}: expected a number, got {value!r}")
        if not isinstance(value, Integral) and not math.isfinite(value):
            raise InputError(f"{name}: expected a finite number, got {value!r}")
        number: Any = value
        if self.bounds and not self.bounds[0] <= number <= self.bounds[1]:
            allowed = f"{self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".rstrip()
            raise InputError(f"{name}: {number} is outside {allowed}")
        if isinstance(self.default, int) and number != int(number):
            raise InputError(f"{name}: expected a whole number, got {value!r}")
        return type(self.default)(number)


def setting(
    default: Value,
    description: str,
    *,
    unit: str = "",
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Value:
    """Declare a field of a `Settings` dataclass."""
    rule = Rule(default, description, unit, bounds, choices)
    return dataclasses.field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Settings:
    """Base of frozen dataclasses whose fields are `setting(...)` or other `Settings`, as groups."""

    removed: ClassVar[Mapping[str, str]] = {}
    """Settings that users' files may still hold, each with why it has no effect. They are reported."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if rule := field.metadata.get("rule"):
                object.__setattr__(self, field.name, rule.check(field.name, getattr(self, field.name)))

    def describe(self, prefix: str = "") -> Iterator[tuple[str, Any, Rule]]:
        """Yield every setting's dotted name, value and rule."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Settings):
                yield from value.describe(f"{prefix}{field.name}.")
            else:
                yield prefix + field.name, value, field.metadata["rule"]

    def rules(self) -> dict[str, Rule]:
        """By dotted name."""
        return {name: rule for name, _, rule in self.describe()}

    def removed_by_name(self) -> dict[str, str]:
        """`removed`, with that of each group, by dotted name."""
        groups = {name: group for name, group in vars(self).items() if isinstance(group, Settings)}
        inner = {f"{name}.{key}": why for name, group in groups.items() for key, why in group.removed.items()}
        return {**self.removed, **inner}

    def updated(self: AnySettings, changes: Mapping[str, Any], prefix: str = "") -> AnySettings:
        """Return a copy with `changes`, whose keys are nested, dotted or both."""
        fields = {field.name: field for field in dataclasses.fields(self)}
        values: dict[str, Any] = {}
        groups: dict[str, dict[str, Any]] = {}
        for key, value in changes.items():
            name, _, rest = str(key).partition(".")
            if key in self.removed:
                logging.getLogger(__name__).warning("%s%s: %s", prefix, key, self.removed[key])
                continue
            rule = fields[name].metadata.get("rule") if name in fields else None
            if name not in fields or (rule and rest):
                raise InputError(f"{prefix}{key}: {unknown_key(name, fields)}")
            if rule:
                values[name] = rule.check(prefix + name, value)
            elif rest or isinstance(value, Mapping):
                groups.setdefault(name, {}).update({rest: value} if rest else value)
            else:
                raise InputError(f"{prefix}{name}: expected a group of settings, got {value!r}")
        for name, group in groups.items():
            values[name] = getattr(self, name).updated(group, f"{prefix}{name}.")
        return dataclasses.replace(self, **values)


def unknown_key(key: str, known: Iterable[str]) -> str:
    """Explain that `key` is not one of `known`, with the nearest spelling if there is one."""
    names = sorted(known)
    if near := difflib.get_close_matches(key, names, n=1):
        return f"unknown key; did you mean '{near[0]}'?"
    return f"unknown key; expected one of {', '.join(names)}"
