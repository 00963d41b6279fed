"""A small stereo rig and a textured wall, drawn with OpenCV's lens model and none of ours."""

from functools import cache

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP
from uvms_vision.messages.target import header_fields
from uvms_vision.optics import Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import Eye, Rig

SIZE = (480, 360)
MATRICES = (
    np.array([[500.0, 0, 244], [0, 500, 177], [0, 0, 1]]),
    np.array([[505.0, 0, 233], [0, 505, 184], [0, 0, 1]]),
)
DISTORTION = np.array([-0.1, 0.03, 0, 0, 0])
BOX = (300.0, 90.0, 60.0, 50.0)
NORMAL, DISTANCE = np.array([0.15, 0.2, 1.0]), 1.2
RIGHT_POSE = make_pose(cv2.Rodrigues(np.array([0.01, -0.02, 0.008]))[0], (0.1, 0.003, -0.002))
BELOW = make_pose(translation=(0, 0.1, 0))


@cache
def paint(seed=0):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(1024, 1024)), (0, 0), 2.0)
    return (128 + 35 * noise / noise.std()).astype(np.float32)


def rig(right_pose=RIGHT_POSE):
    left, right = (Lens(matrix, SIZE, DISTORTION) for matrix in MATRICES)
    return Rig({"left": Eye(left), "right": Eye(right, pose=right_pose)})


def on_wall(pixels, matrix, distortion, pose):
    flat = cv2.undistortPoints(np.reshape(pixels, (-1, 1, 2)).astype(float), matrix, distortion)[:, 0]
    rays = np.column_stack([flat, np.ones(len(flat))]) @ pose[:3, :3].T
    return pose[:3, 3] + rays * ((DISTANCE - NORMAL @ pose[:3, 3]) / (rays @ NORMAL))[:, None]


def true_point(box=BOX, matrix=MATRICES[0], distortion=DISTORTION, pose=None):
    centre = np.add(box[:2], np.divide(box[2:], 2)) - 0.5
    return on_wall(centre, matrix, distortion, np.eye(4) if pose is None else pose)[0]


def picture(matrix, distortion, pose, texture=None):
    points = on_wall(np.mgrid[: SIZE[1], : SIZE[0]][::-1].reshape(2, -1).T, matrix, distortion, pose)
    places = (512 + 500 * points[:, :2]).reshape(SIZE[1], SIZE[0], 2).astype(np.float32)
    texture = paint() if texture is None else texture
    image = cv2.remap(texture, places, NO_MAP, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
    noise = np.random.default_rng(round(matrix[0, 0] + 1000 * pose[0, 3])).normal(0, 1.5, image.shape)
    return (image + noise).clip(0, 255).astype(np.uint8)


def pair(right_pose=RIGHT_POSE, degrees=(0, 0, 0), texture=None):
    """`degrees` knocks the right camera about its own axes."""
    poses = np.eye(4), right_pose @ make_pose(cv2.Rodrigues(np.radians(degrees, dtype=float))[0])
    return [picture(matrix, DISTORTION, pose, texture) for matrix, pose in zip(MATRICES, poses, strict=True)]


@cache
def opencv_calibration():
    """Under the names of OpenCV's sample."""
    inverse = np.linalg.inv(RIGHT_POSE)
    rotation, translation = inverse[:3, :3].copy(), inverse[:3, 3:].copy()
    lenses = MATRICES[0], DISTORTION, MATRICES[1], DISTORTION
    rectification = cv2.stereoRectify(*lenses, SIZE, rotation, translation, alpha=0)[:4]
    names = ("M1", "D1", "M2", "D2", "R", "T", "R1", "R2", "P1", "P2")
    return dict(zip(names, (*lenses, rotation, translation, *rectification), strict=True))


def write_calibration(path, scale=1.0):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for name, value in opencv_calibration().items():
        lengths = {"T": scale, "P2": (1, 1, 1, scale)}
        storage.write(name, value * lengths.get(name, 1))
    storage.release()
    return path


def rectified_pair():
    """With the point in the middle of `BOX`, in the frame of the raw left camera."""
    c, images = opencv_calibration(), []
    for n, image in enumerate(pair(), 1):
        maps = cv2.initUndistortRectifyMap(c[f"M{n}"], c[f"D{n}"], c[f"R{n}"], c[f"P{n}"], SIZE, cv2.CV_32FC1)
        images.append(cv2.remap(image, *maps, cv2.INTER_CUBIC))
    return images, true_point(BOX, c["P1"][:, :3].copy(), np.zeros(5), make_pose(c["R1"].T))


def camera_info(eye, stamp_ns=10**9):
    c, n = opencv_calibration(), 1 + (eye == "right")
    arrays = {field: c[f"{key}{n}"].ravel().tolist() for field, key in zip("kdrp", "MDRP", strict=True)}
    size = {"width": SIZE[0], "height": SIZE[1]}
    return {"header": header_fields(stamp_ns), "distortion_model": "plumb_bob", **size, **arrays}


def image_fields(image, stamp_ns):
    size = {"height": SIZE[1], "width": SIZE[0], "step": SIZE[0]}
    return {"header": header_fields(stamp_ns), "encoding": "mono8", **size, "data": image.ravel()}


def write_info_rig(path):
    """Lenses from camera_info, and the raw cameras' poses."""
    from transforms3d.euler import mat2euler

    right = f"position: {RIGHT_POSE[:3, 3].tolist()}, rpy: {list(mat2euler(RIGHT_POSE[:3, :3]))}"
    eye = "housing: none, lens: camera_info"
    path.write_text(f"version: 1\ncameras:\n  left: {{{eye}}}\n  right: {{{eye}, {right}}}\n")
    return path
