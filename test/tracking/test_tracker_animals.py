"""The default method follows the animal, and not the seabed in its box. `make bench` has every draw."""

from functools import partial

import numpy as np
import pytest

from benchmarks.tracking_animals import SCENES, draws, film, gets_right, read_reefs
from uvms_vision.tracking import Tracker, TrackerSettings

DRAWS = 4


@pytest.fixture(scope="module")
def reefs(data):
    return read_reefs(data)


def count_right(kind, reefs, changes=None):
    make = partial(Tracker, TrackerSettings().updated(changes or {}))
    return sum(gets_right(make, scene) for scene in draws(kind, reefs, DRAWS))


@pytest.mark.parametrize("kind", SCENES)
@pytest.mark.slow
def test_each_scene_comes_out_right(kind, reefs):
    assert count_right(kind, reefs) >= DRAWS - 1


@pytest.mark.parametrize(("kind", "changes"), [("twin", {"particles": 1}), ("fades", {"cues.colour": False})])
@pytest.mark.slow
def test_a_scene_goes_wrong_without_the_part_that_is_there_for_it(kind, changes, reefs):
    assert count_right(kind, reefs, changes) < DRAWS - 1


def test_the_mask_covers_the_animal_and_not_the_corners_of_its_box(reefs):
    footage = film("walks", reefs[0], 0).footage
    tracker = Tracker()
    assert tracker.init(footage.images[0], footage.boxes[0]).mask is None
    *_, track = (tracker.update(image) for image in footage.images[1:60])
    offsets = 0.45 * footage.boxes[0, 2] * np.array([[(0, 0), (-1, -1), (1, -1), (-1, 1), (1, 1)]])
    ((middle, *corners),) = track.mask.at(track.centre + offsets)
    assert middle > 0.9
    assert max(corners) < 0.3
