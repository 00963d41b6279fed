"""The whole dive, stepped a frame at a time. It has its own time, so a slow machine changes no result."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.head.gaze import GazeSettings
from uvms_vision.imaging.boxes import Box, visible_part
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.mission.settings import LOOK_DOWN
from uvms_vision.optics.geometry import invert_pose, make_pose, quaternion_of, transform
from uvms_vision.ranging.sighting import Selection
from uvms_vision.rig import Rig
from uvms_vision.settings import Settings, setting
from uvms_vision.sim.bluerov import BlueRov, VehicleSettings
from uvms_vision.sim.servos import Servos
from uvms_vision.sim.vehicle import Vehicle
from uvms_vision.sim.world.fish import FishSettings, draw_fish
from uvms_vision.sim.world.panel import PanelSettings
from uvms_vision.sim.world.reef import Reef, grow_reef
from uvms_vision.sim.world.renderer import Renderer
from uvms_vision.sim.world.water import Water, WaterSettings

_SUBSTEPS = 5
"""Encoder readings in a frame period. None falls on a frame's stamp, as on a real head."""
_START_NS = 1000 * NANOSECONDS
_CLEARANCE = 0.17  # m, of the rig over the seabed
_REMEMBERED_FRAMES = 600
_IMU_NOISE = 0.002  # rad


@dataclass(frozen=True)
class SimSettings(Settings):
    seed: int = setting(0, "Picks the reef, the start, the current and all noise", bounds=(0, 2**31 - 1))
    rate: float = setting(15.0, "Frames a second", unit="Hz", bounds=(1.0, 120.0))
    start_range: float = setting(3.0, "From the rig to the starfish", unit="m", bounds=(0.4, 10.0))
    sway: float = setting(1.0, "The ideal vehicle's swell: 1 is about 2 cm and 1 degree", bounds=(0.0, 10.0))
    moored: bool = setting(False, "The current does not move the vehicle until it is first driven")
    servo_lag: float = setting(0.06, "The servos' time constant", unit="s", bounds=(0.001, 2.0))
    noise: float = setting(2.0, "The images' noise", unit="grey levels", bounds=(0.0, 20.0))
    water: WaterSettings = field(default_factory=WaterSettings)
    panel: PanelSettings = field(default_factory=PanelSettings)
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    fish: FishSettings = field(default_factory=FishSettings)
    target_speed: float = setting(0.0, "At which the starfish glides away", unit="m/s", bounds=(0.0, 1.0))
    starfish: int = setting(0, "Which of the reef's four starfish is the target", bounds=(0, 3))


@dataclass(frozen=True, eq=False)
class Moment:
    """What the sensors gave during one frame period."""

    stamp_ns: int
    frames: dict[str, Frame]
    joint_samples: list[tuple[int, Array]]
    """Stamped encoder readings. The last is just after the frames, so that they can be interpolated."""
    attitude: tuple[float, ...] | None = None
    """As (x, y, z, w) at `latest_ns`, if the vehicle has an IMU."""

    @property
    def latest_ns(self) -> int:
        """When the last of its samples was taken."""
        return self.joint_samples[-1][0] if self.joint_samples else self.stamp_ns


