"""Matching on a painted plane."""

import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, FACING, PIXEL, RAYS, SLOPING, on_plane, picture, texture

from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.stereo.matching import NoMatchError, find_match


def match(left, right, prior=None, stamp_ns=0):
    return find_match(CAMERAS, [GreyPyramid(left), GreyPyramid(right)], PIXEL, BOX, stamp_ns, prior=prior)


@pytest.mark.parametrize("normal", [FACING, SLOPING])
@pytest.mark.parametrize("distance", [0.7, 1.2, 2.0])
def test_the_match_is_right_to_a_fraction_of_a_pixel(normal, distance):
    left, right = (picture(eye, texture(), normal, distance) for eye in (0, 1))
    found = match(left, (0.6 * right + 20).astype(np.uint8))
    (true,) = CAMERAS[1].project(on_plane(CAMERAS[0].unproject(PIXEL), normal, distance))
    assert np.linalg.norm(found.pixel - true) < min(0.25, 4 * found.sigma)


@pytest.mark.parametrize("paint", [texture(1), np.full((8, 8), 90, np.float32)], ids=["other", "blank"])
def test_another_scene_is_no_match(paint):
    with pytest.raises(NoMatchError):
        match(picture(0, texture()), picture(1, paint))


def test_a_repeating_pattern_is_not_guessed_at():
    grating = np.tile(texture()[:, :40], (1, 26))
    with pytest.raises(NoMatchError, match="no one place"):
        match(picture(0, grating), picture(1, grating))


def test_a_knocked_camera_gives_no_match():
    with pytest.raises(NoMatchError):
        match(picture(0, texture()), np.roll(picture(1, texture()), 12, axis=0))


def with_board(distance, columns):
    """A wall, and a nearer board on the part of the plane that these columns of the left image show."""
    edges = on_plane(CAMERAS[0].unproject([(column, PIXEL[1]) for column in columns]), FACING, distance)[:, 0]
    images = []
    for eye in (0, 1):
        x = on_plane(RAYS[eye], FACING, distance)[:, 0].reshape(480, 640)
        board = picture(eye, texture(1), distance=distance)
        images.append(np.where((x > edges[0]) & (x < edges[1]), board, picture(eye, texture())))
    return images


def test_the_range_is_that_of_the_middle_of_the_box_though_most_of_it_shows_the_background():
    (true,) = CAMERAS[1].project(on_plane(CAMERAS[0].unproject(PIXEL), FACING, 1.1))
    assert np.linalg.norm(match(*with_board(1.1, (238, 262))).pixel - true) < 0.5


def test_a_small_step_in_the_middle_widens_the_deviation_and_a_large_one_gives_no_match():
    flat, step = (match(*with_board(distance, (PIXEL[0], 600))) for distance in (1.199, 1.15))
    assert step.sigma > 5 * flat.sigma
    with pytest.raises(NoMatchError, match="between near and far"):
        match(*with_board(1.0, (0, PIXEL[0] - 2)))


def test_a_target_that_only_one_eye_sees_is_no_match():
    with pytest.raises(NoMatchError):
        match(picture(0, texture()), with_board(0.8, (260, 600))[1])


@pytest.mark.parametrize("remembered", [False, True])
def test_an_edge_along_the_baseline_is_no_match(remembered):
    prior = match(*(picture(eye, texture()) for eye in (0, 1))) if remembered else None
    stripes = np.tile(texture()[:, :1], (1, 1024))
    with pytest.raises(NoMatchError):
        match(picture(0, stripes), picture(1, stripes), prior, 10**8)


def test_other_scenes_are_no_match_while_a_target_is_followed():
    left = picture(0, texture())
    prior = match(left, picture(1, texture()))
    for seed in range(1, 9):
        with pytest.raises(NoMatchError):
            match(left, picture(1, texture(seed)), prior, 10**8)
