"""Many dives: a folder of results for each, and one summary table."""

from __future__ import annotations

import csv
import io
import logging
import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from uvms_vision.errors import InputError
from uvms_vision.io import TableWriter
from uvms_vision.io.bags.layout import bag_name
from uvms_vision.io.folders import check_results
from uvms_vision.io.text import naming, printable, read_text
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.replay import results
from uvms_vision.replay.job import Job
from uvms_vision.replay.parallel.pools import Outcomes, Task
from uvms_vision.replay.results import Status
from uvms_vision.replay.run import replay
from uvms_vision.replay.summary import FIGURES

SUMMARY = "summary.csv"
COLUMNS = ("name", "status", *FIGURES, "warnings", "error", "bag")
_NEGATIVE = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?")

Pool = Callable[[Task, Sequence[Job]], Outcomes]


@dataclass(frozen=True, eq=False)
class Dive:
    """How one bag fared."""

    job: Job
    manifest: dict[str, Any] | None = None
    """If it finished."""
    error: str = ""
    skipped: bool = False


def replay_many(
    template: Job, bags: Sequence[Path], pool: Pool, *, overwrite: bool = False
) -> Generator[Dive, None, None]:
    """Yields each dive as it ends, with the summary in `template.out` already brought up to date.

    The summary keeps its rows for other dives, and any columns that were added to it.
    """
    unique = list({bag.resolve(): bag.absolute() for bag in bags}.values())
    for bag in unique:
        results.check_outside(template.out, bag)
    summary, out = template.out / SUMMARY, template.out.absolute()
    earlier = _read_summary(summary)
    if earlier is None:
        check_results([summary], unique[0], overwrite=overwrite)
    jobs = [
        replace(template, bag=bag, out=out / name) for bag, name in zip(unique, _names(unique), strict=True)
    ]
    dives = {job: Dive(job) if overwrite else _earlier(job) for job in jobs}
    write_summary = partial(_write_summary, summary, earlier or [], overwrite)
    write_summary(dives)
    yield from (dive for dive in dives.values() if dive.manifest or dive.error)
    due = [job for job, dive in dives.items() if not (dive.manifest or dive.error)]
    if not due:
        return
    with closing(pool(partial(_replay_alone, overwrite=overwrite), due)) as outcomes:
        for job, error in outcomes:
            manifest = None if error else results.read_manifest(job.out)
            unseen = f"{job.out}: the results are not here; do the workers share this folder?"
            dives[job] = Dive(job, manifest, "" if manifest else error or unseen)
            write_summary(dives)
            yield dives[job]


def _replay_alone(job: Job, overwrite: bool) -> str:
    """Runs in a worker. Warnings reach the user through the manifest."""
    tune_process()
    logger = logging.getLogger("uvms_vision")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    try:
        # Unfinished results of this very job hold nothing that it will not make again.
        replay(job, overwrite=overwrite or not _differences(job))
    except InputError as error:
        return str(error)
    except Exception as error:  # Even a fault of ours must not cost the other dives.
        return f"{job.bag}: {type(error).__name__}: {printable(error)}"
    return ""


def _earlier(job: Job) -> Dive:
    """A dive with neither manifest nor error is still to be replayed."""
    manifest = results.read_manifest(job.out)
    if manifest is None:
        return Dive(job)
    try:
        differences = _differences(job)
    except InputError as error:
        return Dive(job, error=str(error))
    if differences:
        cause = f"holds results that differ in {', '.join(differences)}"
        return Dive(job, error=f"{job.out}: {cause}; add --overwrite, or choose another folder")
    return Dive(job, manifest, skipped=True) if manifest["status"] == Status.FINISHED else Dive(job)


def _differences(job: Job) -> list[str]:
    """In what the job differs from the one whose results its folder holds; in everything, if none."""
    manifest = results.read_manifest(job.out)
    earlier = manifest["job"] if manifest else {}
    return [key for key, value in job.describe().items() if key not in earlier or earlier[key] != value]


def _names(bags: Sequence[Path]) -> list[str]:
    """Each bag's own name; where two share one, the folders above tell them apart."""
    paths = [bag.resolve() for bag in bags]
    names = [bag_name(path) for path in paths]
    for depth in range(max(len(path.parents) for path in paths)):
        # Case is ignored, as some file systems do.
        counts = Counter(name.casefold() for name in [*names, SUMMARY])
        for index, path in enumerate(paths):
            if counts[names[index].casefold()] > 1:
                above = path.parent.parts[1:][-depth - 1 :]
                names[index] = "_".join([*above, path.name if depth else bag_name(path)])
    if len({name.casefold() for name in names}) < len(names):
        return [f"{number}_{bag_name(path)}" for number, path in enumerate(paths, start=1)]
    return names


def _read_summary(path: Path) -> list[dict[str, str]] | None:
    """Its rows, or None if the file is missing or is some other table."""
    with naming(path):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if not file.readline(4096).removeprefix(BOM_UTF8).startswith(",".join(COLUMNS[:3]).encode()):
                return None
    text = read_text(path)
    with naming(path):
        try:
            rows = list(csv.DictReader(io.StringIO(text), restval=""))
        except csv.Error as error:
            raise InputError(f"is not a table: {error}") from None
    return [{name: cell for name, cell in row.items() if name} for row in rows]


def _write_summary(
    path: Path, earlier: list[dict[str, str]], overwrite: bool, dives: dict[Job, Dive]
) -> None:
    others, rows = list(earlier), []
    for job, dive in dives.items():
        row = _row(job, dive)
        for old in earlier:
            if old["name"].removeprefix("'") != job.out.name.removeprefix("'") or old not in others:
                continue
            # A namesake that was refused leaves the folder, and so its row, to the earlier bag.
            is_same_bag = old.get("bag") == str(job.bag)
            if is_same_bag or dive.manifest or overwrite:
                others.remove(old)
                row = {**old, **row} if is_same_bag else row
        rows.append(row)
    columns = list(dict.fromkeys([*COLUMNS, *(name for old in earlier for name in old)]))
    # Written aside, so that a full disk or a kill cannot cost the earlier rows.
    draft = path.with_name(f".{path.name}.part")
    with closing(TableWriter(draft, columns)) as table:
        for row in [*others, *rows]:
            table.write([_as_read(row.get(name)) for name in columns])
    with naming(path):
        draft.replace(path)


def _as_read(cell: object) -> object:
    """Written as text, a negative number would be guarded as a formula."""
    return float(cell) if isinstance(cell, str) and _NEGATIVE.fullmatch(cell) else cell


def _row(job: Job, dive: Dive) -> dict[str, Any]:
    manifest = dive.manifest or {"figures": {}, "warnings": []}
    status = Status.FINISHED if dive.manifest else Status.FAILED if dive.error else "waiting"
    figures = [manifest["figures"].get(name) for name in FIGURES]
    warnings = " | ".join(map(str, manifest["warnings"]))
    error = dive.error.removeprefix(f"{job.bag}: ")
    return dict(zip(COLUMNS, [job.out.name, status, *figures, warnings, error, job.bag], strict=True))
