"""Finding what is fixed to the camera: burnt-in text, the vehicle's frame, dirt on the port."""

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.flow import Motion
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.view import View

TRAVEL = 2.0
"""Pixels of the overview that the scene must move before two frames are compared."""
SHARP = 200.0
"""Squared grey levels of Laplacian in the two frames: blank water is the same everywhere."""
RATE = 0.3


class StillMask:
    """Masks sharp detail that stays put while the scene moves, on top of the operator's own mask."""

    def __init__(self, view: View, pose: Pose, given: Image | None) -> None:
        height, width = view.overview.shape
        self._given: Image = np.full((height, width), 255, np.uint8)
        if given is not None:
            self._given = cv2.resize(given, (width, height), interpolation=cv2.INTER_AREA)
            self._given[self._given < 192] = 0
        self.usable = self._given
        """A mask of the overview, 0 to 255."""
        self._evidence = np.zeros((height, width), np.float32)
        self._restart(view, pose)

    def _restart(self, view: View, pose: Pose) -> None:
        self._detail = cv2.Laplacian(view.overview, cv2.CV_32F)
        self._target = pose.centre
        self._travel = np.zeros(2)

    def update(self, view: View, camera: Motion | None, pose: Pose) -> None:
        if camera is None:
            self._restart(view, pose)
            return
        middle = np.array(view.size) / 2
        self._travel += camera.apply(middle) - middle
        if np.hypot(*self._travel) < TRAVEL * view.reduction:
            return
        before, target_travel = self._detail, np.hypot(*(pose.centre - self._target))
        self._restart(view, pose)
        energy = cv2.blur(before**2 + self._detail**2, (3, 3))
        change = cv2.blur((before - self._detail) ** 2, (3, 3))
        news = RATE * (((change < 0.3 * energy) & (energy > SHARP)) - self._evidence)
        if target_travel < TRAVEL * view.reduction:
            # A target that the head keeps centred stays put too.
            x, y, width, height = np.array(pose.box) / view.reduction
            news[
                max(int(y), 0) : max(int(y + height) + 2, 0), max(int(x), 0) : max(int(x + width) + 2, 0)
            ] = 0
        self._evidence += news
        self.usable = self._given * (self._evidence < 0.45)
