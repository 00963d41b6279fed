"""From a sighting to a position with its covariance, or to the reason why there is none."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, triangulate
from uvms_vision.optics.geometry import unit
from uvms_vision.optics.triangulation import nearest_point
from uvms_vision.ranging.apparent_size import angles_per_pixel
from uvms_vision.ranging.sighting import IDLE, Sighting
from uvms_vision.ranging.surface import Normal
from uvms_vision.rig import Rig
from uvms_vision.settings import Settings, setting

_MOST_DRIFT = 0.25
"""Of the range."""
_POINT_SIGMA = 1.0  # pixels, of one camera's bearing
_NOMINAL_SIGMA = 0.1
"""Of a focal length that was not measured, and so of the range."""
NOT_METRIC = "the range is not metric: one camera needs the target's size"


class RangeStatus(IntEnum):
    """The same numbers as in TargetRange.msg."""

    NO_TARGET = 0
    OK = 1
    NOT_TRACKING = 2
    BEARING_ONLY = 3
    NO_JOINTS = 4
    NO_CALIBRATION = 5
    NO_MATCH = 6
    RAY_BLOCKED = 7
    RAYS_DIVERGE = 8
    TOO_UNCERTAIN = 9
    UNCONFIRMED = 10


@dataclass(frozen=True)
class RangingSettings(Settings):
    max_relative_sigma: float = setting(
        0.05,
        "A range whose deviation, less that of an unseen drift, is a larger share of it is withheld",
        bounds=(0.0001, 1.0),
    )
    target_size: float = setting(
        0.0,
        "For one camera: the true width of this target, or of the next if there is none; 0 if unknown",
        unit="m",
        bounds=(0.0, 100.0),
    )


@dataclass(frozen=True, eq=False)
class Measurement:
    """In the rig frame. Unless the status is OK, position and covariance are None and the ranges zero."""

    stamp_ns: int
    target_id: int
    status: RangeStatus = RangeStatus.NO_TARGET
    reason: str = "no target is selected"
    ray: tuple[Array, Array] | None = None
    """The origin and direction of the leading camera's ray, in the water."""
    baseline: float = 0.0
    position: Array | None = None
    covariance: Array | None = None
    range: float = 0.0
    range_sigma: float = 0.0
    uncorrected_range: float = 0.0
    relative_range: float = 0.0
    """In widths of the target, where one camera has measured its size but nobody has stated the true one."""
    relative_range_sigma: float = 0.0
    normal: Normal | None = None
    """For the supervisor: a marker's, or the latest of the target's surface."""
    is_ambiguous: bool = False

    def without_range(self, status: RangeStatus, reason: str) -> Measurement:
        return Measurement(self.stamp_ns, self.target_id, status, reason, self.ray, self.baseline)


def measure(
    sighting: Sighting, rig: Rig | None, settings: RangingSettings | None = None, vergence_sigma: float = 0.0
) -> Measurement:
    """`vergence_sigma` is that of a turn of the right camera along the baseline, which no picture shows."""
    settings = settings or RangingSettings()
    result = Measurement(sighting.stamp_ns, sighting.target_id)
    if sighting.state == IDLE:
        return result
    if sighting.state != "tracking" or sighting.lead.pixel is None:
        return result.without_range(RangeStatus.NOT_TRACKING, f"the target is {sighting.state}")
    if rig is None:
        return result.without_range(RangeStatus.NO_CALIBRATION, "no rig describes the camera")
    views = sighting.views
    try:
        cameras = [view.camera(rig) for view in views]
    except InputError as error:
        no_joints = rig.joint_names and any(view.joints is None for view in views)
        return result.without_range(RangeStatus["NO_JOINTS" if no_joints else "NO_CALIBRATION"], str(error))

    (origin,), (direction,) = cameras[0].unproject(sighting.lead.pixel)
    if math.isnan(direction[0]):
        return result.without_range(RangeStatus.RAY_BLOCKED, "the target's ray cannot leave the housing")
    baseline = math.dist(cameras[0].position, cameras[-1].position)
    result = replace(result, ray=(origin, direction), baseline=baseline)
    if not sighting.is_confirmed:
        return result.without_range(RangeStatus.UNCONFIRMED, sighting.mismatch)
    if not rig.is_stereo:
        result = _by_size(result, sighting, cameras[0], rig, settings)
    elif sighting.pixel_covariance is None:
        return result.without_range(RangeStatus.NO_MATCH, sighting.mismatch or "the eyes were not matched")
    else:
        result = _triangulated(result, sighting, cameras, rig, settings, vergence_sigma)
    if not rig.is_nominal or result.position is None or result.covariance is None:
        return result
    shift = _NOMINAL_SIGMA * result.position
    covariance, sigma = result.covariance + np.outer(shift, shift), math.hypot(result.range_sigma, *shift)
    return replace(result, covariance=covariance, range_sigma=sigma)


