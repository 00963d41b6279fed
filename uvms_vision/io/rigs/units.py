"""The unit of a stereo calibration's lengths, which few files state: it is that of the board's squares."""

import math

from uvms_vision.errors import InputError
from uvms_vision.io.text import printable

Units = str | float | None
"""m, cm, mm or in; or the unit's length in metres, as of a board's square; or None, to decide."""

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_NAMES = {"m": "metres", "cm": "centimetres", "mm": "millimetres", "in": "inches"}
_SPELLINGS = {
    spelling: unit
    for unit, name in _NAMES.items()
    for plural in (name, name.replace("tres", "ters"))
    for spelling in (unit, plural, "inch" if unit == "in" else plural[:-1])
}
_BELIEVABLE = (0.002, 5.0)
"""A baseline in metres. Outside this, the unit that a file states is a default that nobody changed."""
_MOST_METRES, _FEWEST_MILLIMETRES = 2.0, 20.0
_SETTLE = (
    "give its units (m, cm, mm, or a square's side in metres) with --units, or under stereo in a rig file"
)


def known_unit(text: object) -> str | None:
    return _SPELLINGS.get(text.strip().lower()) if isinstance(text, str) else None


def is_believable(baseline: float, unit: str) -> bool:
    return _BELIEVABLE[0] <= baseline * METRES[unit] <= _BELIEVABLE[1]


def baseline_scale(baseline: float, given: Units, stated: str | None) -> tuple[float, str]:
    """Metres to one of the file's units, and a sentence that says which was taken and why."""
    if not 1e-6 < baseline < 1e6:
        cause = "zero, so the cameras were not calibrated as a pair" if baseline < 1 else f"{baseline:g}"
        raise InputError(f"the baseline is {cause}")
    if given is not None:
        scale = _scale_of(given)
        how = f"in {_NAMES.get(known_unit(given) or '', f'units of {scale:g} m')}, as given"
    elif stated and is_believable(baseline, stated):
        scale, how = METRES[stated], f"in {_NAMES[stated]}, as the file has them"
    elif _MOST_METRES < baseline < _FEWEST_MILLIMETRES:
        raise InputError(
            f"the baseline of {baseline:.4g} may be in centimetres or in board squares; {_SETTLE}"
        )
    else:
        unit = "m" if baseline <= _MOST_METRES else "mm"
        despite = f", though the file says {_NAMES[stated]}" if stated else ""
        scale, how = METRES[unit], f"in {_NAMES[unit]}, judging by their size{despite}; if not, {_SETTLE}"
    return scale, f"The baseline is {1000 * baseline * scale:.1f} mm: lengths are taken to be {how}."


def _scale_of(given: str | float) -> float:
    try:
        scale = METRES[unit] if (unit := known_unit(given)) else float(given)
    except (TypeError, ValueError, OverflowError):
        scale = math.nan
    if not 1e-6 <= scale <= 1:
        raise InputError(
            f"units: expected m, cm, mm, in, or a square's side in metres; got '{printable(given)}'"
        )
    return scale
