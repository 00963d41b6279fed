"""Pictures of a marker at a known pose, for the benchmarks and the tests.

The marker is drawn by OpenCV and each pixel is traced on its own, so only the camera model is shared with
the finder.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from transforms3d.axangles import axangle2mat

from uvms_vision.arrays import Array, Image
from uvms_vision.markers import Marker
from uvms_vision.optics import Camera, Cylinder, Lens
from uvms_vision.optics.geometry import invert_pose, make_pose, perpendiculars, transform
from uvms_vision.rig.kinematics import pan_rotation, tilt_rotation

TAGS = "DICT_APRILTAG_36h11"
SIZE = 0.08
LENS = Lens([[520, 0, 319.5], [0, 520, 239.5], [0, 0, 1]], (640, 480))
PANNED = Camera(
    LENS,
    Cylinder(radius=0.15, thickness=0.01, n_wall=1.49, n_water=1.339),
    make_pose(tilt_rotation(np.radians(11)) @ pan_rotation(np.radians(14)), (-0.034, 0, 0)),
)


@dataclass(frozen=True)
class Murk:
    contrast: float
    blur: float
    noise: float
    flakes: int

    def __str__(self) -> str:
        return f"{self.contrast * 100:g} %, {self.blur:g} px, {self.noise:g} levels, {self.flakes}"

    def spoil(self, shades: Array, rng: np.random.Generator) -> Image:
        """From shades between 0 and 1. Half the flakes are blurred with the scene, and half stay sharp."""
        image = (120 + 255 * self.contrast * (shades - 0.5)).astype(np.float32)
        self._snow(image, rng)
        image = cv2.GaussianBlur(image, (0, 0), self.blur)
        self._snow(image, rng)
        image += self.noise * rng.standard_normal(image.shape, np.float32)
        return image.round().clip(0, 255).astype(np.uint8)

    def _snow(self, image: Array, rng: np.random.Generator) -> None:
        flakes = rng.integers((0, 0, 1, 170), (*image.shape[::-1], 4, 256), (self.flakes // 2, 4))
        for x, y, radius, level in flakes.tolist():
            cv2.circle(image, (x, y), radius, level, -1)


CLEAR, HAZY, MURKY = Murk(0.8, 0.7, 2, 0), Murk(0.25, 1.5, 3, 150), Murk(0.08, 2.2, 4, 400)


def opencv_dictionary(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))


def opencv_detect(image: Image, dictionary: cv2.aruco.Dictionary) -> list[tuple[int, Array]]:
    """The ids and corners that OpenCV finds on its stock settings."""
    if hasattr(cv2.aruco, "ArucoDetector"):
        corners, ids, _ = cv2.aruco.ArucoDetector(dictionary).detectMarkers(image)
    else:
        corners, ids, _ = cv2.aruco.detectMarkers(image, dictionary)
    return [(int(np.ravel(ids)[index]), quad.reshape(4, 2)) for index, quad in enumerate(corners)]


def tag(number: int, name: str = TAGS) -> Array:
    """A marker's cells, 1 for white, inside one ring of white."""
    dictionary = opencv_dictionary(name)
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker
    return np.pad(draw(dictionary, number, dictionary.markerSize + 2) / 255, 1, constant_values=1)


def place(camera: Camera, pixel: Array, distance: float, lean: float, heading: float, spin: float) -> Array:
    """A pose on a pixel's ray, `distance` from the lens, that leans from the line of sight."""
    (origin,), (sight,) = camera.unproject(pixel)
    x, y = perpendiculars(sight)
    rotation = np.column_stack([x, np.cross(-sight, x), -sight]) @ axangle2mat((0, 0, 1), spin)
    rotation = axangle2mat(np.cos(heading) * x + np.sin(heading) * y, lean) @ rotation
    return make_pose(rotation, origin + (distance - np.linalg.norm(origin - camera.position)) * sight)


def random_pose(
    camera: Camera,
    rng: np.random.Generator,
    distances: tuple[float, float] = (0.3, 0.45),
    leans: tuple[float, float] = (15, 45),
) -> Array:
    pixel = np.multiply(camera.lens.size, rng.uniform(0.35, 0.65, 2))
    angles = np.radians(rng.uniform(*leans)), *rng.uniform(0, 2 * np.pi, 2)
    return place(camera, pixel, rng.uniform(*distances), *angles)


def backdrop(camera: Camera, rng: np.random.Generator) -> Array:
    """Mottled, like a seabed."""
    return cv2.resize(rng.uniform(0.25, 0.65, (24, 32)), camera.lens.size, interpolation=cv2.INTER_CUBIC)


def paint(shades: Array, camera: Camera, cells: Array, pose: Array, size: Array | float = SIZE) -> Array:
    """Paint `cells`, whose part inside the outer ring is `size` across, with each pixel's exact cover."""
    cell = np.multiply(size, (1, -1)) / np.subtract(cells.shape[::-1], 2)
    half = np.array(cells.shape[::-1]) / 2
    around = np.dstack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2)).reshape(-1, 2) * half * cell
    rim = camera.project(transform(pose, np.pad(around, ((0, 0), (0, 1)))))
    (left, top), (right, bottom) = np.clip([rim.min(0) - 4, rim.max(0) + 4], 0, camera.lens.size).astype(int)
    origins, directions = camera.unproject(np.dstack(np.meshgrid(range(left, right), range(top, bottom))))
    origins, directions = transform(invert_pose(pose), origins), directions @ pose[:3, :3]
    hits = (origins - directions * origins[:, 2:] / directions[:, 2:])[:, :2] / cell + half
    covers = []
    for along, count in zip(hits.T.reshape(2, bottom - top, -1), cells.shape[::-1], strict=True):
        footprint = np.hypot(*np.gradient(along))[..., None]
        covers.append(-np.diff(((along[..., None] - np.arange(count + 1)) / footprint + 0.5).clip(0, 1)))
    window = shades[top:bottom, left:right]
    window += ((covers[1] @ cells) * covers[0]).sum(-1) - window * covers[0].sum(-1) * covers[1].sum(-1)
    return shades


def photograph(
    camera: Camera,
    cells: Array,
    pose: Array,
    murk: Murk,
    rng: np.random.Generator,
    size: Array | float = SIZE,
) -> Image:
    return murk.spoil(paint(backdrop(camera, rng), camera, cells, pose, size), rng)


def errors(pose: Array, truth: Array) -> tuple[float, float]:
    """In degrees and millimetres."""
    way = _way(pose, truth)
    return float(np.degrees(np.linalg.norm(way[3:]))), float(1000 * np.linalg.norm(way[:3]))


def chi_square(marker: Marker, truth: Array) -> float:
    way = _way(marker.pose, truth)
    return float(way @ np.linalg.solve(marker.covariance, way))


def _way(pose: Array, truth: Array) -> Array:
    return np.append((pose - truth)[:3, 3], cv2.Rodrigues(pose[:3, :3] @ truth[:3, :3].T)[0])
