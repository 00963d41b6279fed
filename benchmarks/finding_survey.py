"""Surveys of simulated transects, with an example from another reef: is each starfish counted once?"""

from collections.abc import Iterable

import numpy as np

from benchmarks.common import print_table
from uvms_vision.detection import Finder
from uvms_vision.detection.survey import Survey
from uvms_vision.imaging.boxes import centre_of, contains
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.sim import scenes

SEEDS = range(400, 408)
_FRAMES = 150
_PRESENT = 15
"""Frames in which a starfish must show to be owed."""


def survey_of(seed: int) -> tuple[int, int, int, int]:
    """Starfish that came into view; those counted; counts too many of them; counts of something else."""
    finder = Finder()
    finder.learn(*list(scenes.approach(seed + 1000, 3))[1])
    survey, truths = Survey(finder), []
    for number, (image, boxes) in enumerate(scenes.transect(seed, _FRAMES)):
        survey.add(number, Frame(round(number * scenes.TRANSECT_SECONDS / _FRAMES * NANOSECONDS), image))
        truths.append(boxes)
    owners = [
        next(
            (n for n, box in enumerate(truths[one.frame]) if box and contains(box, centre_of(one.box))), None
        )
        for one in survey.counted
    ]
    present = sum(sum(map(bool, boxes)) >= _PRESENT for boxes in zip(*truths, strict=True))
    counted, false = len(set(owners) - {None}), owners.count(None)
    return present, counted, len(owners) - counted - false, false


def main(seeds: Iterable[int] = SEEDS) -> None:
    totals = np.sum([survey_of(seed) for seed in seeds], 0)
    print_table("Surveys of simulated transects", ["Starfish", "Counted", "Twice", "False"], [totals])
