"""Sets a process up for a stream of frames."""

import cv2
import numpy as np

_LARGE_BYTES = 31 * 2**20
"""Nearly the most that glibc heeds. It keeps twice as much, which is five pairs at 1080p."""


def tune_process() -> None:
    cv2.setNumThreads(1)  # The patches are small, and other nodes or replays need the cores.
    # Once it has freed a large block, glibc keeps smaller ones. Otherwise it returns each image's pages
    # to the kernel, and faulting them in again costs a seventh of a frame's time.
    np.empty(_LARGE_BYTES, np.uint8)
