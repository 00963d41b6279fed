"""The motion model: the head's known motion, the camera's measured motion, and the target's own."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.pose import Pose

PERSISTENCE = 0.5
"""The share of the target's own last step that it is expected to take again."""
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
        self._source = source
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
        travel = np.hypot(*(carried.centre - self.pose.centre)) / carried.span
        self.doubt += DOUBT_PER_TRAVEL * travel + self._own_speed
        self.doubt += DOUBT_PER_FRAME if camera else DOUBT_PER_BLIND_FRAME
        self._carried = carried.centre
        self._own_step = PERSISTENCE * self._own_step
        self.pose = carried.at(carried.centre + self._own_step)
        return camera

    def follow(self, pose: Pose) -> None:
        """Go with a doubtful match."""
        self.doubt += self.distance(pose.centre)
        self.pose = pose

    def confirm(self, pose: Pose, followed: bool) -> None:
        """The target is at `pose`: `followed` there from the last frame, or else found by searching."""
        self._own_step = (pose.centre - self._carried) * followed
        self._own_speed += 0.2 * (np.hypot(*self._own_step) / pose.span - self._own_speed)
        self.pose, self.doubt = pose, 0.0

    def distance(self, centre: Array) -> float:
        """From the predicted centre, in boxes."""
        return float(np.hypot(*(centre - self.pose.centre))) / self.pose.span