def uncorrected_point(cameras: list[Camera], pixels: list[Array]) -> Array:
    """Where the rays would meet if the wall did not bend them; NaN if they diverge."""
    directions = [camera.air_directions(pixel)[0] for camera, pixel in zip(cameras, pixels, strict=True)]
    return nearest_point(np.array([camera.position for camera in cameras]), np.array(directions))


def _by_size(
    result: Measurement, sighting: Sighting, camera: Camera, rig: Rig, settings: RangingSettings
) -> Measurement:
    assert result.ray
    view, size, (origin, direction) = sighting.lead, settings.target_size, result.ray
    if not (sighting.width_sigma > 0 and view.box and view.box[2] > 0 and view.pixel is not None):
        status = RangeStatus.NO_MATCH if size else RangeStatus.BEARING_ONLY
        return result.without_range(status, sighting.mismatch or "one camera gives a bearing, but no range")
    angle = math.hypot(*angles_per_pixel(camera, view.pixel)[:, 0])
    widths, share = 1 / (angle * view.box[2]), sighting.width_sigma / view.box[2]
    if not size:
        result = result.without_range(RangeStatus.BEARING_ONLY, NOT_METRIC)
        return replace(result, relative_range=widths, relative_range_sigma=share * widths)
    distance = size * widths
    if not share <= settings.max_relative_sigma:
        reason = f"about {distance:.1f} m, give or take {share:.0%}: box the target again, from nearer"
        return result.without_range(RangeStatus.TOO_UNCERTAIN, reason)
    position = origin + (distance - np.linalg.norm(origin - camera.position)) * direction
    along = np.outer(direction, direction)
    tilted = np.cross([rig.tilt.sigma if rig.tilt else 0.0, 0.0, 0.0], direction)
    slip = 0.0 if sighting.pixel_covariance is None else np.linalg.eigvalsh(sighting.pixel_covariance)[-1]
    across = (_POINT_SIGMA**2 + slip) * angle**2 * (np.eye(3) - along)
    spread = share**2 * along + across + np.outer(tilted, tilted)
    return replace(
        result,
        status=RangeStatus.OK,
        reason="",
        position=position,
        covariance=distance**2 * spread,
        range=float(np.linalg.norm(position)),
        range_sigma=share * distance,
    )


def _triangulated(
    result: Measurement,
    sighting: Sighting,
    cameras: list[Camera],
    rig: Rig,
    settings: RangingSettings,
    vergence_sigma: float,
) -> Measurement:
    pixels = [view.pixel for view in sighting.views if view.pixel is not None]
    joints = np.array([rig.pose_errors(view.eye, view.joints) for view in sighting.views]).swapaxes(0, 1)
    right, vergence = int(sighting.lead.eye == "left"), np.zeros((1, 2, 6))
    axis = unit(np.cross(cameras[right].pose[:3, 2], cameras[1].position - cameras[0].position))
    vergence[0, right, 3:] = vergence_sigma * axis
    meet = partial(
        triangulate, cameras, pixels, pixel_covariance=sighting.pixel_covariance, index_sigma=rig.index_sigma
    )
    found = meet(pose_errors=np.vstack([joints, vergence]))
    position, covariance = found.points[0], found.covariances[0]
    if not (np.isfinite(position).all() and np.isfinite(covariance).all()):
        if np.isnan(cameras[1].unproject(pixels[1])[1]).any():
            return result.without_range(RangeStatus.RAY_BLOCKED, "the matched ray cannot leave the housing")
        return result.without_range(RangeStatus.RAYS_DIVERGE, "the rays do not meet in front of the rig")
    distance = math.hypot(*position)
    sigma = float(np.sqrt(position @ covariance @ position)) / distance
    # A vergence's error lasts, and shrinks on the way in, so a range that it blurs is still worth flying by.
    limit = settings.max_relative_sigma * distance
    if sigma > limit and (
        _along(result, covariance) > math.hypot(limit, _MOST_DRIFT * distance)
        or _along(result, meet(pose_errors=joints).covariances[0]) > limit
    ):
        reason = f"too far for this baseline: about {distance:.1f} m, give or take {sigma / distance:.0%}"
        return result.without_range(RangeStatus.TOO_UNCERTAIN, reason)
    uncorrected = math.hypot(*uncorrected_point(cameras, pixels))
    return replace(
        result,
        status=RangeStatus.OK,
        reason="",
        position=position,
        covariance=covariance,
        range=distance,
        range_sigma=sigma,
        uncorrected_range=uncorrected if math.isfinite(uncorrected) else 0.0,
    )


def _along(result: Measurement, covariance: Array) -> float:
    """The deviation along the ray. A slip along the surface is no error of the range to that surface."""
    assert result.ray
    return float(result.ray[1] @ np.linalg.pinv(covariance, hermitian=True) @ result.ray[1]) ** -0.5
