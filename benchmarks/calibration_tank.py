"""The tank of Takehara, Etoh, Murata and Michioku, simulated, and their claim about wrong constants.

From the paper: a 10 cm tank with 5 mm of acrylic; two cameras 10° apart; a plate of 4x5 dots, 1 cm apart,
moved through 10 cm in air for the lenses and put in the tank for the poses; 16 test points. Assumed: a 25 mm
lens on the 1/2-inch sensor, digitised to 512x480; 0.45 m to the tank; 0.2 px of noise; exact stages.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.calibration import CalibrationSettings, Observation, View, fit_lens, fit_rig
from uvms_vision.calibration.model import with_eyes
from uvms_vision.head.kinematics import SIDE, pan_rotation
from uvms_vision.optics import Camera, FlatPort, Lens, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES, Eye, Rig

TRIALS = 30
NOISE = 0.2
STAND_OFF = 0.45
LENS = Lens([[2000, 0, 260], [0, 2500, 235], [0, 0, 1]], (512, 480), [-0.2])
WALL = FlatPort(distance=0.0, thickness=0.005, n_wall=1.49, n_water=1.333)
"""The rig frame is the tank's, from the middle of the front wall's dry face."""
WEIGHTS = np.array(list(product((-0.02, 0.02), (-0.03, -0.01, 0.01, 0.03), (0.03, 0.07))))
WRONG = {
    "As measured": WALL,
    "Water's index + 0.02": replace(WALL, n_water=1.353),
    "Wall's index + 0.02": replace(WALL, n_wall=1.51),
    "Wall + 0.5 mm": replace(WALL, thickness=0.0055),
}


def tank() -> Rig:
    middle, eyes = np.array([0.0, 0.0, 0.05]), {}
    for eye, side in SIDE.items():
        rotation = pan_rotation(-side * math.radians(5))
        eyes[eye] = Eye(LENS, WALL, make_pose(rotation, middle - (STAND_OFF + 0.05) * rotation[:, 2]))
    return Rig(eyes)


def errors(wall: FlatPort, trials: int, noise: float = NOISE, calibrate: bool = True) -> tuple[float, float]:
    """The RMS in mm across and in depth, when the calibration believes in `wall`."""
    rng, truth, misses = np.random.default_rng(0), tank(), []

    def seen(camera: Camera, points: Array) -> Observation:
        return Observation(points, rng.normal(camera.project(points), noise))

    for _ in range(trials):
        rig = with_eyes(truth, EYES, housing=wall)
        if calibrate:
            air = _plate(STAND_OFF - 0.1 + np.linspace(0, 0.1, 11))
            lenses = {eye: fit_lens([View("air", {eye: seen(Camera(LENS), air)})], LENS.size) for eye in EYES}
            water = _plate(np.linspace(0.01, 0.09, 9))
            view = View("water", {eye: seen(truth.camera(eye), water) for eye in EYES})
            for eye in EYES:
                rig = with_eyes(rig, [eye], pose=make_pose(translation=truth.eyes[eye].pose[:3, 3].round(2)))
            rig = fit_rig(rig, [view], CalibrationSettings(surveyed=True, hold="housing"), lenses).rig
        pixels = [seen(truth.camera(eye), WEIGHTS).pixels for eye in EYES]
        misses.append(triangulate([rig.camera(eye) for eye in EYES], pixels).points - WEIGHTS)
    squares = np.mean(np.square(1000 * np.vstack(misses)), axis=0)
    return math.sqrt(squares[0] + squares[1]), math.sqrt(squares[2])


def _plate(depths: Array) -> Array:
    return np.array(list(product(0.01 * np.arange(-2, 3), 0.01 * np.arange(-1.5, 2), depths)))


def main() -> None:
    rows = [["The paper", "0.12", "0.58", ""]]
    cases = [(name, wall, NOISE) for name, wall in WRONG.items()] + [
        ("As measured, 0.3 px of noise", WALL, 0.3)
    ]
    for name, wall, noise in cases:
        figures = *errors(wall, TRIALS, noise), errors(wall, TRIALS, noise, calibrate=False)[1]
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    header = ["Constants", "Across", "In depth", "In depth, with the true lenses and poses"]
    print_table("Takehara's tank: RMS error in mm", header, rows)
