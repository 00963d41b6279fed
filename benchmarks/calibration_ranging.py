"""Range errors after a calibration from rendered boards, beside a pinhole calibration made in water."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import cv2
import numpy as np

from benchmarks.common import print_table
from uvms_vision.calibration import Board, BoardFinder, View, fit_lens, fit_rig
from uvms_vision.calibration.initial_guess import numbered_alike
from uvms_vision.calibration.model import with_eyes
from uvms_vision.calibration.range_error import aim
from uvms_vision.io import read_rig
from uvms_vision.optics import DomePort, Lens, triangulate
from uvms_vision.optics.geometry import invert_pose, make_pose, unit
from uvms_vision.rig import EYES, Eye, Rig
from uvms_vision.sim.board_session import Shot, as_built, in_air, shoot

BOARD = Board(9, 6, 0.04)
DISTANCES = (0.5, 1.0, 2.0, 3.0)
VIEWS = 40
SEEDS = range(3)


def drawn_rigs() -> dict[str, Rig]:
    """The first guesses: three fixed pairs, 150 mm apart, and the paper's head."""
    flat, head = read_rig("flat_stereo"), read_rig("paper_head")
    dome, domes = read_rig("dome_mono").eyes["left"].housing, flat
    assert isinstance(dome, DomePort)
    for name, eye in flat.eyes.items():
        domes = with_eyes(domes, [name], housing=replace(dome, centre=eye.pose[:3, 3]))
    tube = with_eyes(flat, EYES, housing=head.eyes["left"].housing)
    return {"Flat ports": flat, "Domes": domes, "Cylinder": tube, "Cylinder, with the head": head}


def pictured_views(shots: Sequence[Shot], rng: np.random.Generator) -> list[View]:
    """The corners that are found in rendered images."""
    finder, views = BoardFinder(shots[0].board), []
    for number, shot in enumerate(shots):
        found = {eye: finder.find(image) for eye, image in shot.images(rng).items()}
        views.append(
            View(str(number), {eye: replace(one, joints=shot.joints) for eye, one in found.items() if one})
        )
    return [view for view in views if view.eyes]


def worst_range_error(truth: Rig, rig: Rig, distance: float) -> float:
    """As a share, from the left lens, over targets up to 17° to each side and 14° up and down."""
    errors = []
    for x, y in product(np.linspace(-0.3, 0.3, 5), np.linspace(-0.25, 0.25, 3)):
        target = distance * unit(np.array([x, y, 1.0]))
        joints = aim(truth, target)
        true, cameras = ([one.camera(eye, joints) for eye in EYES] for one in (truth, rig))
        pixels = [camera.project(target) for camera in true]
        if all(camera.lens.covers(pixel).all() for camera, pixel in zip(true, pixels, strict=True)):
            measured = np.linalg.norm(triangulate(cameras, pixels).points[0] - cameras[0].position)
            errors.append(np.nan_to_num(measured / np.linalg.norm(target - true[0].position) - 1, nan=np.inf))
    return float(np.abs(errors).max())


def pinhole_rig(views: Sequence[View], size: tuple[int, int]) -> Rig:
    return pinhole_fit(views, size)[0]


def pinhole_fit(views: Sequence[View], size: tuple[int, int]) -> tuple[Rig, float]:
    """OpenCV's usual stereo calibration, and its RMS: each lens with five coefficients, then all together."""
    whole = max(len(seen.points) for view in views for seen in view.eyes.values())
    pairs = [view.eyes for view in views if [len(s.points) for s in view.eyes.values()] == [whole] * 2]
    orders = [{eye: np.lexsort(seen.points.T) for eye, seen in pair.items()} for pair in pairs]
    points = [pairs[0]["left"].points[orders[0]["left"]].astype(np.float32)] * len(pairs)
    pixels: list[Any] = [
        [pair[eye].pixels[order[eye]].astype(np.float32) for pair, order in zip(pairs, orders, strict=True)]
        for eye in EYES
    ]
    starts: list[Any] = [
        part for own in pixels for part in cv2.calibrateCamera(points, own, size, None, None)[1:3]
    ]
    given: list[Any] = [points, *pixels, *starts, size]
    result = cv2.stereoCalibrate(*given, flags=cv2.CALIB_USE_INTRINSIC_GUESS)
    left, right = Lens(result[1], size, result[2]), Lens(result[3], size, result[4])
    pose = invert_pose(make_pose(result[5], result[6].ravel()))
    return Rig({"left": Eye(left), "right": Eye(right, None, pose)}), result[0]


def calibrated(drawn: Rig, seed: int, views: int = VIEWS) -> tuple[Rig, dict[str, Rig]]:
    """A rig as it was built, and what each method makes of it. Ours fits the lenses in air first."""
    rng = np.random.default_rng(seed)
    truth = as_built(drawn, rng)
    lenses = {
        eye: fit_lens(
            pictured_views(shoot(in_air(truth, eye), BOARD, views, rng, (0.3, 0.8)), rng),
            drawn.lens(eye).size,
        )
        for eye in EYES
    }
    water = pictured_views(shoot(truth, BOARD, views, rng), rng)
    rigs = {"First guess": drawn, "Ours": fit_rig(drawn, water, lens_fits=lenses).rig}
    if not drawn.head:
        rigs["Pinhole"] = pinhole_rig(
            [numbered_alike(truth, view) for view in water], drawn.lens("left").size
        )
    return truth, rigs


def main() -> None:
    rows = []
    for name, drawn in drawn_rigs().items():
        trials = [calibrated(drawn, seed) for seed in SEEDS]
        for method in trials[0][1]:
            worst = [
                max(worst_range_error(truth, rigs[method], d) for truth, rigs in trials) for d in DISTANCES
            ]
            rows.append(
                [name, method, *(f"{100 * error:.2f}" if error < 1 else "over 100" for error in worst)]
            )
    title = f"Worst range error in %, over {len(SEEDS)} rigs built 10 mm and 2° off their drawing"
    print_table(title, ["Housing", "Calibration", *(f"{distance:g} m" for distance in DISTANCES)], rows)