class Simulator:
    """The real water's index differs from the rig's by a draw from the rig's own `index_sigma`."""

    def __init__(self, rig: Rig, settings: SimSettings | None = None) -> None:
        self.settings = settings = settings or SimSettings()
        rng = np.random.default_rng([settings.seed, 1])
        self._rig = rig.with_index_changed(rng.normal(0, rig.index_sigma))
        self._reef = grow_reef(settings.seed).with_first(settings.starfish).with_panel(settings.panel)
        self.water = Water(settings.water, rng)
        self._renderers = {
            eye: Renderer(self._reef, self.water, rig.lens(eye), settings.noise, rng) for eye in rig.eyes
        }
        parked = np.array([GazeSettings().park_tilt, 0.0, 0.0, 0.0])
        self.servos = Servos(rig.head, parked, settings.servo_lag, rng) if rig.head else None
        self.vehicle = self._launch(rng)
        self.vehicle.is_moored = settings.moored
        self.stamp_ns, self._time = _START_NS, 0.0
        self._target, self._start = self._reef.target, self._reef.starfish[0].centre
        heading = rng.uniform(0, 2 * np.pi)
        self._glide = settings.target_speed * np.array([np.cos(heading), np.sin(heading)])
        self._poses: deque[tuple[int, Array, Array | None]] = deque(maxlen=_REMEMBERED_FRAMES)

    def step(self, frozen: bool = False) -> Moment:
        """Advance one frame period. While `frozen` only the stamps do, which lets slow nodes start up."""
        period_ns = round(NANOSECONDS / self.settings.rate)
        self.stamp_ns += period_ns
        substep = 0.0 if frozen else 1 / self.settings.rate / _SUBSTEPS
        samples = []
        # The frames are taken halfway through the last substep.
        for remaining in range(_SUBSTEPS - 1, -1, -1):
            self._advance(substep / 2)
            if not remaining:
                self._move_target()
                joints = self.servos.positions if self.servos else None
                self._poses.append((self.stamp_ns, self._world_from_rig(), joints))
                frames = {eye: self._render(eye) for eye in self._renderers}
            self._advance(substep / 2)
            if self.servos:
                samples.append(
                    (self.stamp_ns + round((0.5 - remaining) * period_ns / _SUBSTEPS), self.servos.read())
                )
        return Moment(self.stamp_ns, frames, samples, attitude=self._attitude())

    def starfish_box(self, eye: str = "left") -> Box | None:
        """The box that a careful pilot would draw on the latest frame, if the starfish is in view."""
        _, world_from_rig, joints = self._poses[-1]
        camera = self._rig.camera(eye, joints)
        box = self._renderers[eye].box_of(self._reef.starfish[0], camera, world_from_rig)
        return visible_part(box, camera.lens.size)

    def starfish_width(self) -> float:
        """Across the line of sight of the latest frame, in metres."""
        x, y, _ = self._target - self._poses[-1][1][:3, 3]
        return float(np.ptp(self._reef.starfish[0].outline @ (-y, x)) / np.hypot(x, y))

    def mark(self, selection: Selection) -> None:
        """Make the truth the point of the seabed in the middle of the operator's box."""
        if not self._poses or selection.eye not in self._renderers or not np.isfinite(selection.box).all():
            raise InputError("the box lies on no image that the simulator has made")
        stamp_ns = selection.stamp_ns or self.stamp_ns
        _, world_from_rig, joints = min(self._poses, key=lambda pose: abs(pose[0] - stamp_ns))
        x, y, width, height = selection.box
        middle = np.array([x + width / 2, y + height / 2]) - 0.5
        camera = self._rig.camera(selection.eye, joints)
        self._target = self._renderers[selection.eye].point_at(camera, world_from_rig, middle)

    @property
    def reef(self) -> Reef:
        return self._reef

    @property
    def marked_starfish(self) -> int | None:
        """Which of the reef's starfish the marked point lies on, if any."""
        on = [math.dist(self._target[:2], one.centre) < one.radius for one in self._reef.starfish]
        return on.index(True) if any(on) else None

    @property
    def truth(self) -> Array:
        """The marked point, or else the middle of the starfish, in the rig frame at the latest frame."""
        return transform(invert_pose(self._poses[-1][1]), self._target)

    @property
    def world(self) -> tuple[Array, Array]:
        """The vehicle's pose, and the same point in the world, at the latest frame."""
        return self._poses[-1][1] @ invert_pose(self._rig.vehicle_from_rig), self._target

    def _launch(self, rng: np.random.Generator) -> Vehicle | BlueRov:
        bearing, yaw = rng.uniform(-0.25, 0.25) + np.array([0.0, rng.uniform(-0.12, 0.12)])
        to_target = euler2mat(0, LOOK_DOWN, bearing)[:, 0] * self.settings.start_range
        position = self._reef.target - to_target - euler2mat(0, 0, yaw) @ self._rig.vehicle_from_rig[:3, 3]
        if self.settings.vehicle.model == "ideal":
            return Vehicle(position, yaw, self.water.current, self.settings.sway, rng)
        return BlueRov(position, yaw, self.water.current, self.settings.vehicle, rng)

    def _move_target(self) -> None:
        if not self.settings.target_speed:
            return
        centre = self._start + self._glide * self._time
        place = self._target[:2] - self._reef.starfish[0].centre + centre
        self._reef = self._reef.with_target_at(centre)
        self._target = self._reef.on_seabed(place[None])[0]
        for renderer in self._renderers.values():
            renderer.reef = self._reef

    def _attitude(self) -> tuple[float, ...] | None:
        if isinstance(self.vehicle, Vehicle):
            return None
        # Drawn by the time, so that it is the same however long the start takes.
        errors = np.random.default_rng(round(self._time * 1e6)).normal(0, _IMU_NOISE, 3)
        return tuple(quaternion_of(self.vehicle.world_from_vehicle() @ make_pose(euler2mat(*errors))))

    def _advance(self, duration: float) -> None:
        self._time += duration
        self.vehicle.advance(duration)
        if self.servos:
            self.servos.advance(duration)
        place = self._world_from_rig()[:3, 3]
        self.vehicle.lift(max(0.0, self._reef.on_seabed(place[None, :2])[0, 2] + _CLEARANCE - place[2]))

    def _world_from_rig(self) -> Array:
        return self.vehicle.world_from_vehicle(self._time) @ self._rig.vehicle_from_rig

    def _render(self, eye: str) -> Frame:
        stamp_ns, world_from_rig, joints = self._poses[-1]
        camera = self._rig.camera(eye, joints)
        image = self._renderers[eye].render(camera, world_from_rig, self._time)
        draw_fish(image, camera, self.truth, self._time, self.settings.fish)
        return Frame(stamp_ns, image)
