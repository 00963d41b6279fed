"""How fast `uvms-vision replay` gets through a stereo dive, and in how much memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from benchmarks.common import print_table
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io import VideoWriter, create_bag, open_bag, read_rig
from uvms_vision.sim.dive import DiveStep, fly
from uvms_vision.sim.recorder import DiveRecorder
from uvms_vision.sim.simulator import Moment, SimSettings

RIG, RATE, SECONDS, ROUNDS = "paper_head", 30, 12, 3
PEER_FRAMES = 30

# Our own peak comes from /proc, because getrusage would count the memory of the benchmark too.
_COMMAND = """
import sys
from uvms_vision.cli.main import main
status = main(sys.argv[1:])
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(peak)
sys.exit(status)
"""


def record(path: Path, steps: Sequence[DiveStep], image_format: str) -> Path:
    with closing(create_bag(path)) as bag:
        recorder = DiveRecorder(bag, read_rig(RIG), RATE, image_format)
        for step in steps:
            recorder.write(step)
    return path


def lengthened(steps: Sequence[DiveStep], times: int) -> list[DiveStep]:
    """Forwards and backwards as time runs on, so that one target is followed throughout."""
    there_and_back, flown = [*steps, *steps[-2:0:-1]], []
    for index in range(times * len(steps)):
        step = there_and_back[index % len(there_and_back)]
        stamp_ns = steps[0].moment.stamp_ns + index * NANOSECONDS // RATE
        frames = {eye: Frame(stamp_ns, frame.image) for eye, frame in step.moment.frames.items()}
        moment = Moment(stamp_ns, frames, [(stamp_ns, step.capture.joints["left"])])
        flown.append(replace(step, moment=moment, selection=None if index else step.selection))
    return flown


def replay(bag: Path, *options: str) -> dict[str, float]:
    """The whole command in a process of its own, start-up included."""
    out = bag.with_name("out")
    words = ["replay", str(bag), "--rig", RIG, "--out", str(out), "--overwrite", *options]
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND, *words], capture_output=True, text=True, check=True
    )
    after, figures = os.times(), json.loads((out / "result.json").read_text())["figures"]
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    kilobytes = float(done.stdout.split()[-1])
    return {
        **figures,
        "cpu": cpu / figures["frames"],
        "wall": (after.elapsed - before.elapsed) / figures["frames"],
        "megabytes": kilobytes / 1000,
    }


def csrt(steps: Sequence[DiveStep]) -> dict[str, float]:
    images = [step.moment.frames["left"].image for step in steps[: PEER_FRAMES + 1]]
    tracker = cv2.TrackerCSRT_create()
    tracker.init(images[0], tuple(round(side) for side in steps[0].selection.box))
    cpu, wall = time.process_time(), time.perf_counter()
    for image in images[1:]:
        tracker.update(image)
    cpu, wall = (time.process_time() - cpu) / PEER_FRAMES, (time.perf_counter() - wall) / PEER_FRAMES
    return {"cpu": cpu, "wall": wall}


def decoding(bag: Path) -> dict[str, float]:
    """Both eyes' JPEGs, already in memory."""
    topics = [f"/{eye}/image_raw/compressed" for eye in ("left", "right")]
    images = [np.frombuffer(one.message.data, np.uint8) for one in open_bag(bag).messages(topics)]
    cpu, wall = time.process_time(), time.perf_counter()
    for image in images:
        cv2.imdecode(image, cv2.IMREAD_COLOR)
    pairs = len(images) / 2
    return {"cpu": (time.process_time() - cpu) / pairs, "wall": (time.perf_counter() - wall) / pairs}


def encoding(folder: Path, steps: Sequence[DiveStep]) -> dict[str, float]:
    """Both eyes side by side, as the replay's video has them."""
    pictures = [
        np.hstack([frame.image for frame in step.moment.frames.values()]) for step in steps[: len(steps) // 2]
    ]
    cpu, wall = time.process_time(), time.perf_counter()
    with closing(VideoWriter(folder / "video.avi", RATE)) as video:
        for picture in pictures:
            video.write(picture)
    count = len(pictures)
    return {"cpu": (time.process_time() - cpu) / count, "wall": (time.perf_counter() - wall) / count}


@cache
def dive() -> list[DiveStep]:
    return list(fly(read_rig(RIG), SimSettings(rate=RATE), seconds=SECONDS))


def speed(folder: Path, steps: Sequence[DiveStep], with_raw: bool = True) -> None:
    jpeg = record(folder / "jpeg", steps, "jpeg")
    runs = {
        "JPEG images, with the video": partial(replay, jpeg),
        "JPEG images, no video": partial(replay, jpeg, "--no-video"),
    }
    if with_raw:
        raw = record(folder / "raw", steps, "raw")
        runs["Raw images, with the video"] = partial(replay, raw)
        runs["Raw images, no video"] = partial(replay, raw, "--no-video")
    runs["Encoding the video alone"] = partial(encoding, folder, steps)
    runs["Decoding the JPEGs alone"] = partial(decoding, jpeg)
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    costs = {name: [median(one[name][key] for one in rounds) for key in ("cpu", "wall")] for name in runs}
    decode, _ = costs["Decoding the JPEGs alone"]
    print_table(
        f"Replaying {SECONDS} s of 640x480 stereo at {RATE} frames a second",
        ("", "CPU ms a frame", "Of decoding", "Times real time"),
        [
            (name, f"{1000 * cpu:.1f}", f"{cpu / decode:.1f}", f"{1 / RATE / wall:.1f}")
            for name, (cpu, wall) in costs.items()
        ],
    )


def memory(folder: Path, steps: Sequence[DiveStep]) -> None:
    bags = [record(folder / f"{times}_times", lengthened(steps, times), "jpeg") for times in (1, 10)]
    runs = [replay(bag, "--no-video") for bag in bags]
    print_table(
        "A longer replay of JPEG images, with no video",
        ("Frames", "With a range", "Times real time", "Peak MB"),
        [
            (run["frames"], run["ranged"], f"{1 / RATE / run['wall']:.1f}", f"{run['megabytes']:.0f}")
            for run in runs
        ],
    )


def headline() -> None:
    with TemporaryDirectory() as folder:
        speed(Path(folder), dive(), with_raw=False)


def main() -> None:
    with TemporaryDirectory() as folder:
        speed(Path(folder), dive())
        memory(Path(folder), dive())
