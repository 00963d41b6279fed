"""Projects every corner of every view at once, and finds how those pixels move with each unknown.

A corner's pixel is the one whose ray passes through it. The measured pixel is a close start for Newton's
method, and the derivatives follow from how rays miss their corners, with no further projection.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.model import Model
from uvms_vision.calibration.views import View
from uvms_vision.optics import Cylinder
from uvms_vision.optics.geometry import cross_matrices, dot
from uvms_vision.rig import Rig

_NEWTON_STEPS = 12
_LAST_STEP = 1e-2  # px; the error left after a step this short is about a millionth of a pixel
_PIXEL_PROBES = 1e-3 * np.array([[[0.0, 0.0]], [[1.0, 0.0]], [[0.0, 1.0]]])
_PROBE = 1e-5
"""Of a parameter's tolerance, or of a radian or metre for a joint."""


class Corners:
    """The points of all views as rows, one eye's after the other's."""

    def __init__(self, views: Sequence[View]) -> None:
        self.views = views
        self.centres = np.array([np.vstack([s.points for s in v.eyes.values()]).mean(axis=0) for v in views])
        self.pictures = {
            eye: [(number, view.eyes[eye]) for number, view in enumerate(views) if eye in view.eyes]
            for eye in sorted({eye for view in views for eye in view.eyes})
        }
        pictures = [picture for of_eye in self.pictures.values() for picture in of_eye]
        self.view = np.concatenate([np.full(len(seen.points), number) for number, seen in pictures])
        self.pixels = np.vstack([seen.pixels for _, seen in pictures])
        self.points = np.vstack([seen.points for _, seen in pictures]) - self.centres[self.view]
        """Measured from the middle of their view, about which a board turns."""
        ends = np.cumsum([0, *(sum(len(s.points) for _, s in of_eye) for of_eye in self.pictures.values())])
        self.rows = {eye: slice(ends[i], ends[i + 1]) for i, eye in enumerate(self.pictures)}

    def __len__(self) -> int:
        return len(self.view)


@dataclass(frozen=True, eq=False)
class State:
    """Every unknown of a fit."""

    values: Array
    """The model's parameters."""
    boards: Array
    """(views, 4, 4): rig_from_board."""
    slips: Array
    """(views, 4): what the head's encoders were wrong by in each view; (views, 0) with no head."""


class Reprojection:
    """`pixels` and `errors` are (corners, 2), and NaN where no ray arrives."""

    @np.errstate(all="ignore")
    def __init__(self, model: Model, corners: Corners, state: State) -> None:
        self._model, self._corners, self._state = model, corners, state
        self._rig = model.rig_at(state.values)
        boards = state.boards[corners.view]
        self._arms = np.einsum("nij,nj->ni", boards[:, :3, :3], corners.points)
        self._points = self._arms + boards[:, :3, 3]
        self.pixels = corners.pixels.copy()
        self._by_point = np.empty((len(corners), 2, 3))
        for eye in corners.rows:
            self._project(eye)
        self.errors = self.pixels - corners.pixels

    @np.errstate(all="ignore")
    def derivatives(self, columns: Array) -> tuple[Array, Array]:
        """Of the pixels: by these parameters, and by each view's own shift, turn and slips."""
        model, state = self._model, self._state
        probes = _PROBE * model.tolerances
        rigs = [model.rig_at(state.values + probes * (np.arange(len(probes)) == j)) for j in columns]
        slips = state.slips + _PROBE * np.eye(state.slips.shape[1])[:, None]
        moves = np.zeros((len(self._corners), 3, len(columns) + len(slips)))
        for eye, rows in self._corners.rows.items():
            lens, pixels = self._rig.lens(eye), self.pixels[rows]
            looks = lens.unproject(pixels)
            misses = self._misses(self._rig, eye, state.slips, looks)
            for place, (column, rig) in enumerate(zip(columns, rigs, strict=True)):
                if eye in model.eyes[column]:
                    own = looks if rig.lens(eye) is lens else rig.lens(eye).unproject(pixels)
                    moves[rows, :, place] = (self._misses(rig, eye, state.slips, own) - misses) / probes[
                        column
                    ]
            for place, slip in enumerate(slips, len(columns)):
                moves[rows, :, place] = (self._misses(self._rig, eye, slip, looks) - misses) / _PROBE
        by_parameter, by_slip = np.split(self._by_point @ moves, [len(columns)], axis=2)
        by_turn = self._by_point @ cross_matrices(-self._arms)
        return by_parameter, np.concatenate([self._by_point, by_turn, by_slip], axis=2)

    def _project(self, eye: str) -> None:
        rows, lens = self._corners.rows[eye], self._rig.lens(eye)
        for _ in range(_NEWTON_STEPS):
            looks = lens.unproject(self.pixels[rows] + _PIXEL_PROBES).reshape(3, -1, 3)
            miss, *probed = self._misses(self._rig, eye, self._state.slips, looks)
            by_u, by_v = (miss - probed) / _PIXEL_PROBES.max()
            uu, uv, vv = dot(by_u, by_u), dot(by_u, by_v), dot(by_v, by_v)
            inverse = np.stack([vv * by_u - uv * by_v, uu * by_v - uv * by_u], axis=1)
            self._by_point[rows] = inverse / (uu * vv - uv**2)[:, None]
            step = np.einsum("nij,nj->ni", self._by_point[rows], miss)
            self.pixels[rows] += step
            if not (np.abs(step) > _LAST_STEP).any():
                break
        self.pixels[rows][~(np.abs(step) <= _LAST_STEP).all(axis=1)] = np.nan

    def _misses(self, rig: Rig, eye: str, slips: Array, looks: Array) -> Array:
        """From each ray to its corner, at right angles. `looks` are directions in the camera's frame."""
        if rig.head:
            pictures = self._corners.pictures[eye]
            poses = np.array([rig.rig_from_camera(eye, seen.joints + slips[view]) for view, seen in pictures])
            poses = poses.repeat([len(seen.points) for _, seen in pictures], axis=0)
            origins, directions = poses[:, :3, 3], np.einsum("nij,...nj->...ni", poses[:, :3, :3], looks)
        else:
            pose = rig.eyes[eye].pose
            origins, directions = pose[:3, 3], looks @ pose[:3, :3].T
        if housing := rig.eyes[eye].housing:
            # These corners were seen, whatever a first guess says of the end caps.
            housing = replace(housing, length=math.inf) if isinstance(housing, Cylinder) else housing
            origins, directions = housing.trace(origins, directions)
        offsets = self._points[self._corners.rows[eye]] - origins
        return offsets - dot(offsets, directions) * directions
