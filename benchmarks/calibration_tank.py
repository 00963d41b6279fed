"""The tank of Takehara, Etoh, Murata and Michioku, simulated, and their claim about wrong constants.

From the paper: a 10 cm tank with 5 mm of acrylic; two cameras 10° apart; a plate of 4x5 dots, 1 cm apart,
moved through 10 cm in air for the lenses and put in the tank for the poses; 16 test points. Assumed: a 25 mm
lens on the 1/2-inch sensor, digitised to 512x480; 0.45 m to the tank; exact stages.
The paper does not give the noise in its pixels, so three levels are tried.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.calibration import CalibrationSettings, Observation, View, fit_lens, fit_rig
from uvms_vision.calibration.model import with_eyes
from uvms_vision.optics import Camera, FlatPort, Lens, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES, Eye, Rig
from uvms_vision.rig.kinematics import SIDE, pan_rotation

TRIALS = 20
NOISES = (0.1, 0.2, 0.3)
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

_POSES_ONLY = CalibrationSettings(surveyed=True, hold="housing")


def tank() -> Rig:
    middle, eyes = np.array([0.0, 0.0, 0.05]), {}
    for eye, side in SIDE.items():
        rotation = pan_rotation(-side * math.radians(5))
        eyes[eye] = Eye(LENS, WALL, make_pose(rotation, middle - (STAND_OFF + 0.05) * rotation[:, 2]))
    return Rig(eyes)


def errors(noise: float, trials: int, walls: Mapping[str, FlatPort]) -> dict[str, Array]:
    """For each wall that is believed in: the RMS in mm across, in depth, and in depth when the
    lenses and poses are the true ones, which can absorb nothing."""
    rng, truth = np.random.default_rng(0), tank()
    misses: dict[str, list[Array]] = {name: [] for name in walls}

    def seen(camera: Camera, points: Array) -> Observation:
        return Observation(points, rng.normal(camera.project(points), noise))

    guess, air, water = (
        truth,
        _plate(STAND_OFF + np.linspace(-0.1, 0, 11)),
        _plate(np.linspace(0.01, 0.09, 9)),
    )
    for eye in EYES:
        guess = with_eyes(guess, [eye], pose=make_pose(translation=truth.eyes[eye].pose[:3, 3].round(2)))
    for _ in range(trials):
        lenses = {eye: fit_lens([View("air", {eye: seen(Camera(LENS), air)})], LENS.size) for eye in EYES}
        view = View("water", {eye: seen(truth.camera(eye), water) for eye in EYES})
        pixels = [seen(truth.camera(eye), WEIGHTS).pixels for eye in EYES]
        for name, wall in walls.items():
            fitted = fit_rig(with_eyes(guess, EYES, housing=wall), [view], _POSES_ONLY, lenses).rig
            rigs = fitted, with_eyes(truth, EYES, housing=wall)
            points = [triangulate([rig.camera(eye) for eye in EYES], pixels).points for rig in rigs]
            misses[name].append(np.hstack([own - WEIGHTS for own in points]))
    squares = {name: np.mean(np.square(1000 * np.vstack(own)), axis=0) for name, own in misses.items()}
    return {name: np.sqrt([own[0] + own[1], own[2], own[5]]) for name, own in squares.items()}


def _plate(depths: Array) -> Array:
    return np.array(list(product(0.01 * np.arange(-2, 3), 0.01 * np.arange(-1.5, 2), depths)))


def main() -> None:
    rows = [["", "The paper", "0.12", "0.58", ""]]
    for noise in NOISES:
        walls = WRONG if noise == NOISES[0] else {"As measured": WALL}
        for name, figures in errors(noise, TRIALS, walls).items():
            rows.append([f"{noise:g}", name, *(f"{figure:.2f}" for figure in figures)])
    header = ["Noise, px", "Constants", "Across", "In depth", "In depth, with the true lenses and poses"]
    print_table("Takehara's tank: RMS error in mm", header, rows)
