"""A target that travels over the seabed is led by its anchor, and is not swapped for what lies still."""

import cv2
import numpy as np
import pytest

from benchmarks.tracking_clips import read_clips
from benchmarks.tracking_hazards import MIDDLE, RUST, SAND, SIZE, mottle, paste, starfish, sway
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import box_around, centre_of, contains
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging.sighting import Selection
from uvms_vision.stereo.follower import Follower
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.tracker import StereoSettings, StereoTracker
from uvms_vision.stereo.travel import Travel
from uvms_vision.tracking import Tracker

WIDTH, PERIOD = 60.0, 1 / 15
SIDES = np.full(2, WIDTH)


def walk(frames, halt=np.inf):
    """From the left, through the middle at frame 70."""
    return np.outer(np.minimum(np.arange(frames), halt) - 70, (1.0, 0.0))


def film(places, seed=0, twin=False):
    """Frames, each with the starfish's pixel. The twin lies in the middle, and the starfish goes under it."""
    random = np.random.default_rng(seed)
    seabed = (SAND + 14 * mottle(random, 512, (4, 8, 32))[..., None]).astype(np.float32)
    ours, other = (starfish(random, RUST, 22.0) for _ in range(2))
    for index, (place, gaze) in enumerate(zip(places, sway(len(places), 10), strict=True)):
        image = cv2.getRectSubPix(seabed[..., 0], SIZE, tuple(256 + gaze))[..., None] + np.subtract(
            SAND, SAND[0]
        )
        paste(image, ours, MIDDLE - gaze + place, WIDTH, 0.0)
        if twin:
            paste(image, other, MIDDLE - gaze, 1.5 * WIDTH, 0.0)
        yield Frame(round(index * PERIOD * 1e9), image.clip(0, 255).astype(np.uint8)), MIDDLE - gaze + place


def followed(shots, guard_travel=True):
    """For each frame, whether it is called tracking, and by how many boxes the ranged point is off."""
    tracker, rows = StereoTracker(None, StereoSettings(guard_travel=guard_travel)), []
    for frame, pixel in shots:
        if not rows:
            tracker.select(Selection(box_around(pixel, SIDES), "left", 0))
        sighting = tracker.update(Capture({"left": frame}, {}))
        rows.append((sighting.state == "tracking", np.linalg.norm(sighting.lead.pixel - pixel) / WIDTH))
    tracking, misses = np.transpose(rows)
    return tracking > 0, misses


@pytest.mark.parametrize("seed", range(3))
def test_a_twin_that_the_target_slides_under_is_not_taken_for_it(seed):
    tracking, misses = followed(film(walk(130) - (40, 0), seed, twin=True))
    assert tracking[:50].all()
    assert misses[tracking].max() < 0.35


def test_without_the_guard_the_box_stays_on_the_twin():
    shots = film(walk(130) - (40, 0), twin=True)
    tracking, misses = followed(shots, guard_travel=False)
    assert misses[tracking].max() > 0.7


def test_by_default_a_real_fish_that_turns_and_halts_is_not_given_up(data):
    footage = next(read_clips(data, "emperor")).footage
    tracker = StereoTracker(None)
    tracker.select(Selection(tuple(footage.boxes[0]), "left", 0))
    for index, image in enumerate(footage.images):
        sighting = tracker.update(Capture({"left": Frame(index * 33_333_333, image)}))
    assert sighting.state == "tracking"
    assert contains(footage.boxes[-1], centre_of(sighting.lead.box))


def test_a_target_that_halts_by_itself_is_still_tracked():
    tracking, misses = followed(film(walk(90, halt=45)))
    assert tracking.all()
    assert misses.max() < 0.03


@pytest.mark.parametrize("travels", [True, False])
def test_the_anchor_brings_back_the_box_of_a_travelling_target_only(travels):
    (first, pixel), *rest = film(walk(60) * travels)
    tracker = Tracker()
    follower = Follower(tracker, first, box_around(pixel, SIDES))
    for index, (frame, pixel) in enumerate(rest):
        follower.update(frame, Pyramid(frame.image), None)
        if index == 45:
            tracker.correct(frame.image, box_around(pixel, SIDES * (1, 1.6)))
    assert follower.travel.is_travelling == travels
    assert (follower.track.box[3] < 1.2 * WIDTH) == travels
    assert np.linalg.norm(follower.anchor.pixel - pixel) < 2


def test_distances_size_the_anchors_box():
    ((frame, pixel),) = film(walk(1))
    follower = Follower(Tracker(), frame, box_around(pixel, SIDES))
    follower.add_distance(2.0)
    follower.add_distance(1.0)
    assert follower.anchor.box[2:] == pytest.approx(2 * SIDES)
    assert centre_of(follower.anchor.box) == pytest.approx(pixel)


def go(travel, seconds, speed):
    for _ in range(round(seconds / PERIOD)):
        travel.add(PERIOD, np.array([speed * PERIOD, 0.0]))


@pytest.mark.parametrize("wait", [0.0, 2.0])
def test_a_doubt_lasts_until_the_target_has_travelled_on(wait):
    travel = Travel()
    go(travel, 3, 0.2)
    go(travel, wait, 0.0)
    travel.add_change_of_looks()
    go(travel, 20, 0.0)
    go(travel, 3, 0.2)
    assert (travel.is_in_doubt, travel.is_travelling) == (True, False)
    go(travel, 3, 0.2)
    assert (travel.is_in_doubt, travel.is_travelling) == (False, True)


def test_the_parallax_of_a_still_target_raises_no_doubt():
    travel = Travel()
    go(travel, 2, 0.12)
    travel.add_change_of_looks()
    go(travel, 5, 0.0)
    assert not travel.is_in_doubt


def test_a_correction_needs_a_target_and_a_box_in_the_picture():
    ((frame, pixel),) = film(walk(1))
    tracker = Tracker()
    with pytest.raises(InputError, match="after init"):
        tracker.correct(frame.image, box_around(pixel, SIDES))
    tracker.init(frame.image, box_around(pixel, SIDES))
    with pytest.raises(InputError, match="outside"):
        tracker.correct(frame.image, (900, 5, 40, 40))
