"""Completes the leading eye's sighting with the other eye's view."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.stereo.matching import Match, Matcher, MatchSettings, NoMatchError
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.self_calibration import DriftSettings, SelfCalibration
from uvms_vision.tracking.track import TargetMask


@dataclass(frozen=True, eq=False)
class Lead:
    """The target as the boxed eye alone has it."""

    capture: Capture
    sighting: Sighting
    centre: Array
    """Of the box."""
    slip: float
    """The deviation, in pixels, of the sighting's pixel from the point first boxed."""
    settings: MatchSettings
    drift_settings: DriftSettings = field(default_factory=DriftSettings)
    mask: TargetMask | None = None


class DriftedCamera:
    """The right camera, with its drift."""

    def __init__(self, left: Camera, right: Camera, drift: Drift) -> None:
        self._lens = right.lens
        turns = drift.turn, np.add(drift.turn, (0, 0, drift.vergence_sigma))
        self._rotations = np.array([_rotation(left, right, turn) for turn in turns])
        self.camera = turned(left, right, drift.turn) if any(drift.turn) else right
        """As it stands now."""

    def as_calibrated(self, pixel: Array) -> tuple[Array, Array]:
        """Where a pixel would be had the camera not turned, and one deviation of the vergence as a shift.

        So anyone can use that pixel with the rig as it was calibrated.
        """
        corrected, doubted = self._lens.project(self._rotations @ self._lens.unproject(pixel)[0])
        return corrected, doubted - corrected


def turned(left: Camera, right: Camera, turn: ArrayLike) -> Camera:
    """The right camera, turned about its lens by a pitch, a roll and a vergence."""
    return Camera(right.lens, right.housing, right.pose @ make_pose(_rotation(left, right, turn)))


def _rotation(left: Camera, right: Camera, turn: ArrayLike) -> Array:
    x, y, _ = (right.position - left.position) @ right.pose[:3, :3]
    cos, sin = np.cos(angle := np.arctan2(y, x)), np.sin(angle)
    return cv2.Rodrigues(np.asarray(turn) @ np.array([[cos, sin, 0], [0, 0, 1], [sin, -cos, 0]]))[0]


class Pairer:
    """Tracking never depends on its results, so it may run later, or in another process."""

    def __init__(self) -> None:
        self._target_id, self._matcher, self._calibration = 0, Matcher(), SelfCalibration()

    def pair(self, lead: Lead, rig: Rig | None) -> Sighting:
        sighting = lead.sighting
        if sighting.target_id != self._target_id:
            self._target_id, self._matcher = sighting.target_id, Matcher(lead.settings)
            self._calibration.hurry()
        if not (sighting.state == "tracking" and rig and rig.is_stereo):
            return sighting
        if len(sighting.views) < 2:
            return replace(sighting, mismatch="the other camera has no image with this stamp")
        try:
            cameras = {view.eye: view.camera(rig) for view in sighting.views}
        except InputError as error:
            return replace(sighting, mismatch=str(error))
        images = {eye: Pyramid(frame) for eye, frame in lead.capture.frames.items()}
        drift = self._calibration.update(rig, lead.capture, lead.drift_settings)
        if drift.withholds_range:
            return replace(sighting, mismatch=drift.problem, drift=drift)
        try:
            return self._matched(lead, cameras, images, drift)
        except NoMatchError as error:
            return replace(
                sighting, mismatch="; ".join(filter(None, [str(error), drift.problem])), drift=drift
            )

    def _matched(
        self, lead: Lead, cameras: dict[str, Camera], images: dict[str, Pyramid], drift: Drift
    ) -> Sighting:
        view, other = lead.sighting.views
        assert view.pixel is not None
        assert view.box is not None
        right = DriftedCamera(cameras["left"], cameras["right"], drift)
        cameras = {**cameras, "right": right.camera}
        match = self._matcher.match(
            [cameras[view.eye], cameras[other.eye]],
            [images[view.eye], images[other.eye]],
            view.pixel,
            view.box,
            view.stamp_ns,
            lead.mask,
        )
        views = [view, _matched_view(other, match, np.array(view.box[2:]), lead.centre - view.pixel)]
        index, seen = (1, match.pixel) if other.eye == "right" else (0, view.pixel)
        pixel, error = right.as_calibrated(seen)
        if not np.isfinite(error).all():
            raise NoMatchError("the target is beyond the right lens's calibration")
        if any(drift.turn):
            views[index] = replace(views[index], pixel=pixel, image_pixel=seen)
        vergence = np.roll([*error, 0, 0], 2 * index)
        covariance = _pixel_covariance(match, lead.slip) + np.outer(vergence, vergence)
        return replace(lead.sighting, views=tuple(views), pixel_covariance=covariance, drift=drift)


def _matched_view(view: View, match: Match, lead_size: Array, to_centre: Array) -> View:
    size = lead_size * np.abs(np.diag(match.warp))
    x, y = match.pixel + match.warp @ to_centre + 0.5 - size / 2
    return replace(view, box=(x, y, size[0], size[1]), pixel=match.pixel, confidence=match.correlation)


def _pixel_covariance(match: Match, slip: float) -> Array:
    """The anchor's slip moves both pixels along the surface; the match's error moves only the second."""
    shared = slip * np.vstack([np.eye(2), match.warp])
    return shared @ shared.T + np.diag([0, 0, 1, 1]) * match.sigma**2
