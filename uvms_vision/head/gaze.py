"""Nishida's procedure for the head: start together, centre the target, open the slide, and measure.

It steps once for each sighting. Goals come from the joints at the image's stamp, not from the last command,
so a late image makes the head lag but not overshoot. Given the vehicle's attitude, it turns each goal by what
the vehicle has turned since, and so keeps looking at a target that is hidden.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.optics import Camera
from uvms_vision.ranging import uncorrected_point
from uvms_vision.ranging.sighting import IDLE, Sighting, View
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import Attitudes
from uvms_vision.rig.kinematics import (
    LEFT_PAN,
    PAN,
    RIGHT_PAN,
    SLIDE,
    TILT,
    Head,
    pan_rotation,
    tilt_and_pan,
    tilt_rotation,
)
from uvms_vision.settings import Settings, setting

_LONGEST_STEP = 0.2
"""Seconds of travel in one command, however long the last sighting is past."""
_LONGEST_LEAD = 0.5
"""Seconds of travel by which a command may lead its joint, so that a jammed one does not leap when freed."""
_LONGEST_STARE_NS = 2 * NANOSECONDS
"""The gaze is steadied on a hidden target for this long. Then the pilot may be turning to search."""
_LATEST_NS = NANOSECONDS // 2
"""An attitude that leads the image by more is on another clock."""
_OPEN = 0.9
"""The share of the wanted baseline from which the slide counts as open."""


class Phase(IntEnum):
    """The same numbers as in HeadState.msg."""

    WAITING = 0
    PARKED = 1
    OPENING = 2
    MEASURING = 3
    HOLDING = 4
    CLOSING = 5
    MANUAL = 6
    STALLED = 7
    STICKING = 8
    UNHEARD = 9


STALLING = (Phase.STICKING, Phase.STALLED)
"""In these phases the joints' readings may be wrong."""


@dataclass(frozen=True)
class GazeSettings(Settings):
    baseline: float = setting(0.38, "To measure at, if the slide reaches it", unit="m", bounds=(0.0, 3.0))
    park_tilt: float = setting(-0.6, "With no target; negative is down", unit="rad", bounds=(-3.14, 3.14))
    pan_share: float = setting(
        0.75, "The baseline narrows to keep the pans within this share of their limits", bounds=(0.1, 1.0)
    )
    patience: float = setting(
        1.0, "With no match for this long, the slide closes to find one", unit="s", bounds=(0.0, 60.0)
    )


@dataclass(frozen=True, eq=False)
class HeadCommand:
    stamp_ns: int
    phase: Phase
    positions: Array | None = None
    """As measured; this and `commands` are None while waiting for joints."""
    commands: Array | None = None
    duration: float = 0.0
    """The time in which the rate limits allow the commands to be reached."""


