"""Ranging boxes in real stereo pairs, beside OpenCV's SGBM: as calibrated, and with one camera knocked."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.stereo_pairs import (
    TUNED_ON,
    Pair,
    Ranger,
    errors,
    knocked,
    middlebury,
    ours,
    reef,
    score,
    sgbm,
)
from uvms_vision.pipeline import PerceptionSettings

KNOCKS = {
    "0.2° across the baseline": (0, 0.2, 0),
    "0.5° across, and 0.3° of roll": (0, 0.5, 0.3),
    "0.1° along the baseline": (0.1, 0, 0),
}
"""The reef's right camera is below the left one, so a turn about y goes across the baseline."""
HEADER = ("", "", "Boxes", "Ranged", "Median error", "Over 10 % off", "Within 1.96 sigma", "Median sigma")
RANGERS = {"Ours": ours, "SGBM": sgbm}


def rows(label: str, pairs: Sequence[Pair], rangers: Mapping[str, Ranger]) -> Iterator[list[object]]:
    for name, ranger in rangers.items():
        results = {pair.name: errors(pair, ranger) for pair in pairs}
        unseen = [result for pair, result in results.items() if pair not in TUNED_ON]
        for part, chosen in ((name, list(results.values())), (f"{name}, on pairs not tuned on", unseen)):
            boxes, *shares = vars(score(chosen)).values()
            digits = (1, 2, 1, 1, 2)
            cells = [
                f"{share:.{n}%}" if np.isfinite(share) else ""
                for share, n in zip(shares, digits, strict=True)
            ]
            yield [label, part, boxes, *cells]


def main() -> None:
    if not have_data(title := "Ranges of boxes in real pairs"):
        return
    pairs = list(reef(DATA))
    table = list(rows("Reef", pairs, RANGERS))
    for name, degrees in KNOCKS.items():
        table += rows(f"Reef, knocked {name}", [knocked(pair, degrees) for pair in pairs], RANGERS)
    exact = partial(ours, settings=PerceptionSettings().updated({"drift.vergence_sigma": 0.0}))
    table += rows("Middlebury", list(middlebury(DATA)), {**RANGERS, "Ours, vergence_sigma 0": exact})
    print_table(title, HEADER, table)
