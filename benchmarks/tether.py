"""A whole mission across a slow, lossy tether, and how soon a cut stops the vehicle. Default watchdogs."""

import os
import time
from importlib.util import find_spec
from multiprocessing import get_context
from statistics import median

from benchmarks.common import print_table
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.messages.target import nanoseconds

TITLE = "Across a tether with 100 ms of delay and 5 % loss, each way"
CUTS, RATE = 10, 10.0
"""Two cores render no faster beside seven nodes."""


def _in_ms(seconds: list[float]) -> str:
    return f"{1000 * median(seconds):.0f} ms; {1000 * max(seconds):.0f} ms"


def main() -> None:
    if not find_spec("rclpy") or os.geteuid():
        print(f"\n### {TITLE}\n\nSkipped: needs ROS 2, and root for network namespaces.")
        return
    process = get_context("spawn").Process(target=_measure)
    process.start()
    process.join()


def _measure() -> None:
    from tools.tethered import TetheredDive

    with TetheredDive({"rate": RATE}) as dive:
        orders, interruptions = dive.hand_over(120), 0
        started, carried, pictures = time.monotonic(), dive.tether.carried, len(dive.page.pictures)
        ages = []
        while dive.state.mode != dive.state.READY and time.monotonic() < started + 300:
            if dive.wait(lambda: not dive.state.autonomous, 0.1):
                print(f"Interrupted: {dive.state.reason}")
                orders, interruptions = orders + dive.hand_over(120), interruptions + 1
            if dive.page.pictures:
                ages.append(nanoseconds(dive.state.header.stamp) - int(dive.page.pictures[-1]["stamp"]))
        seconds, is_ready = time.monotonic() - started, dive.state.mode == dive.state.READY
        rows = [
            ("From 3 m to ready", f"{seconds:.0f} s" if is_ready else "Not reached"),
            ("Orders given; interruptions", f"{orders}; {interruptions}"),
            ("Traffic", f"{8e-6 * (dive.tether.carried - carried) / seconds:.1f} Mbit/s"),
            ("Pictures a second, for each eye", f"{(len(dive.page.pictures) - pictures) / seconds / 2:.1f}"),
            (
                "Age of the picture, in simulated time: median; worst",
                _in_ms([age / NANOSECONDS for age in ages]),
            ),
        ]
        delays, restarts = [], 0
        for _ in range(CUTS):
            dive.hand_over(120)
            dive.wait(lambda: False, 1)
            dive.tether.is_cut, cut_at = True, time.monotonic()
            dive.wait(lambda: dive.command == type(dive.command)(), 5)
            delays.append(time.monotonic() - cut_at)
            dive.wait(lambda: False, 0.5)
            dive.tether.is_cut = False
            restarts += dive.wait(lambda: dive.command != type(dive.command)(), 2)
    rows += [
        (f"From a cut to zero, of {CUTS}: median; worst", _in_ms(delays)),
        ("Moved again unasked", restarts),
    ]
    print_table(TITLE, ("", "Measured"), rows)
