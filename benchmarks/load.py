"""Image-to-TF delay and CPU use of the vehicle's nodes: stereo at 30 frames a second, over DDS."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import print_table
from benchmarks.replay_cost import csrt, dive
from benchmarks.stereo_cost import at_size
from uvms_vision.arrays import Array
from uvms_vision.io import read_rig
from uvms_vision.io.rigs.rig_writer import write_rig
from uvms_vision.sim.dive import DiveStep

TITLE = "From a pair of images to the target's TF, at 30 frames a second"
SECONDS, LARGE_SECONDS = 48, 16
"""Twice there and back."""
_LARGE_DIVE = {"seconds": 4.0, "start_range": 1.3}
"""The end of an approach. A whole one would take 9 GB."""
_ECHO, _ECHO_SECONDS = str(Path(__file__).with_name("echo_node.py")), 5


@dataclass(frozen=True)
class Played:
    delays: Array
    """In ms, for each frame that was sent; infinite if it gave no transform."""
    shares: dict[str, float]
    """Of a core, by node."""
    stolen: float


def _stolen_seconds() -> float:
    """That a virtual machine's host has given to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def play(steps: Sequence[DiveStep], names: Sequence[str], seconds: float, rig: str) -> Played:
    from benchmarks.live import running

    with running(steps, names, rig=rig) as live:
        live.run(2)
        first, before = len(live.sent), {name: live.cpu_seconds(name) for name in names}
        stolen = -_stolen_seconds()
        live.run(seconds)
        stolen += _stolen_seconds()
        sent, used = live.sent[first:], {name: live.cpu_seconds(name) - before[name] for name in names}
        live.run(1)
        assert all(process.poll() is None for process in live.processes.values()), "a node has died"
    delays = 1000 * np.array([live.delays.get(stamp_ns, np.inf) for stamp_ns in sent])
    return Played(delays, {name: cpu / seconds for name, cpu in used.items()}, stolen / seconds)


def column(steps: Sequence[DiveStep], seconds: float, rig: str) -> dict[str, str]:
    """DDS alone is played before and after, since the machine's speed drifts."""
    from benchmarks.live import NODES, RATE

    before, ours, after = (
        play(steps, names, lasting, rig)
        for names, lasting in (([_ECHO], _ECHO_SECONDS), (NODES, seconds), ([_ECHO], _ECHO_SECONDS))
    )
    echoed, delays = np.append(before.delays, after.delays), np.sort(ours.delays)
    bare, bare_share = (
        np.median(echoed[np.isfinite(echoed)]),
        (before.shares[_ECHO] + after.shares[_ECHO]) / 2,
    )
    median, high = (delays[round(share * len(delays))] for share in (0.5, 0.95))
    peer, share = 1000 * csrt(steps)["cpu"], sum(ours.shares.values())
    return {
        "Frames sent; with a transform": f"{len(delays)}; {np.isfinite(delays).mean():.1%}",
        "Within one frame period": f"{(delays <= 1000 / RATE).mean():.1%}",
        "Delay: median; 95th percentile": f"{median:.1f} ms; {high:.1f} ms",
        "The same, over one CSRT update on one eye": f"{median / peer:.2f}; {high / peer:.2f}",
        "DDS alone: its median; ours over that": f"{bare:.1f} ms; {median / bare:.1f}",
        **{f"Share of a core: {name}": f"{each:.0%}" for name, each in ours.shares.items()},
        "Share of a core: all three": f"{share:.0%}",
        "DDS alone: its share; ours over that": f"{bare_share:.0%}; {share / bare_share:.1f}",
        "Share of a core that the machine's host withheld": f"{ours.stolen:.0%}",
    }


def main() -> None:
    if not find_spec("rclpy"):
        print(f"\n### {TITLE}\n\nSkipped: needs ROS 2.")
        return
    from benchmarks.live import RIG, record_dive

    small = column(dive(), SECONDS, RIG)
    with TemporaryDirectory() as folder:
        write_rig(rig := f"{folder}/rig.yaml", at_size(read_rig(RIG), 1920, 1080))
        large = column(record_dive(rig, **_LARGE_DIVE), LARGE_SECONDS, rig)
    print_table(TITLE, ("", "640x480", "1920x1080"), [(name, small[name], large[name]) for name in small])
