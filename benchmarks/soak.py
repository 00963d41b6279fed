"""`make soak`: the vehicle's nodes and a console for half an hour, and each one's memory as time goes by."""

import sys

import numpy as np

from benchmarks.common import print_table
from tools.page import Page
from tools.processes import free_port

WARM_UP = 2
"""Minutes, in which the buffers fill."""


def soak(minutes: int = 30) -> None:
    from benchmarks.live import NODES, record_dive, running

    names, port = (*NODES, "console"), free_port()
    with running(record_dive(), names, port=port) as live:
        page, samples = Page(port), []
        for _ in range(minutes):
            live.run(60)
            samples.append([live.megabytes(name) for name in names])
        page.is_closed = True
    settled = np.array(samples[WARM_UP - 1 :])
    slopes = 60 * np.polyfit(np.arange(len(settled)), settled, 1)[0]
    print_table(
        f"Memory over {minutes} minutes: {len(live.sent)} frames, {len(live.delays)} transforms",
        ("Node", f"MB after {WARM_UP} minutes", "At the end", "Most", "Trend, MB an hour"),
        [
            (name, *(f"{value:.1f}" for value in (series[0], series[-1], series.max(), slope)))
            for name, series, slope in zip(names, settled.T, slopes, strict=True)
        ],
    )


if __name__ == "__main__":
    soak(*map(int, sys.argv[1:]))
