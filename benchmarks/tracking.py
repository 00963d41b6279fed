"""The tracker beside OpenCV's on real dives, what each cue is worth, and the paper's experiment."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.tracking_animals import DRAWS, SCENES, draws, gets_right, read_reefs
from benchmarks.tracking_clips import read_clips
from benchmarks.tracking_hazards import HAZARDS
from benchmarks.tracking_reef import boxed_as_in_the_paper, reef_footage
from benchmarks.tracking_scores import (
    PEERS,
    Footage,
    Peer,
    Run,
    all_cuts,
    read_footage,
    run,
    three_runs,
    vanish,
)
from benchmarks.tracking_survey import patches, read_survey
from uvms_vision.sim import scenes
from uvms_vision.tracking import Tracker, TrackerSettings

Makers = Mapping[str, Callable[[], Any]]

METHODS = ("default", "paper", "camshift", "template")
PARTICLES = (1, 2, 3, 5, 10, 15, 20)
REEFS = (0, 1, 2)
PATCHES = 150
SMALL = 50
"""Pixels a side."""
CUES = ("colour", "template", "flow", "foreground", "alignment", "first_view", "still_mask", "search")


def ours(changes: Mapping[str, object]) -> Callable[[], Tracker]:
    return partial(Tracker, TrackerSettings().updated(changes))


def milliseconds(runs: Sequence[Run]) -> float:
    return 1000 * sum(each.seconds for each in runs) / sum(len(each.boxes) for each in runs)


def on_target(runs: Sequence[Run]) -> str:
    return f"{np.mean([each.on_target.mean() for each in runs]):.3f}"


def auc(runs: Sequence[Run]) -> str:
    return f"{np.mean([each.auc for each in runs]):.3f}"


def small(runs: Sequence[Run]) -> list[Run]:
    return [each for each in runs if each.truth[0, 2:].prod() < SMALL**2]


def compare_on_dives(title: str, makers: Makers, dives: Sequence[Footage], peer: str) -> None:
    runs: dict[str, list[Run]] = {name: [] for name in makers}
    vanishings: dict[str, list[tuple[float, bool]]] = {name: [] for name in makers}
    # Taking turns on each sequence makes all feel the same load on the machine.
    for footage, other in zip(dives, [*dives[1:], dives[0]], strict=True):
        for name, make in makers.items():
            runs[name] += three_runs(make, footage)
            vanishings[name].append(vanish(make, footage, other))
    rows = [
        (
            name,
            auc(results),
            auc([each for index, each in enumerate(results) if index // 3 % 2]),
            on_target(results),
            *(f"{share:.2f}" for share in np.mean(vanishings[name], axis=0)),
            f"{np.concatenate([each.lost[each.on_target] for each in results]).mean():.1%}",
            f"{np.concatenate([each.astray for each in results]).mean():.1%}",
            f"{milliseconds(results):.1f}",
            f"{milliseconds(runs[peer]) / milliseconds(results):.1f}",
            f"{milliseconds(small(runs[peer])) / milliseconds(small(results)):.1f}",
        )
        for name, results in runs.items()
    ]
    header = ("", "AUC", "Held out", "On target", "Admits", "Recovers", "Wrongly lost", "Astray", "CPU ms")
    print_table(title, (*header, "Speed", "On small targets"), rows)


def cuts_between_dives(dives: Sequence[Footage]) -> None:
    results = all_cuts(dives)
    ends, ever, recovers = results.mean(axis=0)
    header = ("Pairs", "End in tracking", "Ever tracking", "Recovers")
    row = len(results), f"{ends:.1%}", f"{ever:.1%}", f"{recovers:.2f}"
    print_table("Cuts between all ordered pairs of dives", header, [row])


def two_frames_a_second() -> None:
    runs = run_all({}, list(patches(read_survey(DATA), PATCHES, seed=2)))
    held = np.concatenate([each.tracking & each.on_target for each in runs])
    row = len(held), f"{held.mean():.1%}", f"{np.concatenate([each.astray for each in runs]).mean():.1%}"
    print_table("Patches of reef at two frames a second", ("Frames", "Tracking on target", "Astray"), [row])


def compare_on_clips(title: str, makers: Makers) -> None:
    runs: dict[str, list[Run]] = {name: [] for name in makers}
    held_out, swims = [], []
    for clip in read_clips(DATA):
        held_out.append(clip.is_held_out)
        swims.append(clip.footage.name.startswith("swims"))
        for name, make in makers.items():
            runs[name].append(run(make(), clip.footage.images, clip.footage.boxes))
    rows = []
    for name, results in runs.items():
        ends = np.array([each.overlaps[-1] for each in results])
        tracking = np.mean([each.tracking.mean() for each in results])
        shares = ends.mean(), ends[held_out].mean(), ends[swims].mean(), tracking
        rows.append((name, *(f"{share:.3f}" for share in shares), f"{milliseconds(results):.1f}"))
    print_table(title, ("", "Overlap at the end", "Held out", "Swimmers", "Tracking", "CPU ms"), rows)


def compare_on_animals(title: str, makers: Makers) -> None:
    reefs = read_reefs(DATA)
    counts = [
        sum(np.array([gets_right(make, scene) for make in makers.values()]) for scene in draws(kind, reefs))
        for kind in SCENES
    ]
    print_table(f"{title}: right, of {DRAWS}", ("", *SCENES), zip(makers, *counts, strict=True))


def compare_on_shots(title: str, makers: Makers, shots: Sequence[Footage]) -> None:
    runs = {name: [run(make(), shot.images, shot.boxes) for shot in shots] for name, make in makers.items()}
    rows = []
    for name, results in runs.items():
        overlaps = [np.nanmean(each.overlaps) for each in results]
        worst = f"{min(overlaps):.2f}, {shots[np.argmin(overlaps)].name}"
        losses = np.subtract([np.nanmean(each.overlaps) for each in runs["default"]], overlaps)
        loss = f"{losses.max():.2f}, {shots[losses.argmax()].name}" if losses.any() else ""
        rows.append(
            (name, f"{np.mean(overlaps):.3f}", worst, loss, sum(each.astray.sum() for each in results))
        )
    print_table(title, ("", "Mean overlap", "Worst shot", "Greatest loss", "Frames astray"), rows)


def run_all(changes: Mapping[str, object], shots: Sequence[Footage]) -> list[Run]:
    return [run(ours(changes)(), shot.images, shot.boxes) for shot in shots]


def papers_experiment(whole: Sequence[Footage], boxed: Sequence[Footage]) -> None:
    rows = [
        (method, *(on_target(run_all({"method": method}, shots)) for shots in (boxed, whole)))
        for method in METHODS
    ]
    print_table("The paper's experiment: on target", ("", "50 px box on the body", "Whole animal"), rows)


def particle_counts(shots: Sequence[Footage]) -> None:
    header = ["Particles"]
    for method in METHODS[:2]:
        header += [f"{method}: on target", "CPU ms"]
    rows = []
    for count in PARTICLES:
        row = [str(count)]
        for method in METHODS[:2]:
            runs = run_all({"method": method, "particles": count}, shots)
            row += [on_target(runs), f"{milliseconds(runs):.1f}"]
        rows.append(row)
    print_table("Particles against success and speed", header, rows)


def main() -> None:
    peers = {name: partial(Peer, name) for name in PEERS}
    cues = {"default": ours({}), "one particle": ours({"particles": 1})}
    cues |= {f"no {cue}": ours({f"cues.{cue}": False}) for cue in CUES}
    with_csrt = cues | {"CSRT": peers["CSRT"]}
    if have_data("Tracking on real dives"):
        dives = read_footage(DATA)
        methods = {method: ours({"method": method}) for method in METHODS}
        compare_on_dives("Tracking on real dives", methods | peers, dives, "CSRT")
        cuts_between_dives(dives)
        two_frames_a_second()
        compare_on_dives("Each cue's worth on real dives", cues, dives, "default")
        compare_on_clips("Real clips at their full rate", with_csrt)
        compare_on_animals("An animal on a real reef", with_csrt)
    retreats = [reef_footage("retreat", scenes.retreat(seed)) for seed in REEFS]
    shots = [shot.film(name, 0) for name, shot in HAZARDS.items()]
    shots += [
        retreats[0],
        *(reef_footage(each.__name__, each()) for each in (scenes.approach, scenes.look_away)),
    ]
    compare_on_shots("Each cue's worth on rendered hazards", with_csrt, shots)
    boxed = [boxed_as_in_the_paper(footage) for footage in retreats]
    papers_experiment(retreats, boxed)
    particle_counts(boxed)
