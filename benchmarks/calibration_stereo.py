"""Real stereo rigs: a fit to boards in water alone, beside OpenCV's; and other tools' files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.calibration_ranging import pinhole_fit
from benchmarks.common import DATA, have_data, print_table
from uvms_vision.arrays import Array
from uvms_vision.calibration import Fit, View, fit_in_water, fit_rig
from uvms_vision.calibration.fit import rms
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.io.corner_tables import read_corners
from uvms_vision.optics import triangulate
from uvms_vision.rig import EYES, Rig

FOLDER = Path("stereo/zed_boards")
SIZE = (1920, 1080)
DISTANCES = {"70CM": 0.7, "100CM": 1.0, "150CM": 1.5, "200CM": 2.0}
"""As the sets' owner named them; they were not surveyed."""


def board_sets(data: Path) -> dict[str, list[View]]:
    return {name: read_corners(data / FOLDER / f"{name}.csv") for name in (*DISTANCES, "variety")}


def triangulated(rig: Rig, views: Sequence[View]) -> Array:
    """(views, corners, 3)."""
    pixels = [np.vstack([view.eyes[eye].pixels for view in views]) for eye in EYES]
    return triangulate([rig.camera(eye) for eye in EYES], pixels).points.reshape(len(views), -1, 3)


def size_error(rig: Rig, views: Sequence[View]) -> float:
    """The board's triangulated size over its true one, less 1; the median of the views."""
    sizes = np.sqrt(triangulated(rig, views).var(axis=1).sum(axis=1))
    return float(np.nanmedian(sizes) / np.sqrt(views[0].eyes["left"].points.var(axis=0).sum()) - 1)


def _row(name: str, method: str, rig: Rig, error: float, sets: dict[str, list[View]]) -> list[str]:
    sizes = ", ".join(f"{100 * size_error(rig, sets[other]):+.1f}" for other in DISTANCES)
    depths = ", ".join(f"{np.nanmedian(triangulated(rig, sets[other])[..., 2]):.2f}" for other in DISTANCES)
    return [name, method, f"{error:.2f}", sizes, depths]


def _boards() -> None:
    sets, guess, rows = board_sets(DATA), read_rig(DATA / FOLDER / "guess.yaml"), []
    for name, views in {**sets, "All": [view for own in sets.values() for view in own]}.items():
        fits: dict[str, Fit] = {
            "The guess's lenses kept": fit_rig(guess, views),
            "Ours, from the guess": fit_in_water(guess, views),
            "Ours, with no guess": fit_in_water(None, views, dict.fromkeys(EYES, SIZE)),
        }
        rows += [_row(name, method, fit.rig, rms(fit.errors), sets) for method, fit in fits.items()]
        rows.append(_row(name, "cv2.stereoCalibrate", *pinhole_fit(views, SIZE), sets))
    at = "at " + ", ".join(f"{distance:g}" for distance in DISTANCES.values()) + " m"
    header = ["Fitted to", "Method", "RMS of every corner, px", f"Board's size {at}, % off", "Its depth, m"]
    print_table("A real ZED pair, from boards in water alone", header, rows)


def _files() -> None:
    rows, stereo = [], DATA / "stereo"
    others = ("reef/stereo_opencv.yaml", "reef/stereo_calib.mat", "zed_boards/70CMcalibrationSession.mat")
    for path in [*sorted((stereo / "calibrations").iterdir()), *(stereo / name for name in others)]:
        try:
            rig = read_rig(path)
            baseline = 1000 * np.linalg.norm(rig.eyes["right"].pose[:3, 3])
            rows.append([path.name, f"{baseline:.1f}", rig.notes[0]])
        except InputError as error:
            rows.append([path.name, "", f"Refused: {str(error).removeprefix(f'{path}: ')}"])
    print_table("Other tools' stereo calibrations", ["File", "Baseline, mm", "Outcome"], rows)


def main() -> None:
    if have_data("Real stereo calibrations"):
        _files()
        _boards()
