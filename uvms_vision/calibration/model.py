"""The numbers that a fit may change, and the rig that they stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.rig import Rig


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    guess: float
    tolerance: float
    """How far off a first guess may be. Views that cannot do better than this cannot fix the parameter."""
    remedy: str
    """The pictures that would."""
    least: float = -math.inf


@dataclass(frozen=True)
class Group:
    """The parameters of one part. `put` gives the part their values, which changes the rays of `eyes`."""

    parameters: Sequence[Parameter]
    eyes: Sequence[str]
    put: Callable[[Rig, Array], Rig]


class Model:
    def __init__(self, first_guess: Rig, groups: Sequence[Group]) -> None:
        self.first_guess, self.groups = first_guess, groups
        self.parameters = [parameter for group in groups for parameter in group.parameters]
        self.eyes = [group.eyes for group in groups for _ in group.parameters]
        self.guesses = np.array([parameter.guess for parameter in self.parameters])
        self.tolerances = np.array([parameter.tolerance for parameter in self.parameters])

    def rig_at(self, values: Array) -> Rig:
        rig, start = self.first_guess, 0
        for group in self.groups:
            rig = group.put(rig, values[start : start + len(group.parameters)])
            start += len(group.parameters)
        return rig

    def named(self, *patterns: str) -> Array:
        """As `matching`, but a pattern that names nothing is no mistake."""
        return np.array(
            [any(fnmatchcase(one.name, name) for name in patterns) for one in self.parameters], bool
        )

    def matching(self, patterns: str) -> Array:
        """Which parameters have one of these names, which are separated by commas."""
        names = [parameter.name for parameter in self.parameters]
        chosen = np.zeros(len(names), bool)
        for pattern in patterns.replace(",", " ").split():
            found = [fnmatchcase(name, pattern) or name.startswith(f"{pattern}.") for name in names]
            if not any(found):
                raise InputError(f"hold: '{pattern}' is none of the parameters: {', '.join(names)}")
            chosen |= found
        return chosen


def with_eyes(rig: Rig, names: Sequence[str], **changes: Any) -> Rig:
    return replace(rig, eyes={**rig.eyes, **{name: replace(rig.eyes[name], **changes) for name in names}})


def housing_users(rig: Rig) -> dict[str, list[str]]:
    """A name for each housing, and the eyes that look through it."""
    users: dict[int, list[str]] = {}
    for name, eye in rig.eyes.items():
        if eye.housing:
            users.setdefault(id(eye.housing), []).append(name)
    return {
        "housing" if len(eyes) == len(rig.eyes) else f"{eyes[0]}_housing": eyes for eyes in users.values()
    }
