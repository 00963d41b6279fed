"""Formulas that are written coordinate by coordinate, and so serve one ray as floats and many as arrays.

A frame needs a few dozen rays, two or three at a time, and for so few NumPy's calls cost ten times the
arithmetic. The helpers here do what Python's operators cannot do for both. What has no answer is NaN.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uvms_vision.arrays import Array

Number = Any
"""A float, or an array of them."""
Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]
Ray = tuple[Number, Number, Number, Number, Number, Number]
"""Its origin, then its unit direction."""

_FEW = 16
"""Up to this many rows go faster one at a time."""


def by_rows(formula: Callable[..., Sequence[Number]], rows: Array) -> Array:
    """(..., K) to (..., L), by a formula that takes K numbers and gives L."""
    width = rows.shape[-1]
    if 0 < rows.size <= _FEW * width:
        try:
            results = np.array([formula(*row) for row in rows.reshape(-1, width).tolist()])
            return results.reshape(*rows.shape[:-1], -1)
        except ArithmeticError:  # Floats raise where arrays overflow or divide by zero.
            pass
    with np.errstate(all="ignore"):
        columns = formula(*rows.reshape(-1, width).T.copy())
    results = np.empty((rows.size // width, len(columns)))
    for index, column in enumerate(columns):
        results[:, index] = column
    return results.reshape(*rows.shape[:-1], len(columns))


def root(value: Number) -> Number:
    if isinstance(value, float):
        return math.sqrt(value) if value >= 0 else math.nan
    return np.sqrt(value)


def only_if(condition: Any, value: Number) -> Number:
    if isinstance(condition, bool):
        return value if condition else math.nan
    return np.where(condition, value, math.nan)


def holds_anywhere(condition: Any) -> bool:
    return condition if isinstance(condition, bool) else bool(condition.any())


def plain(value: Number) -> Number:
    """A NumPy function's result. Its own scalars would slow all that is worked out from them."""
    return value if isinstance(value, np.ndarray) else float(value)
