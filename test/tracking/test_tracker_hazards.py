"""The default method against each thing that goes wrong on a dive."""

import gc
import tracemalloc

import numpy as np
import pytest

from benchmarks.tracking_hazards import HAZARDS, Shot, sway
from benchmarks.tracking_reef import reef_footage
from benchmarks.tracking_scores import run, vanish
from uvms_vision.sim import scenes
from uvms_vision.tracking import Tracker

HIDING = ("arm", "silt", "out of view")


def fly(name):
    footage = HAZARDS[name].film(name, 1)
    return run(Tracker(), footage.images, footage.boxes)


@pytest.mark.parametrize("name", [name for name in HAZARDS if name not in HIDING])
@pytest.mark.slow
def test_a_visible_target_is_held(name):
    result = fly(name)
    assert result.on_target.all()
    assert result.overlaps.mean() > 0.8
    # The text all but covers its faint target for a few frames.
    assert result.tracking.mean() > (0.8 if name == "burnt-in text" else 0.9)


@pytest.mark.parametrize("name", HIDING)
def test_a_hidden_target_is_called_lost_and_found_again(name):
    result = fly(name)
    middle = len(result.boxes) // 2
    assert result.lost[middle - 2 : middle + 2].all()
    assert not result.astray.any()
    assert result.tracking[-5:].all()
    assert result.overlaps[-1] > 0.8


def test_a_look_alike_on_the_reef_is_not_taken_while_the_target_is_out_of_view():
    footage = reef_footage("look away", scenes.look_away(frames=70))
    result = run(Tracker(), footage.images, footage.boxes)
    assert np.isnan(result.truth[:, 0]).sum() > 15
    assert not result.astray.any()
    assert result.tracking[-10:].all()


def test_a_target_that_comes_back_elsewhere_is_found():
    footage = Shot(sway(15, 10)).film("target", 0)
    elsewhere = Shot(sway(10, 10) + 250).film("bare seabed", 1)
    assert vanish(Tracker, footage, elsewhere) == (1, True)


def test_a_target_is_found_again_under_a_lamp_of_another_colour():
    footage = Shot(sway(15, 10)).film("target", 0)
    dark = [np.zeros_like(footage.images[0])] * 3
    relit = [(image * (1.0, 0.8, 0.4)).astype(np.uint8) for image in footage.images[11:]]
    result = run(Tracker(), [*footage.images[:8], *dark, *relit], footage.boxes)
    assert result.lost[7:10].all()
    assert (result.tracking & result.on_target)[-3:].all()


@pytest.mark.slow
def test_memory_does_not_grow_whether_tracking_or_lost():
    images = Shot(sway(8, 10)).film("target", 0).images
    images += [np.zeros_like(images[0])] * 2
    tracker, held = Tracker(), []
    tracker.init(images[0], (138, 98, 44, 44))
    tracemalloc.start()
    for _ in range(16):
        for image in images:
            tracker.update(image)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[5] < 50_000
