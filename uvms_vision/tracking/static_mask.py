"""Finding what is fixed to the camera: burnt-in text, the vehicle's frame, dirt on the port."""

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.flow import Motion
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.pose import Pose

TRAVEL = 2.0
"""Pixels of the overview that the scene must move before two frames are compared."""
SHARP = 200.0
"""Squared grey levels of Laplacian in the two frames: blank water is the same everywhere."""
BLACK = 3
"""The brightest grey level in a black bar."""
RATE = 0.3
CORE = 0.6
SEE_THROUGH = 0.1


class StaticMask:
    """Masks sharp detail that stays put while the scene moves, on top of the operator's own mask."""

    def __init__(self, view: FrameWindows, given: Image | None) -> None:
        height, width = view.overview.shape
        self._given: Image = np.full((height, width), 255, np.uint8)
        if given is not None:
            self._given = cv2.resize(given, (width, height), interpolation=cv2.INTER_AREA)
            self._given[self._given < 192] = 0
        self._usable = self._given
        self.comparisons = 0
        self._evidence = np.zeros((height, width), np.float32)
        self._restart(view)

    def usable(self, view: FrameWindows) -> Image:
        """A mask of the view's overview. It also hides the black bars of a letterboxed picture."""
        usable = self._usable.copy()
        if cv2.minMaxLoc(view.overview)[0] <= BLACK:
            rows, columns = (
                cv2.reduce(view.overview, axis, cv2.REDUCE_MAX).ravel() <= BLACK for axis in (1, 0)
            )
            usable[rows] = usable[:, columns] = 0
        return usable

    def _restart(self, view: FrameWindows) -> None:
        self._detail = cv2.Laplacian(view.overview, cv2.CV_32F)
        self._travel = Motion()

    def update(self, view: FrameWindows, camera: Motion | None, target: Pose) -> bool:
        """Take in a frame. Return whether the scene had moved far enough for a comparison."""
        if camera is None:
            self._restart(view)
            return False
        travel = self._travel = self._travel.then(camera.enlarged(1 / view.reduction))
        middle = np.array(self._detail.shape[::-1]) / 2
        if np.hypot(*(travel.apply(middle) - middle)) < TRAVEL:
            return False
        before = self._detail
        self._restart(view)
        after = self._detail
        carried = cv2.warpAffine(before, travel.matrix, before.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        energy, if_still, if_moving = (
            cv2.blur(layer, (3, 3))
            for layer in (before**2 + after**2, (before - after) ** 2, (carried - after) ** 2)
        )
        still = (energy > SHARP) & (if_still < 0.3 * energy) & (if_still < 0.5 * if_moving)
        news = RATE * (still - self._evidence)
        # A fish that the head follows, or a tool on the arm, stays put too. Unlike text, it hides the scene.
        core = _region(target, CORE, view)
        if np.count_nonzero(if_moving[core] < 0.5 * if_still[core]) <= SEE_THROUGH * if_still[core].size:
            news[_region(target, 1.1, view)] = 0
        self._evidence += news
        self._usable = self._given * (self._evidence < 0.45)
        self.comparisons += 1
        return True


def _region(target: Pose, scale: float, view: FrameWindows) -> tuple[slice, slice]:
    """The rows and columns of the overview around the target, for a box of `scale` times its size."""
    middle, half = (
        (target.centre + 0.5) / view.reduction,
        np.array(target.box[2:]) * scale / view.reduction / 2,
    )
    (left, top), (right, bottom) = np.maximum([middle - half, middle + half + 1], 0).astype(int)
    return slice(top, bottom), slice(left, right)
