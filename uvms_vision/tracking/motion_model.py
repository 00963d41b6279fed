"""The motion model: the head's known motion, the camera's measured motion, and the target's own."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.pose import Pose

UNSURE_ZOOM = 1.25
"""How far the size may go from the last sure one, while the match is in doubt."""
PERSISTENCE = 0.5
"""The share of the target's own last step that it is expected to take again."""
SETTLING = 0.5
"""A change of size comes to be relied on at this share of the rate of learning."""
STEADYING = 0.15
JITTER = 0.003
"""Boxes a frame by which a still target seems to move."""
DOUBT_PER_TRAVEL = 0.1
DOUBT_PER_FRAME = 0.01
DOUBT_PER_BLIND_FRAME = 2.0
"""How the error of dead reckoning grows: with the distance carried, and in boxes a frame."""


class MotionModel:
    """Carries the pose from frame to frame, and knows how far to trust it while the target is unseen."""

    def __init__(self, view: FrameWindows, pose: Pose, source: MotionSource | None) -> None:
        self.pose = pose
        self.doubt = 0.0
        """How far from `pose` the target may have got, in boxes."""
        self.last_seen = pose
        """Where the target was last sure, carried along with the seabed."""
        self.velocity = np.zeros(2)
        """Over the seabed, in pixels a frame."""
        self.view_change = 0.0
        """Roughly the share by which the camera's last measured step changed the target's looks."""
        self._source = source
        self._unsettled = np.zeros(2)
        self._own_step = np.zeros(2)
        self._carried = pose.centre
        self._own_speed = 0.0
        self._measure(view, Motion())

    def _measure(self, view: FrameWindows, expected: Motion) -> Motion | None:
        if self._source is None:
            return None
        motion = self._source.update(view.overview, view.usable, expected.enlarged(1 / view.reduction))
        return motion and motion.enlarged(view.reduction)

    def predict(self, view: FrameWindows, expected: Motion) -> Motion | None:
        """Move the pose on by a frame. Return the camera's motion, if it could be measured."""
        camera = self._measure(view, expected)
        carried = self.pose.moved(camera or expected)
        self.last_seen = self.last_seen.moved(camera or expected)
        travel = np.hypot(*(carried.centre - self.pose.centre)) / carried.span
        self.doubt += DOUBT_PER_TRAVEL * travel + self._own_speed
        self.doubt += DOUBT_PER_FRAME if camera else DOUBT_PER_BLIND_FRAME
        self.view_change = 0.0
        if camera:
            self.view_change = travel * carried.span / max(view.size) / 2 + abs(np.log(camera.zoom))
        self._carried = carried.centre
        self._own_step = PERSISTENCE * self._own_step
        self.pose = carried.at(carried.centre + self._own_step)
        return camera

    @property
    def speed(self) -> float:
        """Over the seabed, in boxes a frame."""
        return max(float(np.hypot(*self.velocity)) / self.pose.span - JITTER, 0.0)

    def fall_back(self) -> None:
        """Go back to the last sure place, and to the size from before something began to cover the target."""
        seen = self.last_seen
        self.pose = self.last_seen = Pose(seen.centre, seen.size / np.exp(self._unsettled), seen.angle)
        self._unsettled = np.zeros(2)

    def restart(self, pose: Pose) -> None:
        """The target is at `pose`, and how the box came to be elsewhere says nothing of its motion."""
        self.pose, self.last_seen, self.doubt = pose, pose, 0.0
        self._unsettled, self._own_step = np.zeros(2), np.zeros(2)

    def follow(self, pose: Pose) -> None:
        """Go with a doubtful match."""
        self.doubt += self.distance(pose.centre)
        size = pose.size.clip(self.last_seen.size / UNSURE_ZOOM, self.last_seen.size * UNSURE_ZOOM)
        self.pose = Pose(pose.centre, size, pose.angle)

    def confirm(self, pose: Pose, followed: bool, rate: float = 1.0) -> None:
        """The target is at `pose`: `followed` there from the last frame, or else found by searching."""
        self._own_step = (pose.centre - self._carried) * followed
        self._own_speed += 0.2 * (np.hypot(*self._own_step) / pose.span - self._own_speed)
        self._unsettled = (1 - SETTLING * rate) * (self._unsettled + np.log(pose.size / self.last_seen.size))
        self.velocity += STEADYING * (self._own_step - self.velocity)
        self.pose, self.last_seen, self.doubt = pose, pose, 0.0

    def distance(self, centre: Array) -> float:
        """From the predicted centre, in boxes."""
        return self.pose.distance(centre)
