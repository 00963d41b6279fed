"""Depth tells the tracker which pixels are the target, and the tracker's mask tells ranging."""

import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, FACING, JOINTS, PIXEL, RAYS, RIG, SLOPING, on_plane, picture, texture

from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.pipeline import Perception, PerceptionSettings
from uvms_vision.stereo.depth_cue import standing_out
from uvms_vision.stereo.matching import find_match
from uvms_vision.tracking import TargetMask

NEAR, FAR = 1.1, 1.3
MIDDLE = on_plane(CAMERAS[0].unproject(PIXEL), FACING, NEAR)[0]
METRES_A_PIXEL = np.linalg.norm(
    on_plane(CAMERAS[0].unproject(np.add(PIXEL, (1, 0))), FACING, NEAR)[0] - MIDDLE
)


def scene(shape):
    """Both eyes' pictures of a shape that floats before a wall of like texture, and where the left has it."""
    images, masks = [], []
    for eye in (0, 1):
        x, y, _ = ((on_plane(RAYS[eye], FACING, NEAR) - MIDDLE) / METRES_A_PIXEL).T.reshape(3, 480, 640)
        near, far = picture(eye, texture(1), distance=NEAR), picture(eye, texture(), distance=FAR)
        masks.append(shape(x, y))
        images.append(np.where(masks[-1], near, far))
    return images, masks[0]


def bar(x, y):
    return (abs(x) < 35) & (abs(y) < 17)


def follow(images, settings):
    perception = Perception(RIG, settings)
    perception.select(BOX)
    return [perception.update(*images, joints=JOINTS) for _ in range(60)][-1].track


def at(mask, *offsets):
    return mask.at(PIXEL + np.array([offsets], float)).ravel()


def test_depth_finds_a_camouflaged_target_in_its_box():
    images, _ = scene(bar)
    chance = standing_out(CAMERAS, [GreyPyramid(image) for image in images], BOX, 0.15)
    assert (at(chance, (0, 0), (-20, 0), (20, 0)) > 0.6).all()
    assert (at(chance, (0, -25), (0, 25)) < 0.2).all()


@pytest.mark.parametrize("normal", [FACING, SLOPING])
def test_depth_says_nothing_of_a_target_that_lies_flat(normal):
    images = [GreyPyramid(picture(eye, texture(), normal)) for eye in (0, 1)]
    assert standing_out(CAMERAS, images, BOX, 0.15) is None


@pytest.mark.parametrize("depth", [True, False])
def test_the_tracker_masks_a_camouflaged_target_only_with_depth(depth):
    track = follow(scene(bar)[0], PerceptionSettings().updated({"tracker.cues.depth": depth}))
    target, *wall = at(track.mask, (0, 0), (0, -24), (0, 24))
    assert target > 0.9
    assert (max(wall) < 0.5) == depth


def test_the_matcher_takes_the_surface_that_the_mask_names():
    images, is_target = scene(lambda x, y: y > 0)
    pyramids = [GreyPyramid(image) for image in images]
    for named, distance in ((is_target, NEAR), (~is_target, FAR)):
        mask = TargetMask(np.where(named, 1, 0.02).astype(np.float32), np.array([319.5, 239.5]), np.eye(2))
        found = find_match(CAMERAS, pyramids, PIXEL, BOX, mask=mask)
        (true,) = CAMERAS[1].project(on_plane(CAMERAS[0].unproject(PIXEL), FACING, distance))
        assert np.linalg.norm(found.pixel - true) < 2