class GazeController:
    def __init__(self, rig: Rig, settings: GazeSettings | None = None) -> None:
        if rig.head is None:
            raise InputError("the rig has no head to control")
        self.rig = rig
        self.settings = settings or GazeSettings()
        self._head: Head = rig.head
        self._last = HeadCommand(0, Phase.WAITING)
        self._matched_ns = self._followed_ns = 0
        self._world_from_rig: Array | None = None
        """When the last command was made."""
        self._is_aimed = False
        """The operator has turned the head since it last followed a target, so it does not park."""

    def step(
        self, sighting: Sighting, aim: tuple[float, float] = (0.0, 0.0), attitudes: Attitudes | None = None
    ) -> HeadCommand:
        """`aim` is the operator's rate of tilt and pan. Unless it is zero, it overrides the target."""
        positions = sighting.lead.joints
        if positions is None:
            self._last = HeadCommand(sighting.stamp_ns, Phase.WAITING)
            return self._last
        # Starting from where the joints are lets one that is past its limit come back gently.
        previous, elapsed = positions, 0.0
        if self._last.commands is not None and sighting.stamp_ns >= self._last.stamp_ns:
            previous = self._last.commands
            elapsed = min((sighting.stamp_ns - self._last.stamp_ns) / NANOSECONDS, _LONGEST_STEP)
        if any(aim):
            phase, goal = Phase.MANUAL, self._turned(previous, aim[0] * elapsed, aim[1] * elapsed)
        else:
            phase, goal = self._goal(sighting, positions, previous)
        goal = self._steadied(goal, phase, sighting.stamp_ns, attitudes or Attitudes())
        self._is_aimed = phase == Phase.MANUAL or (self._is_aimed and phase == Phase.HOLDING)
        rates = self._head.vector("max_rate")
        goal = np.clip(
            self._head.clip(goal), positions - rates * _LONGEST_LEAD, positions + rates * _LONGEST_LEAD
        )
        commands = np.clip(goal, previous - rates * elapsed, previous + rates * elapsed)
        self._last = HeadCommand(sighting.stamp_ns, phase, positions, commands, elapsed)
        return self._last

    def _steadied(self, goal: Array, phase: Phase, stamp_ns: int, attitudes: Attitudes) -> Array:
        before, self._world_from_rig = self._world_from_rig, None
        seen, latest = attitudes.at(stamp_ns), attitudes.at(max(stamp_ns, attitudes.latest_ns))
        if seen is None or latest is None or attitudes.latest_ns - stamp_ns > _LATEST_NS:
            return goal
        self._world_from_rig = latest @ self.rig.vehicle_from_rig[:3, :3]
        if phase in (Phase.OPENING, Phase.MEASURING, Phase.CLOSING):
            before, self._followed_ns = seen @ self.rig.vehicle_from_rig[:3, :3], stamp_ns
        elif phase != Phase.HOLDING or stamp_ns - self._followed_ns > _LONGEST_STARE_NS:
            return goal
        if before is None:
            return goal
        pan = goal[[LEFT_PAN, RIGHT_PAN]].mean()
        line = (tilt_rotation(goal[TILT]) @ pan_rotation(pan))[:, 2]
        new_tilt, new_pan = tilt_and_pan(self._world_from_rig.T @ before @ line)
        return self._turned(goal, new_tilt - goal[TILT], new_pan - pan)

    def _turned(self, previous: Array, tilt: float, pan: float) -> Array:
        """Both pans stop when one reaches its limit, so that the eyes keep their angle to each other."""
        pans = [LEFT_PAN, RIGHT_PAN]
        goal = self._head.clip(previous)
        lowest, highest = ((self._head.vector(limit) - goal)[pans] for limit in ("lower", "upper"))
        goal[TILT] += tilt
        goal[pans] += np.clip(pan, lowest.max(), highest.min())
        return goal

    def _goal(self, sighting: Sighting, positions: Array, previous: Array) -> tuple[Phase, Array]:
        if sighting.state == IDLE:
            self._matched_ns = sighting.stamp_ns
            if self._is_aimed:
                pan = previous[[LEFT_PAN, RIGHT_PAN]].mean()
                return Phase.MANUAL, np.array([previous[TILT], self._head.slide.lower, pan, pan])
            return Phase.PARKED, np.array([self.settings.park_tilt, self._head.slide.lower, 0.0, 0.0])
        if sighting.state == "tracking":
            with suppress(InputError):
                phase, goal = self._follow(sighting, positions)
                if np.isfinite(goal).all():
                    return phase, goal
        return Phase.HOLDING, previous

    def _follow(self, sighting: Sighting, positions: Array) -> tuple[Phase, Array]:
        views = [view for view in sighting.views if view.pixel is not None]
        pixels = [view.pixel for view in views if view.pixel is not None]
        cameras = [view.camera(self.rig) for view in views]
        aims = np.array([_aim(view, camera) for view, camera in zip(views, cameras, strict=True)])
        goal = positions.copy()
        goal[TILT] = aims[:, 0].mean()
        if len(views) == 2:
            self._matched_ns = sighting.stamp_ns
            goal[[PAN[view.eye] for view in views]] = aims[:, 1]
            goal[SLIDE] = self._slide_for(uncorrected_point(cameras, pixels))
            return Phase.MEASURING if positions[SLIDE] >= _OPEN * goal[SLIDE] else Phase.OPENING, goal

        # The unmatched eye keeps its angle to the leading one, less what a closing slide takes out of it.
        closing = sighting.stamp_ns - self._matched_ns > self.settings.patience * NANOSECONDS
        lead = PAN[sighting.lead.eye]
        other = LEFT_PAN + RIGHT_PAN - lead
        goal[lead] = aims[0, 1]
        goal[other] = goal[lead] + (0.0 if closing else positions[other] - positions[lead])
        if closing:
            goal[SLIDE] = self._head.slide.lower
        return Phase.CLOSING if closing else Phase.OPENING, goal

    def _slide_for(self, apparent: Array) -> float:
        """The widest opening at which both pans still reach the place where the target seems to be."""
        slide, wanted = self._head.slide, self.settings.baseline / 2
        if np.isfinite(apparent).all():
            ahead = math.hypot(apparent[1], apparent[2])
            # Each camera turns inwards: the left one to the right, and the right one to the left.
            turns = self.settings.pan_share * np.array(
                [self._head.left_pan.upper, -self._head.right_pan.lower]
            )
            reaches = ahead * np.tan(turns.clip(0, 1.5))
            wanted = min(wanted, reaches[0] - apparent[0], reaches[1] + apparent[0])
        return min(max(wanted, slide.lower), slide.upper)


def sighting_of(point: Array | None, sighting: Sighting, rig: Rig) -> Sighting:
    """The same frame, with `point` (in the rig frame) for its target. With no point the target is lost."""
    views = []
    for view in sighting.views if point is not None else ():
        with suppress(InputError):
            pixel = view.camera(rig).project(np.array([point]))[0]
            if np.isfinite(pixel).all():
                views.append(replace(view, pixel=pixel))
    return Sighting(tuple(views), "tracking") if views else replace(sighting, state="lost")


def _aim(view: View, camera: Camera) -> Array:
    """The tilt and pan that would put the view's pixel in the middle of its image."""
    assert view.joints is not None
    middle = (np.array(view.image_size) - 1) / 2
    wanted, present = (tilt_and_pan(ray) for ray in camera.air_directions(np.array([view.pixel, middle])))
    return view.joints[[TILT, PAN[view.eye]]] + wanted - present
