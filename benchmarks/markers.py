"""Coded markers beside OpenCV's ArUco: accuracy through the cylinder, flips and real pictures."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks import markers_scenes as scenes
from benchmarks.common import DATA, have_data, print_table
from benchmarks.markers_scenes import CLEAR, HAZY, LENS, MURKY, PANNED, SIZE, TAGS, Murk
from uvms_vision.arrays import Array, Image
from uvms_vision.io import open_source, read_image
from uvms_vision.io.marker_sets import read_dictionary
from uvms_vision.markers import Marker, MarkerFinder, MarkerSet
from uvms_vision.markers.dictionaries import Dictionary, named_dictionary
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import make_pose, transform, unit

_TRIALS = 200
_CORNERS = SIZE / 2 * np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)], float)
_ELLIPSOID = 12.59
"""Chi-square's 95 % for six numbers."""
_PHOTOGRAPHS = {"apriltag_nasa": TAGS, "opencv_aruco": "DICT_6X6_250", "ubiquity": "DICT_5X5_1000"}
_CLIP_STEP = 10

_Pinhole = tuple[Array, Array, Array]
"""The matrix, the distortion and rig_from_camera."""


def main() -> None:
    accuracy()
    flips()
    if have_data("Markers in real pictures"):
        real_pictures()


def accuracy() -> None:
    pinholes = {
        "ArUco, air": (LENS.matrix, np.zeros(5), PANNED.pose),
        "ArUco, fitted in water": _fitted_in_water(),
    }
    theirs, rows = scenes.opencv_dictionary(TAGS), []
    for murk in (CLEAR, HAZY, MURKY):
        rng, finder = np.random.default_rng(murk.flakes + 100), MarkerFinder(PANNED, TAGS, SIZE)
        errors: dict[str, list[tuple[float, float]]] = {name: [] for name in ("Ours", *pinholes)}
        held = []
        for number in range(_TRIALS):
            truth = scenes.random_pose(PANNED, rng)
            image = scenes.photograph(PANNED, scenes.tag(number), truth, murk, rng)
            for marker in finder.find(image):
                if marker.id == number and marker.pose is not None:
                    errors["Ours"].append(scenes.errors(marker.pose, truth))
                    held.append(scenes.chi_square(marker, truth) < _ELLIPSOID)
            if (corners := dict(scenes.opencv_detect(image, theirs)).get(number)) is not None:
                for name, pinhole in pinholes.items():
                    errors[name].append(scenes.errors(_aruco_pose(corners, pinhole), truth))
        for name, found in errors.items():
            medians = "{:.2f}°|{:.2f} mm".format(*np.median(found, axis=0)).split("|") if found else ["", ""]
            inside = f"{np.mean(held) * 100:.0f} %" if name == "Ours" else ""
            rows.append([murk, name, f"{100 * len(found) / _TRIALS:g} %", *medians, inside])
    header = ["Contrast, blur, noise, flakes", "", "Found", "Angle", "Position", "In the 95 % ellipsoid"]
    print_table(f"An 80 mm tag through the panned cylinder: medians of {_TRIALS}", header, rows)


def _fitted_in_water() -> _Pinhole:
    """The best that a pinhole can do: fitted to exact points, and given its true place in the rig."""
    rng = np.random.default_rng(0)
    origins, directions = PANNED.unproject(pixels := rng.uniform(0, LENS.size, (2000, 2)))
    points = origins + rng.uniform(0.15, 0.3, (len(pixels), 1)) * directions
    views, flags = ([points.astype(np.float32)], [pixels.astype(np.float32)]), cv2.CALIB_USE_INTRINSIC_GUESS
    _, matrix, distortion, (turn,), (shift,) = cv2.calibrateCamera(
        *views, LENS.size, LENS.matrix.copy(), None, flags=flags
    )
    return matrix, distortion, np.linalg.inv(make_pose(cv2.Rodrigues(turn)[0], shift.ravel()))


def _aruco_pose(corners: Array, pinhole: _Pinhole) -> Array:
    _, turn, shift = cv2.solvePnP(_CORNERS, corners, *pinhole[:2], flags=cv2.SOLVEPNP_IPPE_SQUARE)
    return pinhole[2] @ make_pose(cv2.Rodrigues(turn)[0], shift.ravel())


