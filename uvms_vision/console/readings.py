"""From messages to what the page shows. They are read by attribute, so this needs no ROS."""

from __future__ import annotations

from typing import Any

import numpy as np

from uvms_vision.console.advice import explained, sentence
from uvms_vision.head.gaze import Phase
from uvms_vision.messages.target import TRACK_STATES, vector_from
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.ranging import Measurement

Reading = dict[str, Any]

_LEVELS = ("ok", "warn", "error")


def mission(state: Any) -> Reading:
    command, is_fault = state.command, state.cause in [cause for cause in Cause if cause.is_fault]
    return {
        "mode": _name([mode.name for mode in Mode], state.mode),
        "autonomous": state.autonomous,
        "reason": explained(state.reason) if is_fault else sentence(state.reason),
        "fault": is_fault,
        "refusal": explained(state.hand_over_refusal),
        "needsTarget": "no target" in state.hand_over_refusal,
        "targetId": state.target_id,
        "hasOperator": state.operator_present,
        "marker": state.marker,
        "standOff": state.stand_off,
        "minRange": state.min_range,
        "error": state.position_error,
        "command": [*vector_from(command.linear).tolist(), command.angular.z],
    }


def target_range(measured: Measurement) -> Reading:
    if measured.position is None:
        return {"reason": measured.reason}
    return {"range": measured.range, "sigma": measured.range_sigma, "position": measured.position.tolist()}


def head(state: Any) -> Reading:
    joints = dict(zip(("tilt", "slide", "left", "right"), state.positions, strict=False))
    return {"phase": _name([phase.name for phase in Phase], state.phase), **joints}


def overlay(track: Any, view: Any) -> Reading:
    if not view.has_target:
        return {}
    box = view.box
    return {
        "box": [box.x, box.y, box.width, box.height],
        "confidence": view.confidence,
        "state": _name(TRACK_STATES, track.state),
    }


def marker(found: Any, measured: Measurement) -> Reading:
    corners = {view.eye: np.reshape(view.corners, (4, 2)).tolist() for view in found.views}
    return {"name": found.name, "corners": corners, "ambiguous": found.ambiguous, **target_range(measured)}


def water(measured: Any) -> Reading:
    if measured.status != measured.OK:
        return {"reason": measured.reason}
    sigma = abs(float(np.trace(np.reshape(measured.covariance, (3, 3))))) ** 0.5
    return {"velocity": vector_from(measured.velocity).tolist(), "sigma": sigma}


def health(status: Any) -> Reading:
    level = ord(status.level) if isinstance(status.level, bytes) else status.level
    not_ready = next((value.value for value in status.values if value.key == "not_ready"), "")
    return {
        "level": _LEVELS[min(level, len(_LEVELS) - 1)],
        "message": status.message,
        "notReady": explained(not_ready),
    }


def _name(names: Any, number: int) -> str:
    return str(names[number]).lower() if number < len(names) else "unknown"
