import cv2
import numpy as np
import pytest
from scipy.spatial import cKDTree

from uvms_vision.errors import InputError
from uvms_vision.ptv import FindSettings, ParticleFinder
from uvms_vision.sim.particles import draw_particles

SIZE = (240, 180)
GRID = np.mgrid[20:230:20, 20:170:20].reshape(2, -1).T
SPOTS = GRID + np.random.default_rng(0).uniform(-3, 3, GRID.shape)


def photograph(spots, sign=1, seed=0, **look):
    """Under uneven light, with noise."""
    light = np.linspace(20, 70, SIZE[0]) + np.random.default_rng(seed).normal(0, 2, SIZE[::-1])
    image = (light + draw_particles(spots, SIZE, **look)).clip(0, 255).astype(np.uint8)
    return image if sign > 0 else 255 - image


def misses(found, spots):
    assert len(found) == len(spots)
    return cKDTree(spots).query(found.points)[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("sigma", [1.0, 1.6])
def test_light_and_dark_particles_to_a_twentieth_of_a_pixel(sign, sigma):
    found = ParticleFinder().find(photograph(SPOTS, sign, sigma=sigma))
    assert np.sqrt(np.mean(misses(found, SPOTS) ** 2)) < 0.05
    assert np.median(found.sizes) == pytest.approx(sigma * 2**0.5, rel=0.1)
    assert np.median(found.brightness) == pytest.approx(150, rel=0.15)


def test_saturated_discs_in_colour_are_found_once_each():
    image = np.zeros((*SIZE[::-1], 3), np.uint8)
    for x, y in (SPOTS * 16).round().astype(int).tolist():
        cv2.circle(image, (x, y), 4 * 16, (255, 255, 255), -1, cv2.LINE_AA, 4)
    assert misses(ParticleFinder(FindSettings(diameter=9)).find(image), SPOTS).max() < 0.5


def test_noise_edges_and_blank_frames_hold_no_particles():
    edge = photograph([])
    edge[:, 100:103] = 200
    assert [len(ParticleFinder().find(i)) for i in (photograph([]), edge, np.zeros((9, 9), np.uint8))] == [
        0,
        0,
        0,
    ]


def test_the_still_background_goes_and_the_moving_particles_stay():
    dirt, moving = SPOTS[::3] + np.array([0, 10]), SPOTS[1::3]
    frames = [photograph([*dirt, *(moving + np.array([4 * t - 8, 0]))], seed=t) for t in range(5)]
    finder = ParticleFinder()
    finder.learn_background(frames)
    assert misses(finder.find(frames[2]), moving).max() < 0.2


def test_particles_that_hardly_move_are_not_taken_for_background():
    frames, finder = [photograph(SPOTS + 0.4 * t, seed=t) for t in range(5)], ParticleFinder()
    finder.learn_background(frames)
    assert misses(finder.find(frames[0]), SPOTS).max() < 0.15


def test_a_mask_hides_particles_and_must_fit():
    mask = np.zeros(SIZE[::-1], bool)
    mask[:, :110] = True
    assert misses(ParticleFinder(mask=mask).find(photograph(SPOTS)), SPOTS[SPOTS[:, 0] < 110]).max() < 0.15
    with pytest.raises(InputError, match="240x180, but the mask is 240x10"):
        ParticleFinder(mask=mask[:10]).find(photograph(SPOTS))
