"""The paper's own pose of a plain rectangle, through any camera."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from uvms_vision.markers.outline import Outline
from uvms_vision.markers.pose.fit import Fit
from uvms_vision.markers.pose.vanishing_points import Placement, Sides, orient, place
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import make_pose, unit
from uvms_vision.optics.triangulation import nearest_point


def measure_rectangle(camera: Camera, outline: Outline, size: tuple[float, float], method: str) -> Placement:
    """Its pose is rig_from_marker.

    The method needs a pinhole. Behind a housing it takes the point that the rays pass nearest.
    """
    origins, directions = camera.unproject(outline.pixels)
    used = (outline.trust > 0) & np.isfinite(directions[:, 0])
    origins, directions = origins[used], directions[used]
    pinhole = make_pose(camera.pose[:3, :3], nearest_point(origins + directions, -directions))
    seen = directions @ pinhole[:3, :3]
    across, far = outline.across[used, 0] > 0, (outline.places * outline.across)[used].sum(axis=1) > 0.5
    members = (~across & ~far, across & far, ~across & far, across & ~far)
    sides = Sides.through([seen[side, :2] / seen[side, 2:] for side in members])
    placement = place(sides, orient(sides, method), size)
    return replace(placement, pose=pinhole @ placement.pose)


def with_placement(fit: Fit, placement: Placement) -> Fit:
    """The paper's pose for the fitted one. Its spread, and the way between the two, widen the covariance."""
    turn = cv2.Rodrigues(placement.pose[:3, :3] @ fit.pose[:3, :3].T)[0]
    way = np.append((placement.pose - fit.pose)[:3, 3], turn)
    spread = np.append(placement.spread * unit(placement.pose[:3, 3]), np.zeros(3))
    covariance = fit.covariance + np.outer(way, way) + np.outer(spread, spread)
    return replace(fit, pose=placement.pose, covariance=covariance)
