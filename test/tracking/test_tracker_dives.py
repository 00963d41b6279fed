"""The default method on real footage. `make bench` has the whole comparison."""

import cv2
import numpy as np
import pytest

from benchmarks.tracking_scores import Footage, all_cuts, cuts, read_footage, run, three_runs, vanish
from benchmarks.tracking_survey import patches, read_survey
from uvms_vision.tracking import Tracker


@pytest.fixture(scope="module")
def dives(data):
    return read_footage(data)


@pytest.mark.slow
def test_it_keeps_its_accuracy_on_the_dives_that_it_was_tuned_on(dives):
    runs = [each for footage in dives for each in three_runs(Tracker, footage)]
    assert np.mean([each.auc for each in runs]) > 0.69  # CSRT 0.585, NanoTrack 0.642
    assert np.mean([each.on_target.mean() for each in runs]) > 0.94
    assert np.concatenate([each.lost[each.on_target] for each in runs]).mean() < 0.05


def test_it_admits_a_loss_and_recovers(dives):
    others = dives[5:] + dives[:5]
    admits, recovers = np.mean([vanish(Tracker, *pair) for pair in zip(dives, others, strict=True)], axis=0)
    assert admits >= 0.95
    assert recovers >= 0.85


@pytest.mark.slow
def test_cuts_between_all_pairs_of_dives_end_in_a_loss_and_a_recovery(dives):
    ends_tracking, _, recovers = all_cuts(dives).mean(axis=0)
    assert ends_tracking <= 0.02
    assert recovers >= 0.85


def part(dives, name, first=0):
    footage = next(each for each in dives if each.name == name)
    return Footage(name, footage.images[first:], footage.boxes[first:])


@pytest.mark.parametrize(
    ("name", "other"),
    [("icra_bag_0243", "deepfish_7426"), ("trashcan_fish_0439", "icra_bag_0248")],
    ids=["by searching", "by way of a doubtful match"],
)
def test_nothing_in_another_dive_becomes_the_target(name, other, dives):
    ((_, ever_tracking, _),) = cuts(Tracker(), part(dives, name), [part(dives, other).images[:10]])
    assert not ever_tracking


def test_a_cut_to_water_of_the_targets_own_colour_is_not_taken_for_a_change_of_shape(dives):
    footage, other = part(dives, "icra_bag_0317", 35), part(dives, "icra_bag_0243", 21).images[:10]
    x, y, width, height = footage.boxes[9].astype(int)
    gains = footage.images[9][y : y + height, x : x + width].mean(axis=(0, 1)) / other[0].mean(axis=(0, 1))
    recoloured = [cv2.transform(image, np.diag(gains)) for image in other]
    ((_, ever_tracking, _),) = cuts(Tracker(), footage, [recoloured])
    assert not ever_tracking


@pytest.mark.slow
def test_a_patch_of_reef_is_held_at_two_frames_a_second(data):
    runs = [run(Tracker(), each.images, each.boxes) for each in patches(read_survey(data), 150)]
    assert np.concatenate([each.tracking & each.on_target for each in runs]).mean() > 0.93
    assert np.concatenate([each.astray for each in runs]).mean() < 0.01
