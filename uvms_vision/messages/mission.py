"""Between the supervisor's values and messages."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.markers.marker import Marker
from uvms_vision.messages.markers import markers_from
from uvms_vision.messages.target import Fields, header_fields, nanoseconds, time_fields, vector_from
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.mission.state import Aim, Decision, Velocity
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus
from uvms_vision.optics.geometry import unit
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.surface import Normal

_MOST_VELOCITY_SIGMA = 0.05  # m/s


def twist_fields(velocity: Velocity) -> Fields:
    parts = {"linear": velocity[:3], "angular": velocity[3:]}
    return {name: dict(zip("xyz", map(float, part), strict=True)) for name, part in parts.items()}


def velocity_from(twist: Any) -> Velocity:
    return (*vector_from(twist.linear).tolist(), *vector_from(twist.angular).tolist())


def quaternion_from(turn: Any) -> tuple[float, ...]:
    return turn.x, turn.y, turn.z, turn.w


def ground_velocity_from(odometry: Any) -> tuple[float, ...] | None:
    """None unless the sender vouches for it: many leave the twist and its covariance at zero."""
    variances = np.reshape(odometry.twist.covariance, (6, 6)).diagonal()[:3]
    is_measured = ((variances > 0) & (variances <= _MOST_VELOCITY_SIGMA**2)).all()
    return velocity_from(odometry.twist.twist)[:3] if is_measured else None


def aim_fields(aim: Aim) -> Fields:
    """A Twist follows REP-103, where pitch is downwards and yaw to the left."""
    return twist_fields((0.0, 0.0, 0.0, 0.0, -aim[0], -aim[1]))


def aim_from(twist: Any) -> Aim:
    return -twist.angular.y, -twist.angular.z


def console_input_fields(said: ConsoleInput) -> Fields:
    sticks = {"velocity": twist_fields(said.sticks.velocity), "aim": aim_fields(said.sticks.aim)}
    orders = {"stop": said.stop, "take_back": said.take_back, "blind": said.blind}
    return {"console_id": said.console_id, **sticks, **orders}


def console_input_from(message: Any) -> ConsoleInput:
    """Sticks that are not finite command nothing, and do not cost the message its stop."""
    try:
        sticks = Sticks(velocity_from(message.velocity), aim_from(message.aim))
    except InputError:
        sticks = Sticks(touched=True)
    return ConsoleInput(message.console_id, sticks, message.stop, message.take_back, message.blind)


def still_picture_fields(still: StillPicture) -> Fields:
    return {"header": header_fields(still.stamp_ns), "eye": still.eye, "since": time_fields(still.since_ns)}


def still_picture_from(message: Any, is_identical: bool) -> StillPicture:
    """The topic says whether it `is_identical`."""
    return StillPicture(
        nanoseconds(message.header.stamp), message.eye, nanoseconds(message.since), is_identical
    )


def measurement_from(message: Any) -> Measurement:
    """As much of a TargetRange as flying needs. An unknown status counts as no range."""
    status = RangeStatus(message.status) if message.status < len(RangeStatus) else RangeStatus.NO_MATCH
    direction, covariance = vector_from(message.ray_direction), np.reshape(message.covariance, (3, 3))
    return Measurement(
        nanoseconds(message.header.stamp),
        message.target_id,
        status,
        message.reason,
        ray=(vector_from(message.ray_origin), direction) if direction.any() else None,
        position=vector_from(message.position) if status == RangeStatus.OK else None,
        covariance=covariance if status == RangeStatus.OK and covariance.any() else None,
        range=message.range,
        range_sigma=message.range_sigma,
    )


def relative_range_from(message: Any) -> Measurement:
    return Measurement(
        nanoseconds(message.header.stamp),
        message.target_id,
        RangeStatus.BEARING_ONLY,
        relative_range=message.range,
        relative_range_sigma=message.range_sigma,
    )


def vehicle_state_fields(stamp_ns: int, state: VehicleState) -> Fields:
    return {"header": header_fields(stamp_ns), **vars(state), "status": int(state.status)}


def vehicle_state_from(message: Any) -> VehicleState:
    """An unknown status counts as not ready."""
    status = VehicleStatus(message.status) if message.status < len(VehicleStatus) else VehicleStatus.NOT_READY
    return VehicleState(status, message.reason, message.mode, message.armed)


def marker_measurements(message: Any) -> dict[str, Measurement]:
    """A MarkerArray's positions and normals, by name."""
    stamp_ns = nanoseconds(message.header.stamp)
    return measurements_of(stamp_ns, markers_from(message))


def measurements_of(stamp_ns: int, markers: Iterable[Marker]) -> dict[str, Measurement]:
    return {marker.name: _marker_measurement(stamp_ns, marker) for marker in markers}


def _marker_measurement(stamp_ns: int, marker: Marker) -> Measurement:
    position = np.zeros(3) if marker.pose is None else marker.pose[:3, 3]
    distance = float(np.linalg.norm(position))
    if marker.duplicate or marker.covariance is None or not distance > 0:
        reason = f"two markers are named {marker.name}" if marker.duplicate else marker.reason
        return Measurement(stamp_ns, 0, RangeStatus.NO_MATCH, reason)
    covariance = marker.covariance[:3, :3]
    return Measurement(
        stamp_ns,
        0,
        RangeStatus.OK,
        "",
        position=position,
        covariance=covariance,
        range=distance,
        range_sigma=abs(float(position @ covariance @ position)) ** 0.5 / distance,
        normal=None if marker.has_two_orientations else _marker_normal(stamp_ns, marker),
        is_ambiguous=marker.has_two_orientations,
    )


def _marker_normal(stamp_ns: int, marker: Marker) -> Normal | None:
    """If the lean is slightly ambiguous, it is halfway between the two, and uncertain by as much."""
    assert marker.pose is not None
    assert marker.covariance is not None
    first, turns = marker.pose[:3, 2], marker.covariance[3:, 3:]
    second = marker.alternative[:3, 2] if marker.ambiguous and marker.alternative is not None else first
    if not (first + second) @ marker.pose[:3, 3] < 0:  # No face that is seen looks away.
        return None
    between = unit(first + second)
    variance = abs(turns.trace() - first @ turns @ first) + math.dist(first, between) ** 2
    return Normal(stamp_ns, between, math.sqrt(variance))


def mission_state_fields(decision: Decision, approach: ApproachSettings) -> Fields:
    return {
        "mode": int(decision.mode),
        "autonomous": decision.mode.is_autonomous,
        "cause": int(decision.reason.cause),
        "reason": decision.reason.text,
        "hand_over_refusal": decision.hand_over_refusal,
        "operator_present": decision.operator_present,
        "range_stamp": time_fields(decision.range_stamp_ns),
        "target_id": decision.target_id,
        "marker": decision.marker,
        "stand_off": approach.stand_off,
        "min_range": approach.min_range,
        "position_error": decision.position_error,
        "command": twist_fields(decision.velocity),
        "tilt_rate": decision.aim[0],
        "pan_rate": decision.aim[1],
    }
