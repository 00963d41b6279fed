"""How a sensor is turned on the vehicle, from the static transforms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import qinverse, qmult, rotate_vector

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

_NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])


class Mountings:
    """Quaternions come and go as (x, y, z, w). An empty frame is the vehicle's own."""

    def __init__(self, vehicle_frame: str) -> None:
        self._vehicle = vehicle_frame
        self._parents: dict[str, tuple[str, Array]] = {}

    def add(self, parent: str, child: str, parent_from_child: Sequence[float]) -> None:
        self._parents[child.lstrip("/")] = parent.lstrip("/"), np.roll(parent_from_child, 1)

    def attitude(self, frame: str, world_from_sensor: Sequence[float]) -> Sequence[float]:
        """The vehicle's, from that of a sensor in `frame`."""
        turn = qmult(np.roll(world_from_sensor, 1), qinverse(self._vehicle_from(frame)))
        return np.roll(turn, -1).tolist()

    def velocity(self, frame: str, velocity: Sequence[float]) -> Sequence[float]:
        return rotate_vector(velocity, self._vehicle_from(frame)).tolist()

    def _vehicle_from(self, frame: str) -> Array:
        (root, root_from_vehicle), (other, root_from_frame) = map(self._rooted, (self._vehicle, frame))
        if frame and root != other:
            raise InputError(f"/tf_static does not join {frame} to {self._vehicle}, so it is not used")
        return qmult(qinverse(root_from_vehicle), root_from_frame) if frame else _NO_TURN

    def _rooted(self, frame: str) -> tuple[str, Array]:
        frame, turn = frame.lstrip("/"), _NO_TURN
        for _ in self._parents:  # No chain is longer, unless it is a loop.
            if frame not in self._parents:
                break
            frame, step = self._parents[frame]
            turn = qmult(step, turn)
        return frame, turn
