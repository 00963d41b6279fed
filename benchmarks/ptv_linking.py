"""Linking particles whose true tracks are known, beside trackpy."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import trackpy
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.ptv import Linker
from uvms_vision.sim.particles import (
    DISC_CENTRE,
    DISC_TURN,
    Field,
    correlated_walk,
    drifting_vortices,
    score_links,
    spinning_disc,
)

_DRAWS = 100
_SEEDS = 3
_RANGES = (16, 24, 32)
"""trackpy's search ranges, in pixels. Beyond these it is slower and no better."""

_Linking = Callable[[Field], Iterator[Array]]


def ours(field: Field) -> Iterator[Array]:
    linker = Linker()
    return (linker.update(points) for points, _ in field)


def theirs(search_range: float, field: Field) -> Iterator[Array]:
    """With velocity prediction, and a search that narrows where it would otherwise give up."""
    tables = [
        pd.DataFrame({"x": p[:, 0], "y": p[:, 1], "frame": frame}) for frame, (p, _) in enumerate(field)
    ]
    linked = trackpy.predict.NearestVelocityPredict().link_df_iter(
        tables, search_range, pos_columns=["x", "y"], adaptive_stop=2, adaptive_step=0.9
    )
    return (table["particle"].to_numpy() for table in linked)


def race(entries: list[tuple[_Linking, Field]]) -> Array:
    """Found, wrong and CPU seconds a frame for each. They take turns frame by frame, to share any load."""
    runs = [link(field) for link, field in entries]
    ids: list[list[Array]] = [[] for _ in entries]
    seconds = np.zeros(len(entries))
    for _ in entries[0][1]:
        for index, run in enumerate(runs):
            started = time.process_time()
            ids[index].append(next(run))
            seconds[index] += time.process_time() - started
    scores = [score_links(field, found) for (_, field), found in zip(entries, ids, strict=True)]
    return np.column_stack([[(s.found, s.wrong) for s in scores], seconds / len(ids[0])])


def oracle_is_right(field: Field, law: Callable[[Array, Array], Array]) -> bool:
    """False if two particles pass so close that even the true law, given the true past, swaps them."""
    paths = [points[np.argsort(identities)] for points, identities in field]
    return all(
        (linear_sum_assignment(cdist(law(before, now), after, "sqeuclidean"))[1] == np.arange(len(now))).all()
        for before, now, after in zip(paths, paths[1:], paths[2:], strict=False)
    )


def _spun(_: Array, now: Array) -> Array:
    turned = (now @ (1, 1j) - DISC_CENTRE) * DISC_TURN + DISC_CENTRE
    return np.column_stack([turned.real, turned.imag])


def _walked(before: Array, now: Array) -> Array:
    return now + 0.9 * (now - before) + (0.1, 0.0, 0.0)


def main() -> None:
    trackpy.quiet()
    rows = []
    for name, case, law in (
        ("Disc at 33 rpm", spinning_disc, _spun),
        ("Correlated 3-D walk", correlated_walk, _walked),
    ):
        fields = [case(seed) for seed in range(_DRAWS)]
        found = np.array([score_links(field, list(ours(field))).found for field in fields])
        best = sum(oracle_is_right(field, law) for field in fields)
        rows.append([name, f"{found.mean():.2%}", f"{(found == 1).sum()} of {_DRAWS}", best])
    header = ["Case", "Links found", "Draws with no error", "Knowing the law of motion and all earlier links"]
    print_table("PTV: the short paper's cases", header, rows)

    rows = []
    linkers = {"ours": ours, **{f"trackpy, {r} px": partial(theirs, r) for r in _RANGES}}
    for step in (0.5, 1.0):
        fields = [drifting_vortices(1000, step, seed=seed) for seed in range(_SEEDS)]
        results = np.mean([race([(link, field) for link in linkers.values()]) for field in fields], axis=0)
        rows += [
            [step, name, f"{found:.2%}", f"{wrong:.2%}", f"{seconds / results[0, 2]:.1f}"]
            for name, (found, wrong, seconds) in zip(linkers, results, strict=True)
        ]
    header = ["Step, in spacings", "Linker", "Found", "Wrong", "CPU time over ours"]
    print_table("PTV: 1,000 particles in drifting vortices", header, rows)

    cases = {
        "1,000 particles, half a spacing": drifting_vortices(),
        "10,000 particles": drifting_vortices(10_000),
        "Vortices half as wide, a whole spacing": drifting_vortices(step=1.0, vortex=8),
        "Two spacings": drifting_vortices(step=2.0),
        "3-D, half a spacing": drifting_vortices(dimensions=3, vortex=10),
        "3-D, a whole spacing": drifting_vortices(step=1.0, dimensions=3, vortex=10),
    }
    results = race([(ours, field) for field in cases.values()])
    rows = [
        [name, f"{found:.2%}", f"{wrong:.2%}", f"{seconds / results[0, 2]:.1f}"]
        for name, (found, wrong, seconds) in zip(cases, results, strict=True)
    ]
    print_table(
        "PTV: more particles, and harder flows", ["Case", "Found", "Wrong", "CPU time over the first"], rows
    )
