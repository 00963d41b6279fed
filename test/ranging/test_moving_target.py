"""A target that moves over the seabed is not swapped for what lies still."""

import cv2
import numpy as np
import pytest

from benchmarks.tracking_clips import read_clips
from benchmarks.tracking_hazards import MIDDLE, RUST, SAND, SIZE, mottle, paste, starfish, sway
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import box_around, centre_of, contains
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.pipeline import Perception
from uvms_vision.ranging.travel import Travel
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


def followed(shots):
    """For each frame: its sighting, and by how many boxes the point is off."""
    perception = Perception(None)
    for frame, pixel in shots:
        if not frame.stamp_ns:
            perception.select(box_around(pixel, SIDES))
        sighting = perception.observe(Capture({"left": frame})).sighting
        yield sighting, np.linalg.norm(sighting.lead.pixel - pixel) / WIDTH


@pytest.mark.parametrize("seed", range(3))
def test_a_twin_that_the_target_slides_under_is_not_taken_for_it(seed):
    rows = list(followed(film(walk(130) - (40, 0), seed, twin=True)))
    is_ranged = np.array([sighting.state == "tracking" and sighting.is_confirmed for sighting, _ in rows])
    assert is_ranged[:50].all()
    assert np.array([miss for _, miss in rows])[is_ranged].max() < 0.35


def test_a_real_fish_that_turns_and_halts_is_still_followed(data):
    footage = next(read_clips(data, "emperor")).footage
    perception = Perception(None)
    perception.select(footage.boxes[0])
    seen = [perception.update(image) for image in footage.images]
    assert {one.state for one in seen} == {"tracking"}
    assert contains(footage.boxes[-1], centre_of(seen[-1].box))


def test_a_target_that_halts_by_itself_is_still_ranged():
    for sighting, miss in followed(film(walk(90, halt=45))):
        assert (sighting.state, sighting.is_confirmed, miss < 0.03) == ("tracking", True, True)


def go(travel, seconds, speed):
    for _ in range(round(seconds / PERIOD)):
        travel.add(PERIOD, np.array([speed * PERIOD, 0.0]))
    return travel.speed


def test_a_target_counts_as_moving_until_it_halts():
    travel = Travel()
    assert go(travel, 3, 0.2) == pytest.approx(0.2)
    assert go(travel, 1.2, 0.0) == 0
    assert go(travel, 3, 0.2) > 0.1


def test_the_parallax_of_a_still_target_is_no_motion():
    assert go(Travel(), 2, 0.12) == 0


def test_a_correction_needs_a_target_and_a_box_in_the_picture():
    ((frame, pixel),) = film(walk(1))
    tracker = Tracker()
    with pytest.raises(InputError, match="after init"):
        tracker.correct(frame.image, box_around(pixel, SIDES))
    tracker.init(frame.image, box_around(pixel, SIDES))
    with pytest.raises(InputError, match="outside"):
        tracker.correct(frame.image, (900, 5, 40, 40))
