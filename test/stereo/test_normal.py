"""The normal's standard deviation against its errors, on flat, rounded and partly hidden surfaces."""

import math

import cv2
import numpy as np
import pytest
from painted_planes import CAMERAS, FACING, PIXEL, RAYS, on_plane, picture, texture

from benchmarks.arm_dives import true_normal
from uvms_vision.arrays import NO_MAP
from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.io import read_rig
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.optics.geometry import unit
from uvms_vision.pipeline.surface import SurfaceSettings
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.sim.world.reef import grow_reef
from uvms_vision.stereo.normal import measure_normal

POINT = on_plane(CAMERAS[0].unproject(PIXEL), FACING, 0.6)[0]


def measured(images):
    pixels = [camera.project(POINT)[0] for camera in CAMERAS]
    return measure_normal(
        CAMERAS, [GreyPyramid(image) for image in images], pixels, POINT, np.array([36.0, 32.0])
    )


def relief(height):
    """Both pictures of a surface `height(x, y)` metres out of the facing plane through `POINT`."""
    images = []
    for rays in RAYS:
        heights = 0.0
        for _ in range(8):
            offsets = on_plane(rays, FACING, POINT[2] - heights) - POINT
            heights = height(offsets[:, 0], offsets[:, 1])
        places = (512 + 1000 * offsets[:, :2]).reshape(480, 640, 2).astype(np.float32)
        image = cv2.remap(texture(), places, NO_MAP, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
        images.append(image.clip(0, 255).astype(np.uint8))
    return images


@pytest.mark.parametrize("slope", [(0.0, 0.0), (0.5, -0.3), (-0.2, 0.7)])
def test_a_flat_patch_has_a_small_error_and_a_small_sigma(slope):
    inward = unit(np.append(slope, 1.0))
    normal, sigma = measured([picture(index, texture(), inward, inward @ POINT) for index in (0, 1)])
    assert math.dist(normal, -inward) < sigma < math.radians(3)


def test_sigma_covers_the_normal_at_the_point_of_a_surface_that_falls_away_to_one_side():
    normal, sigma = measured(relief(lambda x, y: -6 * y.clip(0, 0.04) ** 2))
    assert math.radians(3) < math.dist(normal, -FACING) < 2 * sigma


def test_sigma_grows_with_curvature():
    sigmas = [
        measured(relief(lambda x, y, radius=radius: -np.minimum(x**2 + y**2, 0.05**2) / (2 * radius)))[1]
        for radius in (10.0, 0.2, 0.1)
    ]
    assert 1.5 * sigmas[0] < sigmas[1] < sigmas[2] / 1.5


def test_sigma_grows_with_the_share_that_one_camera_cannot_see():
    left, right = (picture(index, texture(), FACING, POINT[2]) for index in (0, 1))
    covered, column = right.copy(), round(CAMERAS[1].project(POINT)[0, 0]) + 12
    covered[:, column:] = 128
    assert measured([left, covered])[1] > 2 * measured([left, right])[1]


@pytest.mark.parametrize("seed", [2409, 2418])
def test_normals_of_a_starfish_on_uneven_ground_are_within_two_sigma_and_usable(seed):
    rig, rows = read_rig("paper_head"), []
    for step in fly(rig, SimSettings(seed=seed, start_range=0.7), seconds=2, surface=SurfaceSettings()):
        if step.surface and (normal := step.surface.normal):
            seen = (step.world[0] @ rig.vehicle_from_rig)[:3, :3] @ normal.direction
            rows.append((math.dist(seen, true_normal(grow_reef(seed), step.world[1])), normal.sigma))
    errors, sigmas = np.array(rows).T
    assert len(rows) >= 6
    assert np.mean(errors < 2 * sigmas) >= 0.9
    assert np.median(sigmas) < ApproachSettings().square.max_sigma
