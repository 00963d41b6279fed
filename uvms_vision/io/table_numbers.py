"""The numbers in a table's cells, with a decimal point or comma, and with or without marks for thousands."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from uvms_vision.errors import InputError
from uvms_vision.io.text import printable

_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
"""1.234 and 1,234 may each be one and a bit, or over a thousand."""
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '\u2019][0-9]{{3}})+|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?{_EXPONENT}"
    )
    for mark, other in ((".", ","), (",", "."))
}
_NAMES = {".": "point", ",": "comma"}


def has_decimal_commas(cells: Iterable[str], delimiter: str) -> bool:
    """By the cells that can be read in one way only; failing those, by what such a table mostly has."""
    votes, marks, whole = {".": 0, ",": 0}, {".": 0, ",": 0}, 0
    for cell in cells:
        if either := _EITHER.fullmatch(cell):
            marks[either[1]] += 1
        elif len(fitting := [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]) == 1:
            votes[fitting[0]] += 1
        else:
            whole += bool(fitting)
    if any(votes.values()):
        return votes[","] > votes["."]
    if all(marks.values()) or not marks[","]:
        return delimiter == ";" and bool(marks[","])
    # With three decimals throughout, no number is whole; with thousands, those under 1000 are.
    if delimiter != ";" and 4 * whole > marks[","]:
        raise InputError(
            "a comma, as in 1,234, may mark decimals or thousands here; save the table with neither, or "
            "with a decimal point"
        )
    return True


def cell_number(cell: str, decimal_commas: bool, *, may_group: bool = False) -> float:
    """NaN for what is no number. Unless `may_group`, a 1.234 among decimal commas is refused as a slip."""
    mark, other = (",", ".") if decimal_commas else (".", ",")
    if (either := _EITHER.fullmatch(cell)) and either[1] == other and not may_group:
        raise InputError(f"expected a number with a decimal {_NAMES[mark]}, got '{printable(cell, 60)}'")
    for decimal, grouping in ((mark, other), (other, mark)):
        if _FORMS[decimal].fullmatch(cell):
            value = float(re.sub(f"[{grouping} '\u2019]", "", cell).replace(decimal, "."))
            return value if math.isfinite(value) else math.nan
    return math.nan
