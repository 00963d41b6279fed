"""A real camera in a dome: the error on views left out, with the dome's offset fitted and without."""

import json
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, have_data, print_table
from uvms_vision.calibration import (
    Board,
    BoardFinder,
    CalibrationSettings,
    Observation,
    View,
    fit_lens,
    fit_rig,
)
from uvms_vision.calibration.review import Review
from uvms_vision.io import read_image
from uvms_vision.optics import DomePort
from uvms_vision.rig import Eye, Rig

BOARD = Board(8, 6, 0.03)
SIZE = (1440, 1080)
FOLDER = Path("refraction/dome_mono")
RIG = Rig({"left": Eye(None, DomePort(radius=0.043552, thickness=0.00375, n_wall=1.495, n_water=1.333))})


def listed_views(data: Path, medium: str) -> list[View]:
    corners = json.loads((data / FOLDER / "corners_all_frames.json").read_text())[medium]
    return [View(name, {"left": Observation.of(BOARD.points, pixels)}) for name, pixels in corners.items()]


def found_views(data: Path, medium: str) -> list[View]:
    finder, files = BoardFinder(BOARD), sorted((data / FOLDER / medium).glob("*.png"))
    return [View(file.name, {"left": seen}) for file in files if (seen := finder.find(read_image(file)))]


def with_and_without_offset(air: list[View], water: list[View]) -> tuple[Review, Review]:
    lenses = {"left": fit_lens(air, SIZE)}
    free, centred = (fit_rig(RIG, water, CalibrationSettings(hold=hold), lenses) for hold in ("", "*"))
    return Review.of("fitted", free, 4), Review.of("centred", centred, 4)


def main() -> None:
    title = "Calibration of a real dome: RMS in px on views left out"
    if not have_data(title):
        return
    rows = []
    for name, read in (("Corner lists", listed_views), ("Images", found_views)):
        air, water = read(DATA, "air"), read(DATA, "water")
        free, centred = with_and_without_offset(air, water)
        centre = [free.fit.estimates[f"housing.centre_{axis}"] for axis in "xyz"]
        place = ", ".join("{:.1f} ± {:.1f}".format(*1000 * np.array([e.value, e.deviation])) for e in centre)
        errors = (f"{review.left_out_rms:.3f}" for review in (free, centred))
        rows.append([name, f"{len(air)}, {len(water)}", *errors, place])
    print_table(title, ["From", "Views in air, water", "Fitted", "No offset", "Dome's centre, mm"], rows)
