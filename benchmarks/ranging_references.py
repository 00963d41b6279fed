"""Ranging against answers that owe nothing to our simulator: a paper's table, and a real stereo rig."""

from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import brentq

from uvms_vision.arrays import Array
from uvms_vision.optics import Camera, Cylinder, FlatPort, Lens, triangulate
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging import uncorrected_point
from uvms_vision.rig.kinematics import pan_rotation

NISHIDA_APPARENT = {1.0: 0.779, 5.0: 3.786, 10.0: 7.537}
"""For each true range in metres, what Nishida, Sagara and Takemura get with no correction."""

_NORMALISED = Lens(np.eye(3), (2, 2))


def nishida_ranges(true_range: float) -> tuple[float, float]:
    """The apparent and corrected range of a point straight ahead, with both cameras panned onto it.

    The pan comes from Snell's law alone, not from our camera model: level with its axis, a tube is a slab.
    """
    layers = ((0.15, 1.0), (0.01, 1.49), (true_range - 0.16, 1.333))

    def sideways(pan: float) -> float:
        return sum(depth * np.tan(np.arcsin(np.sin(pan) / index)) for depth, index in layers)

    pan = brentq(lambda angle: sideways(angle) - 0.19, 0.0, 1.0, xtol=1e-14)
    tube = Cylinder(radius=0.15, thickness=0.01, n_wall=1.49, n_water=1.333)
    cameras = [
        Camera(_NORMALISED, tube, make_pose(pan_rotation(-side * pan), (side * 0.19, 0, 0)))
        for side in (-1, 1)
    ]
    centres = [np.zeros(2)] * 2
    return uncorrected_point(cameras, centres)[2], triangulate(cameras, centres).points[0, 2]


def fbus_distances(data: Path, refraction: bool = True) -> Array:
    """From our position of the marker's first corner to the FBUS-EKF authors', in metres, for each frame."""
    folder = data / "refraction" / "fbus_flat_stereo"
    config = yaml.safe_load((folder / "config" / "camerainfo1.yml").read_text(encoding="utf-8"))
    left, right = (np.array(config[f"{eye} Camera param"]["TSC"]) for eye in ("Left", "Right"))
    rotation = left[:3, :3] @ right[:3, :3].T
    cameras = []
    for pose in (make_pose(), make_pose(rotation, left[:3, 3] - rotation @ right[:3, 3])):
        normal = pose[:3, 2]
        gap = normal @ pose[:3, 3] + 0.002
        port = FlatPort(normal=normal, distance=gap, thickness=0.02, n_wall=1.49, n_water=1.32)
        cameras.append(Camera(_NORMALISED, port if refraction else None, pose))
    corners = np.loadtxt(folder / "water" / "corners.txt")
    theirs = np.loadtxt(folder / "water" / "image.txt")[:, 2:5] * (-1, -1, 1)
    ours = triangulate(cameras, [corners[:, 2:4], corners[:, 10:12]], pixel_sigma=0.002).points
    return np.linalg.norm(ours - theirs, axis=1)
