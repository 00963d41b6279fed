"""How wide the target looks, measured against its first view so that no error adds up.

The tracker only says where to look. A later view stands in for the first while that cannot be recognised.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import Box, box_around, centre_of
from uvms_vision.optics import Camera
from uvms_vision.ranging.key_view import MARGIN, Fit, KeyView
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.ranging.square_view import Gaze, pixel_angle, texture
from uvms_vision.rig import Rig

_HALF_SIDES = (6, 26)  # cells
_FOUND, _CLEAR = 0.6, 0.8
"""Correlations with a key view."""
_WORST_FIT = 0.03
_ZOOMS = (1.0, 1.12, 0.89)
"""Tried in turn about the size that the tracker's box suggests, once the last size has failed."""
_BOX_SIGMA = 1.0  # pixels, of the width of a box that was drawn with care
_MODEL_SIGMA = 0.005
"""For what a flat patch leaves out: relief, and light that moves."""
_LEAST_LOOK_DOWN = 0.1  # rad
_RELIEF = 0.2
"""Times the sine of the look down: how much taller an uneven seabed may look as the camera nears it."""
_FORESHORTENING_SIGMA, _TURN_SIGMA = 0.05, 0.25
"""Shares of a change of shape: of any, and of one that a steeper look does not explain."""


class SizeMeter:
    def __init__(self) -> None:
        self._target_id = 0
        self._first: tuple[Image, View] | None = None
        self._target: _Target | None = None

    def measure(self, image: Image, sighting: Sighting, rig: Rig) -> Sighting:
        """Give the box its measured width, or say in `mismatch` why not. It must see the first frame."""
        view = sighting.lead
        if self._first is None or sighting.target_id != self._target_id:
            self._target_id, self._first, self._target = sighting.target_id, (image, view), None
        if sighting.state != "tracking" or view.box is None or view.pixel is None:
            return sighting
        try:
            camera = view.camera(rig)
        except InputError:
            return sighting  # Ranging names the missing lens or joint.
        try:
            if self._target is None:
                first_image, first = self._first
                joints = view.joints if first.joints is None else first.joints
                self._target = _Target(first_image, replace(first, joints=joints), rig)
            width, sigma = self._target.measure(image, camera, view.pixel, view.box)
        except InputError as error:
            return replace(sighting, mismatch=str(error))
        width /= pixel_angle(camera, view.pixel)
        box = box_around(centre_of(view.box), np.array([width, view.box[3]]))
        return replace(sighting, views=(replace(view, box=box),), width_sigma=sigma * width)


class _Target:
    def __init__(self, image: Image, view: View, rig: Rig) -> None:
        assert view.box
        camera, centre, size = view.camera(rig), centre_of(view.box), np.array(view.box[2:])
        edges = np.array([[0, 0], [-size[0], 0], [size[0], 0]]) / 2
        middle, left, right = camera.unproject(centre + edges)[1]
        width = float(np.linalg.norm(right / (right @ middle) - left / (left @ middle)))
        cell = max(math.sqrt(size.prod()) / 2 / _HALF_SIDES[1], 1.0)
        self._halves = np.clip(size / 2 / cell, _HALF_SIDES[0], 2 * _HALF_SIDES[1]).astype(int) + MARGIN
        self._gaze = self._first_gaze = Gaze(middle, np.eye(2) * cell * width / size[0])
        # Off the axis, a flat target that faces the camera is foreshortened and a round one is not.
        aside = -math.log(math.cos(math.asin(middle @ camera.pose[:3, 0]))) / 2
        self._width, self._sigma = width * math.exp(aside), math.hypot(_BOX_SIGMA / size[0], aside)
        self._first = self._stand_in = KeyView(*texture(image, camera, self._gaze, self._halves))
        self._stand_in_sigma, self._box_side = 0.0, math.sqrt(size.prod())
        self._offset = np.zeros(2)
        """Cells from the tracker's point to the middle."""
        self._down = -rig.vehicle_from_rig[2, :3]

    def measure(self, image: Image, camera: Camera, pixel: Array, box: Box) -> tuple[float, float]:
        """The width over the distance, and its deviation as a share of it."""
        tracked, side = camera.unproject(pixel)[1][0], math.sqrt(box[2] * box[3])
        start = Gaze(tracked, self._gaze.warp).towards(self._offset)
        for zoom in (1.0, *(side / self._box_side * zoom for zoom in _ZOOMS)):
            if (sigma := self._align(image, camera, Gaze(start, zoom * self._gaze.warp))) is not None:
                self._box_side = side
                self._offset = -np.linalg.solve(self._gaze.warp, self._gaze.axes @ tracked)
                scale, shape_sigma = self._scale()
                return scale * self._width, math.hypot(sigma, shape_sigma, self._sigma, _MODEL_SIGMA)
        raise InputError("the target's size cannot be measured: it is bland, hidden or changed")

    def _align(self, image: Image, camera: Camera, gaze: Gaze) -> float | None:
        """Move the gaze onto the target, and return the deviation of its scale."""
        seen = texture(image, camera, gaze, self._halves)
        if fit := _good(self._first.fit(*seen)):
            sigma, is_worth_keeping = fit.sigma, fit.correlation >= _FOUND + 0.05
        elif fit := _good(self._stand_in.fit(*seen)):
            sigma, is_worth_keeping = math.hypot(fit.sigma, self._stand_in_sigma), fit.correlation < _CLEAR
        else:
            return None
        self._gaze = gaze.moved(fit.change)
        if is_worth_keeping:
            self._stand_in = KeyView(*texture(image, camera, self._gaze, self._halves))
            self._stand_in_sigma = math.hypot(sigma, _MODEL_SIGMA)
        return sigma

    def _scale(self) -> tuple[float, float]:
        """A target that turns away shrinks one way only, so the larger stretch tells its range.

        But one on the seabed grows taller as the camera comes over it, and then its width does.
        """
        stretch = self._gaze.warp / self._first_gaze.warp[0, 0]
        most, least = np.log(np.linalg.svd(stretch, compute_uv=False))
        taller = most - math.log(math.hypot(*stretch[:, 0]))
        before, now = (gaze.direction @ self._down for gaze in (self._first_gaze, self._gaze))
        steeper = math.log(now / before) if now > before > _LEAST_LOOK_DOWN else 0.0
        explained = min(taller, 2 * steeper)  # The seabed may slope.
        sigma = math.hypot(_FORESHORTENING_SIGMA * (most - least), _TURN_SIGMA * (taller - explained))
        relief = min(taller - explained, _RELIEF * before) if before > _LEAST_LOOK_DOWN else 0.0
        return math.exp(most - explained - relief), sigma


def _good(fit: Fit | None) -> Fit | None:
    return fit if fit and fit.correlation >= _FOUND and fit.sigma <= _WORST_FIT else None
