"""From readings to outlines: tracing and reading take turns, since each makes the other surer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from uvms_vision.markers.detection.decoding import Reading, read_codes
from uvms_vision.markers.detection.edges import trace_all_edges
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import Picture, side_lengths

_ROUNDS = 3
_SETTLED = 0.25
"""Edges are traced again while that moves a corner by more cells than this."""
_CENTRED = 1.0
"""In pixels. Edges are measured best from a start that is this near."""
_CLEARLY_SHOWN = 0.85
_CLEARLY_STRAIGHT = 0.07  # cells


def confirm(
    picture: Picture, readings: Sequence[Reading | None], dictionary: Dictionary, is_rough: bool = False
) -> list[Outline | None]:
    """Each reading's outline, if it is a marker. `is_rough` if the corners come from contours, not edges."""
    best: list[Outline | None] = [None] * len(readings)
    pending = dict(enumerate(readings))
    for turn in range(_ROUNDS):
        is_last = turn == _ROUNDS - 1
        hopeful = {
            index: reading
            for index, reading in pending.items()
            if reading and (reading.certain or (not is_last and _is_near_a_code(reading, dictionary)))
        }
        if not hopeful:
            break
        pending, unsettled = {}, {}
        traced = trace_all_edges(picture, list(hopeful.values()), dictionary)
        for (index, reading), outline in zip(hopeful.items(), traced, strict=True):
            if outline is None:
                continue
            cell = sum(side_lengths(outline.corners)) / 4 / dictionary.cells
            moved = max(map(math.dist, outline.corners.tolist(), reading.corners.tolist()))
            if reading.certain and _is_proven(reading, outline, dictionary, moved, cell):
                best[index] = outline
            if not (reading.certain and moved < _SETTLED * cell):
                unsettled[index] = outline.corners
            elif is_rough and turn == 0 and moved > _CENTRED and best[index]:
                pending[index] = replace(reading, corners=outline.corners)
        if not is_last:
            pending.update(
                zip(unsettled, read_codes(picture, list(unsettled.values()), dictionary), strict=True)
            )
    return best


def _is_near_a_code(reading: Reading, dictionary: Dictionary) -> bool:
    return reading.errors <= dictionary.tolerance(reading.id) + dictionary.cells // 2


def _is_proven(reading: Reading, outline: Outline, dictionary: Dictionary, moved: float, cell: float) -> bool:
    if dictionary.tolerance(reading.id) - reading.errors >= 1:
        return moved < 1.5 * cell
    # Rock and snow can spell a code with no cell to spare, so then the edges must prove it.
    is_clear = outline.shown > _CLEARLY_SHOWN and outline.sigma < _CLEARLY_STRAIGHT * cell
    return is_clear and moved < _SETTLED * cell
