"""The dive with a marker painted in, at a known pose in the rig frame, as if on the vehicle's own gripper."""

from functools import cache

import cv2
import numpy as np
from replay.dives import messages, small_rig, steps
from transforms3d.euler import euler2mat

from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.optics.geometry import make_pose

NUMBER, SIZE = 7, 0.12
RIG_FROM_MARKER = make_pose(euler2mat(np.pi - 0.3, 0.3, 0.1), [0.0, 0.17, 0.42])
_TEXELS = 4


def marked(frames=range(100)):
    return [
        one.changed(data=_painted(one.frame, one.topic.split("/")[1]).ravel())
        if one.topic.endswith("image_raw") and one.frame in frames
        else one
        for one in messages()
    ]


@cache
def _painted(frame, eye):
    capture = steps()[frame].capture
    image = capture.frames[eye].image
    pattern = named_dictionary("DICT_APRILTAG_36h11").pattern(NUMBER)
    sprite = cv2.GaussianBlur(np.kron(pattern, np.ones((_TEXELS, _TEXELS), np.float32)), (0, 0), 1.0)
    pixels = np.mgrid[: image.shape[0], : image.shape[1]][::-1].reshape(2, -1).T
    origins, directions = small_rig().camera(eye, capture.joints[eye]).unproject(pixels)
    rotation, position = RIG_FROM_MARKER[:3, :3], RIG_FROM_MARKER[:3, 3]
    origins, directions = (origins - position) @ rotation, directions @ rotation
    hits = (origins - directions * origins[:, 2:] / directions[:, 2:])[:, :2] * [1, -1]
    texels = hits / SIZE * (len(pattern) - 2) * _TEXELS + (len(sprite) - 1) / 2
    places = texels.reshape(*image.shape[:2], 2).astype(np.float32)
    paint = cv2.cvtColor((30 + 190 * sprite).astype(np.uint8), cv2.COLOR_GRAY2BGR)
    return cv2.remap(paint, places, None, cv2.INTER_LINEAR, image.copy(), cv2.BORDER_TRANSPARENT)
