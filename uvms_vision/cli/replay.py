"""`uvms-vision replay`: run recordings through the core."""

import argparse
import logging
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from uvms_vision.cli import common, replaying
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.io.bags.layout import bags_in
from uvms_vision.io.marker_sets import make_finder
from uvms_vision.io.text import naming, printable
from uvms_vision.markers import MarkerSettings
from uvms_vision.pipeline.process_setup import tune_process
from uvms_vision.replay import Job, MarkerSearch, TopicChoice, batch
from uvms_vision.replay.parallel import pools
from uvms_vision.replay.settings import MarkerParameters, part_of
from uvms_vision.rig import EYES, Rig

SUMMARY = "Track, range and find markers in recorded dives; write tables, a bag, a video and a report."

_TOPICS = {
    "left": "the left camera's images, or the only camera's",
    "right": "the right camera's images",
    "left_info": "the left CameraInfo, for a rig that takes its lens from there",
    "right_info": "the right CameraInfo",
    "joints": "the JointState of the head",
    "selections": "the operator's selections",
}
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bags", type=Path, nargs="+", metavar="BAG", help="a bag's folder or file, or a folder of bags")
    add("--rig", help="a rig file, a stereo calibration or a shipped rig's name; without one, pixels only")
    replaying.add_options(parser)
    replaying.add_target_options(parser, "a target, in place of the recorded selections")
    add = parser.add_argument_group("markers; each option turns them on").add_argument
    rules = MarkerSettings().rules()
    add("--markers", action="store_true", help="find markers, as the settings describe them")
    add("--dictionary", metavar="NAME", help=rules["dictionary"].description)
    add("--marker-size", type=common.number, metavar="METRES", help=rules["size"].description)
    add("--marker-set", metavar="YAML", help=rules["marker_set"].description)
    add = parser.add_argument_group("topics, where the bag leaves a choice").add_argument
    for field in fields(TopicChoice):
        add(f"--{field.name.replace('_', '-')}", metavar="TOPIC", help=_TOPICS[field.name])
    add = parser.add_argument_group("many bags").add_mutually_exclusive_group().add_argument
    add("--jobs", type=int, metavar="N", help="the most processes to use (one a core); one bag takes two")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")


def run(arguments: argparse.Namespace) -> None:
    tune_process()
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs: expected 1 or more, got {arguments.jobs}")
    job = _job(arguments)
    bags = [bag for path in arguments.bags for bag in bags_in(path)]
    if bags == [job.bag] and not arguments.cluster:
        replaying.replay_one(job, arguments.overwrite)
    else:
        _replay_many(job, bags, arguments)


def _job(arguments: argparse.Namespace) -> Job:
    settings = replaying.settings_of(arguments)
    rig = rectified_rig = None
    if name := arguments.rig or settings.rig:
        rig = read_rig(name, rectified=settings.rectified, units=arguments.units)
        with suppress(InputError):
            rectified_rig = read_rig(name, rectified=True, units=arguments.units) if rig.notes else None
    if arguments.right and not (rig and rig.is_stereo):
        raise InputError("--right: a second camera needs a --rig with two; name a single one with --left")
    return replace(
        replaying.job_of(arguments, arguments.bags[0], settings, rig),
        rectified_rig=rectified_rig,
        topics=TopicChoice(**{role: getattr(arguments, role) for role in _TOPICS}),
        markers=_marker_search(arguments, settings.markers, rig),
    )


def _marker_search(
    arguments: argparse.Namespace, parameters: MarkerParameters, rig: Rig | None
) -> MarkerSearch | None:
    options = {
        "dictionary": arguments.dictionary,
        "size": arguments.marker_size,
        "marker_set": arguments.marker_set,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if not (arguments.markers or given):
        return None
    with naming("markers"):
        settings = part_of(parameters, MarkerSettings).updated(given)
        if parameters.eyes == "right" and not (rig and rig.is_stereo):
            raise InputError("eyes: only the left images are replayed")
        eyes = EYES if parameters.eyes == "both" else (parameters.eyes,)
        return MarkerSearch(settings, make_finder(settings).markers, eyes)


def _cores(arguments: argparse.Namespace) -> int:
    return arguments.jobs or os.cpu_count() or 1


def _replay_many(template: Job, bags: Sequence[Path], arguments: argparse.Namespace) -> None:
    pool: batch.Pool = partial(pools.in_processes, count=_cores(arguments))
    if arguments.cluster:
        pool = partial(pools.on_cluster, address=arguments.cluster)
    counts: Counter[str] = Counter()
    with closing(batch.replay_many(template, bags, pool, overwrite=arguments.overwrite)) as dives:
        for dive in dives:
            outcome = "failed" if dive.error else "skipped" if dive.skipped else "replayed"
            counts[outcome] += 1
            words = replaying.in_words(dive.manifest["figures"]) if dive.manifest else dive.error
            print(f"{printable(dive.job.out.name)}: {outcome}: {printable(words, 2000)}", flush=True)
            for warning in dive.manifest["warnings"] if dive.manifest and not dive.skipped else ():
                _log.warning("%s: %s", dive.job.bag, warning)
    summary = printable(template.out / batch.SUMMARY)
    if counts["failed"]:
        raise InputError(f"{counts['failed']} of {counts.total()} bags failed; {summary} says why")
    print(f"{counts['replayed']} replayed, {counts['skipped']} finished before. The summary is {summary}")