def flips() -> None:
    """The marker rocks through face on. A flip leans the wrong way, and is more than a degree off."""
    air, rows = Camera(LENS), []
    for camera, murk, distance in (
        (PANNED, CLEAR, 0.4),
        (PANNED, HAZY, 0.8),
        (air, CLEAR, 1.0),
        (PANNED, MURKY, 0.4),
    ):
        rng, finder = np.random.default_rng(1), MarkerFinder(camera, TAGS, SIZE)
        seen = []
        for frame in range(1000):
            lean = np.radians(10) * np.sin(frame / 12)
            truth = scenes.place(
                camera, np.array([300 + frame / 30, 230]), distance, lean, frame / 90, frame / 300
            )
            for marker in finder.find(scenes.photograph(camera, scenes.tag(7), truth, murk, rng)):
                if marker.pose is not None:
                    seen.append((marker.ambiguous, _is_flipped(camera, marker.pose, truth)))
        flagged, flipped = np.transpose(seen)
        scene = f"{'Cylinder' if camera.housing else 'Air'}, {distance} m"
        rows.append([scene, murk, len(seen), flagged.sum(), flipped.sum(), (flipped & ~flagged).sum()])
    header = ["Scene", "Water", "Poses", "Flagged", "Flips", "Unflagged flips"]
    print_table("1,000 frames within 10° of face on", header, rows)

    truth = scenes.place(air, LENS.matrix[:2, 2], 0.416, 0.0, 0.0, 0.0)
    (marker,) = MarkerFinder(air, TAGS, SIZE).find(
        scenes.photograph(air, scenes.tag(7), truth, Murk(0.8, 0.7, 0, 0), rng)
    )
    print(f"\nExactly face on, with no noise: {_summary(marker, truth)}")


def _summary(marker: Marker, truth: Array) -> str:
    finite = np.isfinite(marker.pose).all() and np.isfinite(marker.covariance).all()
    return (
        "no NaN, and {:.2f}° and {:.2f} mm off".format(*scenes.errors(marker.pose, truth))
        if finite
        else "NaN"
    )


def _is_flipped(camera: Camera, pose: Array, truth: Array) -> bool:
    sight = unit(camera.unproject(camera.project(transform(truth, np.zeros(3))))[1][0])
    leans = [np.cross(sight, one[:3, 2]) for one in (pose, truth)]
    return bool(leans[0] @ leans[1] < 0) and scenes.errors(pose, truth)[0] > 1


def photographs() -> Iterator[tuple[str, Image, Dictionary, cv2.aruco.Dictionary]]:
    """Each with its dictionary, as we and as OpenCV hold it."""
    for folder, name in _PHOTOGRAPHS.items():
        for path in sorted((DATA / "markers" / folder).glob("*.[jp][pn]g")):
            ours, theirs = named_dictionary(name), scenes.opencv_dictionary(name)
            if path.stem == "gboriginal":
                ours = read_dictionary(path.with_name("tutorial_dict.yml"))
                kind = getattr(cv2.aruco, "Dictionary", None) or cv2.aruco_Dictionary
                to_bytes = (
                    getattr(cv2.aruco, "Dictionary_getByteListFromBits", None) or kind.getByteListFromBits
                )
                theirs = scenes.opencv_dictionary("DICT_6X6_50")
                theirs.bytesList = np.concatenate([to_bytes(code.astype(np.uint8)) for code in ours.codes])
            yield path.name, read_image(path), ours, theirs


def real_pictures() -> None:
    rows = []
    for name, image, ours, theirs in photographs():
        rows.append(
            [
                name,
                len(MarkerFinder(markers=MarkerSet(ours)).find(image)),
                len(scenes.opencv_detect(image, theirs)),
            ]
        )
    print_table("Markers found in real photographs", ["Photograph", "Ours", "OpenCV"], rows)

    names = (
        TAGS,
        "DICT_6X6_250",
        "DICT_5X5_1000",
        "DICT_4X4_1000",
        "DICT_APRILTAG_16h5",
        "DICT_ARUCO_ORIGINAL",
    )
    counts, frames = np.zeros((len(names), 2), int), 0
    for path in sorted((DATA / "clips").glob("*.mp4")):
        for number, frame in open_source(path).numbered():
            if number % _CLIP_STEP == 0:
                frames += 1
                for row, name in zip(counts, names, strict=True):
                    found = scenes.opencv_detect(frame.image, scenes.opencv_dictionary(name))
                    row += len(MarkerFinder(dictionary=name).find(frame.image)), len(found)
    rows = [[name, *row] for name, row in zip(names, counts, strict=True)]
    print_table(f"False markers in {frames} frames of the real clips", ["Dictionary", "Ours", "OpenCV"], rows)
