"""`make bench`: the rows of the studies that the README quotes, from the same data and seeds.

To add a figure, put a function that prints its table into `SCORES` or `TIMINGS`. All of them together must
take under ten minutes on two cores; each one's time is printed at the end.
"""

import io
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from multiprocessing import get_context

from benchmarks import (
    finding,
    load,
    markers_cost,
    mission_sea,
    ptv_cavity,
    replay_cost,
    sea_dives,
    stereo_pairs,
    stereo_real,
    tracking,
)
from benchmarks.common import DATA, have_data, print_table
from benchmarks.tracking_scores import Peer, read_footage
from uvms_vision.pipeline.process_setup import tune_process

Headline = Callable[[], None]
CORES = 2


def range_on_the_reef() -> None:
    if have_data(title := "Ranges of boxes in real pairs"):
        rows = stereo_real.rows("Reef", list(stereo_pairs.reef(DATA)), stereo_real.RANGERS)
        print_table(title, stereo_real.HEADER, rows)


def tracking_in_dives() -> None:
    if have_data(title := "Tracking on real dives"):
        makers = {"default": tracking.ours({}), "CSRT": partial(Peer, "CSRT")}
        tracking.compare_on_dives(title, makers, read_footage(DATA), "CSRT")


def holding_station() -> None:
    scores = [sea_dives.score(sea_dives.dive(mission_sea.SEA, seed)) for seed in mission_sea.SEEDS]
    row = mission_sea.row("The standard sea", scores)
    print_table("Holding station, with no pictures", mission_sea.HEADER, [row])


def holding_station_from_pictures() -> None:
    dives = (mission_sea.rendered_dive(mission_sea.SEA, seed) for seed in mission_sea.RENDERED_SEEDS)
    row = mission_sea.row("The standard sea", [sea_dives.score(dive) for dive in dives])
    print_table("Holding station, from rendered pictures", mission_sea.HEADER, [row])


SCORES: list[Headline] = [
    holding_station_from_pictures,
    tracking_in_dives,
    holding_station,
    range_on_the_reef,
    ptv_cavity.main,
    finding.headline,
]
"""Figures that load cannot change. They share the cores, so the longest come first."""

TIMINGS: list[Headline] = [
    markers_cost.main,
    replay_cost.headline,
    load.main,
]
"""Each has the machine to itself."""


def _printed_by(headline: Headline) -> tuple[str, float]:
    """Its tables, and the seconds that they took."""
    tune_process()
    start = time.monotonic()
    with redirect_stdout(io.StringIO()) as text:
        headline()
    return text.getvalue(), time.monotonic() - start


def print_headlines() -> None:
    start, rows = time.monotonic(), []
    for headlines, workers in ((SCORES, CORES), (TIMINGS, 1)):
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            for headline, (text, seconds) in zip(headlines, pool.map(_printed_by, headlines), strict=True):
                print(text, end="", flush=True)
                rows.append((f"{headline.__module__}.{headline.__name__}", f"{seconds:.0f}"))
    print_table("This run", ("", "Seconds"), [*rows, ("All", f"{time.monotonic() - start:.0f}")])
    print("\nThe dives on ArduSub's simulator are `make bench ARGS=ardusub_dives`; the rest, `make studies`.")
