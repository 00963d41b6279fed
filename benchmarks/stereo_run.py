"""Targets in a real stereo survey at two frames a second, for as long as they are in plain view."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from transforms3d.quaternions import quat2mat

from benchmarks.common import DATA, have_data, print_table
from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import box_around
from uvms_vision.io import read_image, read_rig
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.pipeline import Perception
from uvms_vision.rig import EYES

BOXES = [((340, 512), 80), ((680, 512), 160), ((1020, 512), 120), ((500, 850), 120), ((860, 850), 80)]
"""Middles and sides, in pixels."""
PERIOD = 0.5
FAR_OFF = 0.05  # m


def misses(data: Path, starts: range) -> Iterator[float]:
    """For each frame after a box's first: metres from where the survey's own path puts it, or NaN."""
    folder, rig = data / "stereo" / "reef_run", read_rig(data / "stereo" / "reef" / "rig.yaml")
    files = zip(*(sorted((folder / eye).iterdir()) for eye in EYES), strict=True)
    pairs = [[read_image(file) for file in pair] for pair in files]
    rig_from_left = rig.rig_from_camera("left")
    poses = [
        make_pose(quat2mat((w, x, y, z)), place) @ invert_pose(rig_from_left)
        for _, *place, x, y, z, w in np.loadtxt(folder / "poses.csv", delimiter=",", skiprows=1)
    ]

    def is_in_view(point: Array, side: float) -> bool:
        pixels = np.vstack([rig.camera(eye).project(point) for eye in EYES])
        return bool(((pixels > side / 2) & (pixels < np.subtract(rig.lens("left").size, side / 2))).all())

    for start in starts:
        for middle, side in BOXES:
            perception = Perception(rig)
            perception.select(box_around(np.array(middle), np.full(2, side)))
            first = perception.update(*pairs[start], stamp=PERIOD * start).position
            for frame in range(start + 1, len(pairs)) if first is not None else ():
                expected = transform(invert_pose(poses[frame]) @ poses[start], first)
                if not is_in_view(expected, side):
                    break
                found = perception.update(*pairs[frame], stamp=PERIOD * frame).position
                yield np.nan if found is None else float(np.linalg.norm(found - expected))


def main() -> None:
    if not have_data(title := "Targets in plain view at two frames a second"):
        return
    rows = []
    for name, starts in (("Even first frames", range(0, 20, 2)), ("Odd ones, not tuned on", range(1, 20, 2))):
        every = np.array(list(misses(DATA, starts)))
        found = every[np.isfinite(every)]
        shares = len(found) / len(every), np.mean(found > FAR_OFF)
        rows.append((name, len(every), *(f"{one:.1%}" for one in shares), f"{100 * np.median(found):.1f} cm"))
    print_table(title, ("", "Frames", "With a position", "Over 5 cm off", "Median miss"), rows)
