"""A textured plane, painted straight from each pixel's ray, so that the true match is known exactly."""

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP
from uvms_vision.io import read_rig

RIG = read_rig("paper_head")
JOINTS = np.array([0.0, 0.15, 0.25, -0.05])
CAMERAS = [RIG.camera(eye, JOINTS) for eye in RIG.eyes]
RAYS = [camera.unproject(np.mgrid[:480, :640][::-1].reshape(2, -1).T) for camera in CAMERAS]
PIXEL, BOX = np.array([250.3, 200.6]), (215.8, 171.1, 70.0, 60.0)
FACING, SLOPING = np.array([0.0, 0.0, 1.0]), np.array([0.3, 0.8, 1.0])


def texture(seed=0):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(1024, 1024)), (0, 0), 2.5)
    return (128 + 35 * noise / noise.std()).astype(np.float32)


def on_plane(rays, normal, distance):
    origins, directions = rays
    return origins + directions * ((distance - origins @ normal) / (directions @ normal))[:, None]


def picture(eye, paint, normal=FACING, distance=1.2):
    places = (512 + 500 * on_plane(RAYS[eye], normal, distance)[:, :2]).reshape(480, 640, 2)
    image = cv2.remap(paint, places.astype(np.float32), NO_MAP, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
    return (image + np.random.default_rng(eye).normal(0, 2, image.shape)).clip(0, 255).astype(np.uint8)
