"""The method of Nishida, Sagara and Takemura, its ablations, and their experiment."""

import numpy as np
import pytest

from benchmarks.tracking_hazards import Shot, grey, path, sway
from benchmarks.tracking_reef import boxed_as_in_the_paper, reef_footage
from benchmarks.tracking_scores import run
from uvms_vision.sim import scenes
from uvms_vision.tracking import Tracker, TrackerSettings
from uvms_vision.tracking.particles import Particles


@pytest.fixture(scope="module")
def retreat():
    return reef_footage("retreat", scenes.retreat(frames=80))


def on_the_body(method, shot):
    footage = shot.film("shot", 0)
    footage.boxes[0] += (8, 8, -16, -16)
    return run(Tracker(method=method), footage.images, footage.boxes)


def test_the_default_never_leaves_a_target_that_shrinks_to_a_quarter_among_look_alikes(retreat):
    assert retreat.boxes[-1, 2] / retreat.boxes[0, 2] == pytest.approx(0.25, abs=0.02)
    result = run(Tracker(), retreat.images, retreat.boxes)
    assert result.on_target.all()
    assert result.tracking.all()
    assert result.overlaps.min() > 0.7


@pytest.mark.parametrize("method", ["default", "paper"])
def test_the_papers_own_small_box_stays_on_the_animal(method, retreat):
    footage = boxed_as_in_the_paper(retreat)
    assert run(Tracker(method=method), footage.images, footage.boxes).on_target.mean() > 0.9


@pytest.mark.parametrize("method", ["paper", "camshift", "template"])
def test_each_follows_a_red_target_with_a_window_of_one_size(method):
    result = on_the_body(method, Shot(sway(15, 15, 0.5), zoom=np.geomspace(1, 1.2, 15)))
    assert result.on_target.all()
    assert (result.boxes[:, 2:] == 28).all()


def test_flow_carries_the_particles_over_a_jump_that_camshift_alone_misses():
    jerky = Shot(path(5, (0, 0), (130, 0)), twins=[(48, 0)], relief=30)
    assert on_the_body("paper", jerky).on_target.all()
    assert not on_the_body("camshift", jerky).on_target[-1]


def test_hue_alone_fails_on_a_grey_camera_where_the_template_holds():
    colourless = Shot(path(15, (0, 0), (90, 0)), spoil=grey)
    assert on_the_body("template", colourless).on_target.all()
    assert not on_the_body("camshift", colourless).on_target[-1]


def test_the_brightness_mask_hides_dark_pixels_of_the_same_hue():
    image = np.full((100, 160, 3), (200, 120, 0), np.uint8)
    image[:, 80:] = (0, 0, 120)
    image[40:60, 66:80] = (0, 0, 240)

    def settles_at(min_brightness):
        tracker = Tracker(TrackerSettings(method="camshift", min_brightness=min_brightness))
        tracker.init(image, (66, 40, 20, 20))
        return [tracker.update(image) for _ in range(10)][-1].centre[0]

    assert settles_at(220) < 80 < settles_at(0)


def test_resampling_draws_by_weight_and_returns_the_heaviest():
    particles = Particles(np.zeros(2), 3000, np.random.default_rng(0))
    particles.centres[:, 0] = np.arange(3000) % 3
    best = particles.resample(np.log(np.tile([1.0, 7.0, 2.0], 1000)) - 5000)
    assert best[0] == 1
    assert np.bincount(particles.centres[:, 0].astype(int)) / 3000 == pytest.approx([0.1, 0.7, 0.2], abs=0.03)
