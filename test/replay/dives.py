"""One short simulated dive, as messages that a test can change before it makes them a bag."""

import csv
import os
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import yaml

from uvms_vision.errors import InputError
from uvms_vision.io import create_bag, read_document, read_rig
from uvms_vision.io.shipped import shipped_folder
from uvms_vision.messages.target import time_fields
from uvms_vision.sim.dive import fly
from uvms_vision.sim.recorder import DiveRecorder
from uvms_vision.sim.simulator import SimSettings

FRAMES, RATE, PERIOD_NS = 12, 10.0, 10**8
LEFT, RIGHT, SELECTIONS = "/left/image_raw", "/right/image_raw", "/target/selection"


class Message(NamedTuple):
    topic: str
    type: str
    time_ns: int
    fields: dict

    @property
    def stamp_ns(self):
        stamp = self.fields["header"]["stamp"]
        return stamp["sec"] * 10**9 + stamp["nanosec"]

    @property
    def frame(self):
        return round((self.stamp_ns - steps()[0].moment.stamp_ns) / PERIOD_NS)

    def changed(self, **fields):
        return self._replace(fields={**self.fields, **fields})

    def moved(self, *, time_ns=0, stamp_ns=0):
        header = {**self.fields["header"], "stamp": time_fields(self.stamp_ns + stamp_ns)}
        return self.changed(header=header)._replace(time_ns=self.time_ns + time_ns)


def write_rig(path, lens=None):
    """The paper's head at half its resolution, which is quick."""
    rig = read_document(shipped_folder("config/rigs") / "paper_head.yaml")
    for camera in rig["cameras"].values():
        focal = [length / 2 for length in camera["lens"]["focal"]]
        halved = {**camera["lens"], "size": [320, 240], "focal": focal, "centre": [159.5, 119.5]}
        camera["lens"] = lens or halved
    Path(path).write_text(yaml.safe_dump(rig))
    return Path(path)


@cache
def small_rig():
    with TemporaryDirectory() as folder:
        return read_rig(write_rig(Path(folder, "rig.yaml")))


@cache
def steps():
    return tuple(fly(small_rig(), SimSettings(rate=RATE, start_range=1.2), seconds=FRAMES / RATE))


class _Tape:
    def __init__(self):
        self.types, self.messages = {}, []

    def add_topic(self, topic, kind):
        self.types[topic] = kind

    def write(self, topic, time_ns, fields):
        self.messages.append(Message(topic, self.types[topic], time_ns, fields))


def messages(image_format="raw"):
    tape = _Tape()
    recorder = DiveRecorder(tape, small_rig(), RATE, image_format)
    for step in steps():
        recorder.write(step)
    return tape.messages


def looped(laps, content=None):
    """As recorded from `ros2 bag play --loop`."""
    return [
        one.moved(time_ns=lap * FRAMES * PERIOD_NS) for lap in range(laps) for one in content or messages()
    ]


def write_bag(path, content):
    with closing(create_bag(path)) as bag:
        for topic, kind in {one.topic: one.type for one in content}.items():
            bag.add_topic(topic, kind)
        for one in sorted(content, key=lambda one: one.time_ns):
            bag.write(one.topic, one.time_ns, one.fields)
    return Path(path)


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return [row[name] for row in rows(path)]


def die_if_doomed(job):
    """A task for a pool. It is here because a new process cannot import a test's own module."""
    if job.bag.name == "doomed":
        os._exit(9)
    return ""


def pictures_then(end):
    """For a second process: items that are small, that fit a slot, that are too large and too many."""
    random = np.random.default_rng(0)
    for count, size in [(1, 10), *[(2, 10**5)] * 20, (1, 10**6), (40, 10**5)]:
        yield [random.integers(0, 256, size, np.uint8) for _ in range(count)]
    if end == "die":
        os._exit(9)
    if end != "return":
        raise InputError("no good") if end == "refuse" else KeyError
