from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree
from transforms3d.euler import euler2mat

from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.optics import Camera, FlatPort, Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ptv import MatchSettings, Particles, align, match_particles

WALL = FlatPort(distance=0.3, thickness=0.01, n_wall=1.49, n_water=1.333)
LENS = Lens([[1500, 0, 400], [0, 1500, 400], [0, 0, 1]], (800, 800))
CAMERAS = [
    Camera(LENS, WALL, make_pose(euler2mat(2.4 * y, -2.4 * x, 0), (x, y, 0)))
    for x, y in ((-0.1, -0.08), (0.1, -0.07), (0.02, 0.11), (-0.11, 0.09))
]
VOLUME = np.array([[-0.06, -0.06, 0.39], [0.06, 0.06, 0.51]])
SETTINGS = MatchSettings(pixel_sigma=0.2)


def scene(cameras, count, seed=0, volume=VOLUME, looks=False):
    rng = np.random.default_rng(seed)
    points, sizes = rng.uniform(*volume, (count, 3)), rng.lognormal(0, 1, (2, count))
    views = [
        Particles(
            camera.project(points) + rng.normal(0, 0.2, (count, 2)),
            *(gain * sizes * rng.lognormal(0, 0.1, (2, count)) if looks else ()),
        )[rng.permutation(count)]
        for gain, camera in enumerate(cameras, 1)
    ]
    return points, views


def tally(matches, points, within=5e-4):
    """The shares of the particles that are found, and of the matches that are ghosts."""
    real = cKDTree(points).query(matches.particles.points)[0] < within
    return real.sum() / len(points), 1 - real.mean()


@pytest.mark.parametrize(
    ("cameras", "count", "least", "most"), [(2, 60, 0.8, 0.05), (3, 600, 0.93, 0.03), (4, 1000, 0.96, 0.03)]
)
def test_two_three_and_four_cameras_through_a_wall(cameras, count, least, most):
    scenes = (scene(CAMERAS[:cameras], count, seed) for seed in range(max(600 // count, 1)))
    tallies = [
        tally(match_particles(CAMERAS[:cameras], views, SETTINGS, VOLUME), points) for points, views in scenes
    ]
    found, ghosts = np.mean(tallies, axis=0)
    assert found > least
    assert ghosts < most


def test_the_covariance_holds_the_truth():
    points, views = scene(CAMERAS, 500)
    matches = match_particles(CAMERAS, views, SETTINGS)
    errors = matches.particles.points - points[cKDTree(points).query(matches.particles.points)[1]]
    chi2 = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(matches.covariances), errors)
    assert 0.92 < (chi2 < 7.81).mean() < 0.98


def test_the_curves_of_a_cylinder_are_followed_where_straight_lines_fail():
    rig, joints = read_rig("paper_head"), np.array([0.0, 0.15, 0.3, -0.3])
    cameras = [rig.camera(eye, joints) for eye in rig.eyes]
    points, views = scene(cameras, 30, volume=np.array([[-0.15, -0.2, 0.6], [0.15, 0.2, 0.9]]))
    assert tally(match_particles(cameras, views, SETTINGS), points, 5e-3)[0] > 0.7
    in_air = [Camera(camera.lens, None, camera.pose) for camera in cameras]
    assert tally(match_particles(in_air, views, SETTINGS), points, 5e-3)[0] < 0.1


def test_size_and_brightness_choose_between_particles_on_one_curve():
    points, views = scene(CAMERAS[:2], 500, looks=True)
    settings = replace(SETTINGS, look_sigma=0.1)
    bare = [Particles(view.points) for view in views]
    found = [tally(match_particles(CAMERAS[:2], v, settings, VOLUME), points)[0] for v in (bare, views)]
    assert found[0] < 0.7
    assert found[1] > 0.9


def test_a_blind_camera_is_done_without():
    points, views = scene(CAMERAS, 200)
    matches = match_particles(CAMERAS, [Particles(np.zeros((0, 2))), *views[1:]], SETTINGS, VOLUME)
    assert tally(matches, points)[0] > 0.95
    assert np.isnan(matches.pixels[0]).all()
    assert not len(match_particles(CAMERAS[:2], [Particles(np.zeros((0, 2)))] * 2).particles)


def test_nothing_is_matched_outside_the_ranges():
    _, views = scene(CAMERAS, 200)
    depths = match_particles(CAMERAS, views, replace(SETTINGS, max_range=0.14)).particles.points[:, 2]
    assert len(depths) > 50
    assert depths.max() < 0.45
    with pytest.raises(InputError, match="not below max_range"):
        MatchSettings(min_range=2, max_range=1)


def test_a_bumped_camera_is_aligned_and_a_true_one_left_alone():
    points, views = scene(CAMERAS, 400, looks=True)
    settings = MatchSettings()
    assert align(CAMERAS, [views], settings, VOLUME) is None
    views[1] = replace(views[1], points=views[1].points * 1.004 + np.array([1.0, 3.0]))
    aligned = align(CAMERAS, [views], settings, VOLUME).apply(views)
    before, after = (
        match_particles(CAMERAS, v, replace(settings, min_cameras=4), VOLUME) for v in (views, aligned)
    )
    assert len(before.particles) < 100
    assert tally(after, points, 2e-3)[0] > 0.95
