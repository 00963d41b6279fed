"""Image-to-TF delay and CPU use of the vehicle's nodes: 640x480 stereo at 30 frames a second, over DDS."""

import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.replay_cost import csrt

TITLE = "From a pair of images to the target's TF, at 30 frames a second"
SECONDS = 72
"""Three times there and back."""
_ECHO, _ECHO_SECONDS = str(Path(__file__).with_name("echo_node.py")), 10


def _stolen_seconds() -> float:
    """That a virtual machine's host has given to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    if not find_spec("rclpy"):
        print(f"\n### {TITLE}\n\nSkipped: needs ROS 2.")
        return
    from benchmarks.live import NODES, RATE, record_dive, running

    steps = record_dive()
    with running(steps, [_ECHO]) as live:
        live.run(_ECHO_SECONDS)
    bare = 1000 * np.median(list(live.delays.values()))
    with running(steps) as live:
        live.run(2)
        first, before = len(live.sent), {name: live.cpu_seconds(name) for name in NODES}
        stolen = -_stolen_seconds()
        live.run(SECONDS)
        stolen += _stolen_seconds()
        sent, used = live.sent[first:], {name: live.cpu_seconds(name) - before[name] for name in NODES}
        live.run(1)
        assert all(process.poll() is None for process in live.processes.values()), "a node has died"
    # A frame that gave no transform counts as late.
    delays = 1000 * np.sort([live.delays.get(stamp_ns, np.inf) for stamp_ns in sent])
    median, high = (delays[round(share * len(delays))] for share in (0.5, 0.95))
    peer = 1000 * csrt(steps)["cpu"]
    rows = [
        ("Frames sent; with a transform", f"{len(sent)}; {np.isfinite(delays).mean():.1%}"),
        ("Within one frame period", f"{(delays <= 1000 / RATE).mean():.1%}"),
        ("Delay: median; 95th percentile", f"{median:.1f} ms; {high:.1f} ms"),
        ("The same, over one CSRT update on one eye", f"{median / peer:.2f}; {high / peer:.2f}"),
        ("DDS alone: its median; ours over that", f"{bare:.1f} ms; {median / bare:.1f}"),
        *((f"Share of a core: {name}", f"{seconds / SECONDS:.0%}") for name, seconds in used.items()),
        ("Share of a core: all four", f"{sum(used.values()) / SECONDS:.0%}"),
        ("Share of a core that the machine's host withheld", f"{stolen / SECONDS:.0%}"),
    ]
    print_table(TITLE, ("", "Measured"), rows)
