"""For one camera: how wide the target looks, from how the patch around its point has grown."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import box_around, centre_of
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import unit
from uvms_vision.ranging.point_tracker import Point
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.rig import Rig

_BOX_SIGMA = 1.0  # pixels, of the width of a box that was drawn with care
_MODEL_SIGMA = 0.005
"""For what a flat patch leaves out: relief, and light that moves."""
_LEAST_LOOK_DOWN, _SURELY_SEABED = 0.1, 0.5  # sines
_FORESHORTENING_SIGMA, _ATTITUDE_SIGMA = 0.02, 0.3
"""Shares of a change of shape, and of the difference that the target's first attitude would make."""
_HEIGHT, _HEIGHT_SIGMA, _FLATTEST = 0.06, 0.055, 0.4
"""In widths: a target's height, and the doubt along the line of sight. Then the least sine of that line."""
_STEPS = np.array([[0.0, 0.0], [0.5, 0.0], [-0.5, 0.0], [0.0, 0.5], [0.0, -0.5]])


def with_width(sighting: Sighting, point: Point, first: View, rig: Rig) -> Sighting:
    """Give the box its measured width. `first` is the view that the pilot boxed."""
    view = sighting.lead
    assert view.box
    assert first.box
    camera = view.camera(rig)
    first_camera = (first if first.joints is not None else view).camera(rig)
    centre, first_width = centre_of(first.box), first.box[2]
    middle, left, right = first_camera.unproject(centre + np.outer([0, -0.5, 0.5], [first_width, 0]))[1]
    # Off the axis, a flat target that faces the camera is foreshortened and a round one is not.
    aside = -math.log(math.cos(math.asin(middle @ first_camera.pose[:3, 0]))) / 2
    angle = math.dist(right / (right @ middle), left / (left @ middle)) * math.exp(aside)

    now = angles_per_pixel(camera, point.pixel)
    stretch = now @ point.warp @ np.linalg.inv(angles_per_pixel(first_camera, centre))
    down = -rig.vehicle_from_rig[2, :3]
    zoom, zoom_sigma = _zoom(stretch, down @ middle, down @ camera.unproject(point.pixel)[1][0])
    # The width is the outline's, and the point of a target that lies on the seabed stands in front of that.
    # The flatter its box, the more the view grazes it, and the sooner the ray meets it.
    lying, sine = _on_seabed(down @ middle) * zoom * angle, np.clip(first.box[3] / first_width, _FLATTEST, 1)
    width = zoom * angle / max(1 - lying * _HEIGHT / sine, 0.5) / math.hypot(*now[:, 0])
    share = math.hypot(
        _BOX_SIGMA / first_width, aside, point.scale_sigma, zoom_sigma, lying * _HEIGHT_SIGMA, _MODEL_SIGMA
    )
    box = box_around(centre_of(view.box), np.array([width, view.box[3]]))
    return replace(
        sighting,
        views=(replace(view, box=box),),
        pixel_covariance=point.covariance,
        width_sigma=share * width,
    )


def angles_per_pixel(camera: Camera, pixel: Array) -> Array:
    """2x2: from a step in the image to the angles in the water, to the right and down."""
    ahead, right, left, below, above = camera.unproject(pixel + _STEPS)[1]
    across = unit(np.array([1.0, 0.0, 0.0]) - ahead[0] * ahead)
    return np.array([across, np.cross(ahead, across)]) @ np.column_stack([right - left, below - above])


def _on_seabed(down: float) -> float:
    """The chance that a target lies there, by the sine of the look down."""
    return min(max(down / _SURELY_SEABED, 0.0), 1.0)


def _zoom(stretch: Array, down_before: float, down_now: float) -> tuple[float, float]:
    """How much nearer a patch has come that is stretched so, and its standard deviation as a share of that.

    A plane that turns shrinks one way only, so the larger stretch of its face-on view is the zoom. How it was
    foreshortened at first is not known. It may have faced the camera, as far as the sines of the look down
    allow; or it lay on the seabed, which is the likelier the more the camera looks down.
    """
    is_steeper = down_now > down_before > _LEAST_LOOK_DOWN
    heights = (down_before / down_now) ** 2 if is_steeper else 1.0, max(down_before, 0.0)
    facing, lying = (math.log(np.linalg.norm(stretch * (1, height), 2)) for height in heights)
    chance = _on_seabed(down_before)
    turn_sigma = _FORESHORTENING_SIGMA * math.log(np.linalg.cond(stretch))
    sigma = math.hypot(_ATTITUDE_SIGMA * math.sqrt(chance) * (facing - lying), turn_sigma)
    return math.exp(facing + chance * (lying - facing)), sigma
