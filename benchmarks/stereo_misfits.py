"""Wrong calibrations, and right ones, in rendered dives: which are refused, and how far off the rest are."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.optics import Camera, Lens, triangulate
from uvms_vision.optics.geometry import invert_pose, make_pose
from uvms_vision.rig import EYES, Eye, Rig
from uvms_vision.rig.drift import turned
from uvms_vision.rig.kinematics import tilt_and_pan
from uvms_vision.sim.pilot import steer
from uvms_vision.sim.simulator import SimSettings, Simulator
from uvms_vision.stereo import calibration_fit, self_calibration
from uvms_vision.stereo.self_calibration import DriftSettings, SelfCalibration

SEEDS = range(200, 204)
NAMES = {
    text: name
    for module in (calibration_fit, self_calibration)
    for name, text in vars(module).items()
    if isinstance(text, str)
}


@dataclass(frozen=True, eq=False)
class Shot:
    capture: Capture
    pixels: list[Array]
    """Of the target."""
    range: float


def dive(rig: Rig, seconds: float, **settings: float) -> Iterator[Shot]:
    """To 0.5 m at 5 frames a second, by a pilot who knows the truth. A head opens its slide and toes in."""
    simulator = Simulator(rig, SimSettings().updated({"rate": 5.0, **settings}))
    for _ in range(round(seconds * simulator.settings.rate)):
        moment, target = simulator.step(), simulator.truth
        joints = np.mean([sample for _, sample in moment.joint_samples[-2:]], axis=0) if rig.head else None
        pixels = [rig.camera(eye, joints).project(target) for eye in EYES]
        capture = Capture(moment.frames, {} if joints is None else dict.fromkeys(EYES, joints))
        yield Shot(capture, pixels, float(np.linalg.norm(target)))
        simulator.vehicle.command(steer(target, rig, 0.5))
        if simulator.servos:
            slide = min(0.19, 0.3 * np.linalg.norm(target))
            tilts, pans = zip(*(tilt_and_pan(target - (x, 0, 0)) for x in (-slide, slide)), strict=True)
            simulator.servos.command(np.array([tilts[0], slide, *np.multiply(pans, 1.34)]))


def changed(rig: Rig, change: Callable[[Eye], Eye], eyes: Iterable[str] = EYES) -> Rig:
    return replace(rig, eyes={**rig.eyes, **{eye: change(rig.eyes[eye]) for eye in eyes}})


def rescaled(rig: Rig, focal: float, centre: float = 1.0, eyes: Iterable[str] = EYES) -> Rig:
    def change(eye: Eye) -> Eye:
        matrix = eye.lens.matrix * [[focal, 1, centre], [1, focal, centre], [1, 1, 1]]
        return replace(eye, lens=Lens(matrix, eye.lens.size, eye.lens.distortion))

    return changed(rig, change, eyes)


def moved(
    rig: Rig, degrees: Sequence[float], shift: Sequence[float] = (0, 0, 0), eyes: Iterable[str] = ("right",)
) -> Rig:
    motion = make_pose(cv2.Rodrigues(np.radians(degrees, dtype=float))[0], shift)
    return changed(rig, lambda eye: replace(eye, pose=eye.pose @ motion), eyes)


def in_air(rig: Rig) -> Rig:
    return changed(rig, lambda eye: replace(eye, housing=None))


def with_water_lenses(rig: Rig, keeps_aspect: bool = False) -> Rig:
    """Each lens is what OpenCV makes of its rays in the water. The housing stays."""

    def change(eye: Eye) -> Eye:
        pixels = np.mgrid[20:620:16j, 20:460:12j].reshape(2, -1).T
        rays = Camera(eye.lens, eye.housing).unproject(pixels)[1]
        flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_K3 | cv2.CALIB_FIX_PRINCIPAL_POINT
        flags |= cv2.CALIB_ZERO_TANGENT_DIST | cv2.CALIB_FIX_ASPECT_RATIO * keeps_aspect
        # Points at two depths, since one plane does not fix a focal length.
        points = (rays * (1 + np.arange(len(rays))[:, None] % 2)).astype(np.float32)
        views, size = ([points], [pixels.astype(np.float32)]), eye.lens.size
        _, matrix, distortion, _, _ = cv2.calibrateCamera(
            *views, size, eye.lens.matrix.copy(), None, flags=flags
        )
        return replace(eye, lens=Lens(matrix, size, distortion))

    return changed(rig, change)


def rectified(rig: Rig, capture: Capture) -> tuple[Rig, Capture]:
    """By OpenCV, which knows nothing of a housing."""
    cameras = [rig.camera(eye) for eye in EYES]
    pose, size = invert_pose(cameras[1].pose) @ cameras[0].pose, cameras[0].lens.size
    lenses = [(camera.lens.matrix, camera.lens.distortion) for camera in cameras]
    found = cv2.stereoRectify(*lenses[0], *lenses[1], size, pose[:3, :3].copy(), pose[:3, 3:].copy(), alpha=0)
    eyes, frames = {}, {}
    for at, eye in enumerate(EYES):
        maps = cv2.initUndistortRectifyMap(*lenses[at], found[at], found[2 + at], size, cv2.CV_32FC1)
        frames[eye] = Frame(capture.stamp_ns, cv2.remap(capture.frames[eye].image, *maps, cv2.INTER_LINEAR))
        lens = Lens(found[2 + at][:, :3], size, cropped=True)
        eyes[eye] = Eye(lens, pose=make_pose(found[0].T, cameras[at].position))
    return Rig(eyes), Capture(frames)


def swapped(capture: Capture) -> Capture:
    return replace(capture, frames=dict(zip(EYES, (capture.frames[eye] for eye in EYES[::-1]), strict=True)))


GOOD: dict[str, Callable[[Rig], Rig]] = {
    "Exact": lambda rig: rig,
    "Both focal lengths 1 % off": partial(rescaled, focal=1.01),
    "One focal length 1 % off": partial(rescaled, focal=0.99, eyes=["left"]),
    "Housing 3 mm off": partial(moved, degrees=(0, 0, 0), shift=(0, 0.002, 0.0022), eyes=EYES),
    "Left pan 0.3° off": partial(moved, degrees=(0, 0.3, 0), eyes=["left"]),
    "Turned 0.6° across, 0.4° of roll": partial(moved, degrees=(0.6, 0, 0.4)),
}
WRONG: dict[str, Callable[[Rig], Rig]] = {
    "Water lenses, and the housing": with_water_lenses,
    "The same, with square pixels": partial(with_water_lenses, keeps_aspect=True),
    "No housing": in_air,
    "K 5 % too small": partial(rescaled, focal=0.95, centre=0.95),
    "K 5 % too large": partial(rescaled, focal=1.05, centre=1.05),
    "One focal length 3 % off": partial(rescaled, focal=1.03, eyes=["right"]),
    "Both focal lengths 10 % off": partial(rescaled, focal=1.1),
}


def verdicts(rig: Rig, shots: Sequence[Shot]) -> Iterator[tuple[str, float, float]]:
    """For each shot: the cause of a refusal, or else the range's error as a share; and the residual."""
    calibration = SelfCalibration()
    for shot in shots:
        try:
            drift = calibration.update(rig, shot.capture, DriftSettings())
        except InputError:
            yield "The principal points", np.nan, np.nan
            continue
        cameras = [turned(rig, drift.turn).camera(eye, shot.capture.joints.get(eye)) for eye in EYES]
        error = np.linalg.norm(triangulate(cameras, shot.pixels).points) / shot.range - 1
        yield (NAMES[drift.problem], np.nan, np.nan) if drift.withholds_range else ("", error, drift.residual)


