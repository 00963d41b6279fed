"""Pictures of our reef from the pose of ArduSub's SITL, whose water, thrusters and sensors are its own."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from subprocess import Popen

import numpy as np
from transforms3d.euler import euler2mat

from benchmarks.common import calibrated
from tools.ardusub_pilot import ALT_HOLD, AT_REST, Pilot
from tools.ardusub_sitl import PROGRAM, sitl
from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import Box, visible_part
from uvms_vision.io import read_rig
from uvms_vision.optics.geometry import invert_pose, make_pose, transform, unit
from uvms_vision.sim.world.reef import grow_reef
from uvms_vision.sim.world.renderer import Renderer
from uvms_vision.sim.world.water import Water, WaterSettings

RIG = calibrated(read_rig("bluerov2"))

_METRES = 0.011132  # in a ten-millionth of a degree
_SERVO_LAG = 0.15
"""Seconds. Not what the bridge assumes."""


def have_sitl(title: str) -> bool:
    if not PROGRAM:
        print(f"\n### {title}\n\nSkipped: needs ArduSub's SITL; see docs/testing.md.")
    return bool(PROGRAM)


@contextmanager
def submerged(delay: float = 0.0) -> Iterator[tuple[Pilot, Popen]]:
    """Armed and holding its depth, well under the surface."""
    with closing(Pilot(delay)) as pilot, sitl(pilot.autopilot_port) as process:
        pilot.stream("SIM_STATE", 100)
        pilot.set_mode(ALT_HOLD)
        pilot.arm()
        pilot.sticks, deadline = (0, 0, 0, 0), time.monotonic() + 120
        while pilot.latest("SIM_STATE").alt > -5 and time.monotonic() < deadline:
            time.sleep(0.1)
        pilot.sticks = AT_REST
        time.sleep(3)
        yield pilot, process


class Pool:
    """The reef is laid under the vehicle as it lies now, with a starfish so far ahead and below."""

    def __init__(self, pilot: Pilot, seed: int, distance: float, look_down: float) -> None:
        rng = np.random.default_rng([seed, 19])
        self._pilot, self._reef = pilot, grow_reef(seed)
        self._renderer = Renderer(self._reef, Water(WaterSettings(), rng), RIG.lens("left"), 2.0, rng)
        self._tilt, self._time = 0.0, -math.inf
        bearing, yaw = rng.uniform(-0.25, 0.25) + np.array([0.0, rng.uniform(-0.12, 0.12)])
        now = self._pose()
        turn = euler2mat(0, 0, yaw - math.atan2(now[1, 0], now[0, 0]))
        start = self._reef.target - euler2mat(0, look_down, bearing)[:, 0] * distance
        self._reef_from_world = make_pose(turn, start - turn @ (now @ RIG.vehicle_from_rig)[:3, 3])
        self._reef_from_rig = self._reef_from_world @ now @ RIG.vehicle_from_rig
        self._target = self._reef.target

    def film(self, now: float) -> Image:
        """The camera's tilt follows the pulse that the autopilot sends to its servo."""
        wanted = math.radians((self._pilot.latest("SERVO_OUTPUT_RAW").servo8_raw - 1500) * 45 / 400)
        self._tilt += (wanted - self._tilt) * -math.expm1((self._time - now) / _SERVO_LAG)
        self._time, self._reef_from_rig = now, self._reef_from_world @ self._pose() @ RIG.vehicle_from_rig
        return self._renderer.render(RIG.camera("left", np.array([self._tilt])), self._reef_from_rig, now)

    def box(self) -> tuple[Box, float]:
        """A careful pilot's box on the last picture, and the true width of what it holds."""
        camera, starfish = RIG.camera("left", np.array([self._tilt])), self._reef.starfish[0]
        box = visible_part(self._renderer.box_of(starfish, camera, self._reef_from_rig), camera.lens.size)
        assert box, "the starfish is out of view"
        self._target = self._renderer.point_at(
            camera, self._reef_from_rig, np.add(box[:2], np.divide(box[2:], 2)) - 0.5
        )
        across = unit(np.cross(self._target - self._reef_from_rig[:3, 3], [0.0, 0.0, 1.0]))
        return box, float(np.ptp(self._reef.on_seabed(starfish.outline) @ across))

    @property
    def truth(self) -> Array:
        """The boxed point in the rig frame, at the last picture."""
        return transform(invert_pose(self._reef_from_rig), self._target)

    def error(self, stand_off: float, look_down: float) -> float:
        """The true distance from the place to hold."""
        ahead, up = self._reef_from_rig[:3, 2], np.array([0.0, 0.0, 1.0])
        level = (ahead - up * ahead[2]) / math.hypot(*ahead[:2])
        wanted = stand_off * (level * math.cos(look_down) - up * math.sin(look_down))
        return float(np.linalg.norm(self._target - self._reef_from_rig[:3, 3] - wanted))

    def _pose(self) -> Array:
        state = self._pilot.latest("SIM_STATE")
        place = np.array([state.lon * _METRES, state.lat * _METRES, state.alt])
        return make_pose(euler2mat(state.roll, -state.pitch, math.pi / 2 - state.yaw), place)
