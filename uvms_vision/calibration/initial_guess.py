"""Rough poses for the boards and cameras, from which a fit can start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import cv2
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from uvms_vision.arrays import Array
from uvms_vision.calibration.reprojection import Corners
from uvms_vision.calibration.views import FEWEST_POINTS, Observation, View
from uvms_vision.optics.geometry import invert_pose, make_pose, perpendiculars, transform, unit
from uvms_vision.optics.triangulation import nearest_point
from uvms_vision.rig import Rig

_TRIMS = 4
_WILD = 4.0  # times the median error
_SYMMETRIES = [
    np.diag([x, y, x * y]) @ quarter_turn
    for quarter_turn in (np.eye(3), np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]))
    for x, y in product((1, -1), repeat=2)
]
"""The ways in which a detector can number the corners of a plain chessboard."""


def place_board(rig: Rig, eye: str, seen: Observation) -> Array | None:
    """rig_from_board, taking the rays in the water for those of a pinhole at the point nearest to them."""
    pose, housing = rig.rig_from_camera(eye, seen.joints), rig.eyes[eye].housing
    origins, directions = pose[:3, 3], rig.lens(eye).unproject(seen.pixels) @ pose[:3, :3].T
    if housing:
        origins, directions = housing.trace(origins, directions)
    kept = np.isfinite(directions[:, 0])
    if kept.sum() < FEWEST_POINTS:
        return None
    pinhole = nearest_point(origins[kept], -directions[kept]) if housing else origins
    ahead = unit(directions[kept].mean(axis=0))
    right = perpendiculars(ahead)[0]
    axes = np.column_stack([right, np.cross(ahead, right), ahead])
    local = directions[kept] @ axes
    pinhole_from_board = _pose_without_outliers(seen.points[kept], local[:, :2] / local[:, 2:])
    if pinhole_from_board is None:
        return None
    return make_pose(axes, pinhole if np.isfinite(pinhole).all() else pose[:3, 3]) @ pinhole_from_board


def _pose_without_outliers(points: Array, ideal: Array) -> Array | None:
    """One wild corner is enough to tilt a small board the wrong way, and no later step would undo that."""
    # The solver's thresholds expect a target about a unit across, near its own origin.
    middle, size = points.mean(axis=0), points.std(axis=0).max()
    pose, kept = None, np.ones(len(points), bool)
    for _ in range(_TRIMS):
        try:
            found, turn, shift = cv2.solvePnP(
                (points[kept] - middle) / size, ideal[kept], np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP
            )
        except cv2.error:
            break
        if not found:
            break
        pose = make_pose(cv2.Rodrigues(turn)[0], size * shift.ravel()) @ make_pose(translation=-middle)
        placed = transform(pose, points)
        errors = np.hypot(*(placed[:, :2] / placed[:, 2:] - ideal).T)
        before, kept = kept, errors <= _WILD * np.median(errors)
        if (kept == before).all() or kept.sum() < 2 * FEWEST_POINTS:
            break
    return pose


def place_boards(rig: Rig, corners: Corners, surveyed: bool = False) -> Array:
    """(views, 4, 4), about each view's middle; NaN for one that cannot be placed."""
    boards = np.tile(np.eye(4), (len(corners.views), 1, 1))
    for board, view in zip(boards, () if surveyed else corners.views, strict=False):
        fullest_first = sorted(view.eyes.items(), key=lambda item: -len(item[1].points))
        poses = (place_board(rig, eye, seen) for eye, seen in fullest_first)
        board[:] = next((pose for pose in poses if pose is not None), np.nan)
    return boards @ np.array([make_pose(translation=centre) for centre in corners.centres])


def numbered_alike(rig: Rig, view: View) -> View:
    """A chessboard looks the same upside down, so the two eyes may have counted from opposite corners."""
    if len(view.eyes) < 2:
        return view
    seen = view.eyes["right"]
    left, right = (place_board(rig, eye, view.eyes[eye]) for eye in ("left", "right"))
    if left is None or right is None:
        return view
    middle, tree = seen.points.mean(axis=0), KDTree(seen.points)
    for symmetry in sorted(_SYMMETRIES, key=lambda s: -np.trace(right[:3, :3].T @ left[:3, :3] @ s)):
        distances, order = tree.query(middle + (seen.points - middle) @ symmetry.T)
        if distances.max() < 1e-4 * seen.points.std(axis=0).max():
            break
    return replace(view, eyes={**view.eyes, "right": replace(seen, points=seen.points[order])})


def place_cameras(rig: Rig, views: Sequence[View], surveyed: bool) -> dict[str, Array]:
    """rig_from_camera, for the cameras that the views place: the right one, or with surveyed points, both."""
    poses = {}
    for eye in () if rig.head else rig.eyes if surveyed else set(rig.eyes) - {"left"}:
        corrections = []
        for view in views:
            if eye in view.eyes and view.eyes[eye].fixes_a_pose and (surveyed or "left" in view.eyes):
                should_be = np.eye(4) if surveyed else place_board(rig, "left", view.eyes["left"])
                seems = place_board(rig, eye, view.eyes[eye])
                if should_be is not None and seems is not None:
                    corrections.append((should_be @ invert_pose(seems), should_be, view.eyes[eye]))
        if corrections:
            poses[eye] = _typical(corrections) @ rig.eyes[eye].pose
    return poses


def _typical(corrections: Sequence[tuple[Array, Array, Observation]]) -> Array:
    """The median turn, with the median shift that it leaves at the boards, where they are best known."""
    turns = Rotation.from_matrix([correction[:3, :3] for correction, _, _ in corrections])
    rotation = Rotation.from_rotvec(np.median(turns.as_rotvec(), axis=0)).as_matrix()
    shifts = []
    for correction, rig_from_board, seen in corrections:
        middle = transform(rig_from_board, seen.points.mean(axis=0))
        shifts.append(middle - rotation @ transform(invert_pose(correction), middle))
    return make_pose(rotation, np.median(shifts, axis=0))