def row(rig: Rig, dives: Sequence[Sequence[Shot]]) -> list[str]:
    results = [list(verdicts(rig, shots)) for shots in dives]
    causes, errors, residuals = zip(*(result for each in results for result in each), strict=True)
    refused, ranged = Counter(filter(None, causes)), np.isfinite(errors)
    return [
        f"{sum(bool(each[0][0]) for each in results)} of {len(results)}",
        f"{refused.total()} of {len(causes)}",
        ", ".join(cause for cause, _ in refused.most_common()),
        f"{np.nanmax(np.abs(errors)):.1%}" if ranged.any() else "",
        f"{np.nanmedian(residuals):.2f}" if ranged.any() else "",
    ]


def spoilt(dives: Sequence[Sequence[Shot]], spoil: Callable[[Capture], Capture]) -> list[list[Shot]]:
    return [[replace(shot, capture=spoil(shot.capture)) for shot in shots] for shots in dives]


def rows(name: str) -> Iterator[list[str]]:
    rig = read_rig(name)
    dives = [list(dive(rig, 12, seed=seed, **{"fish.every": 1.6})) for seed in SEEDS]
    for label, change in {**GOOD, **WRONG}.items():
        yield [name, label, *row(change(rig), dives)]
    yield [name, "Swapped", *row(rig, spoilt(dives, swapped))]
    if not rig.head:
        plain = in_air(with_water_lenses(rig))
        yield [name, "Water lenses alone, as is usual", *row(plain, dives)]
        yield [name, "Rectified images", *row(plain, spoilt(dives, lambda each: rectified(plain, each)[1]))]
        yield [name, "A rectified calibration", *row(rectified(plain, dives[0][0].capture)[0], dives)]


def main() -> None:
    header = (
        "Rig",
        "Calibration",
        "First pairs refused",
        "Frames refused",
        "Cause",
        "Worst range",
        "Residual, px",
    )
    print_table(
        "Calibrations tested against the pictures", header, [*rows("flat_stereo"), *rows("paper_head")]
    )
