"""What every method promises its caller."""

import numpy as np
import pytest

from benchmarks.tracking_hazards import Shot, path, sway
from uvms_vision.errors import InputError
from uvms_vision.tracking import Tracker, TrackerSettings, TrackState, draw_track
from uvms_vision.tracking.drawing import STATE_COLOURS

every_method = pytest.mark.parametrize("method", ["default", "paper", "camshift", "template"])


@pytest.fixture(scope="module")
def footage():
    return Shot(sway(8, 10, 0.3)).film("sway", 0)


def follow(tracker, images, box):
    tracker.init(images[0], box)
    return [tracker.update(image) for image in images[1:]]


def test_the_first_track_is_the_operators_box(footage):
    track = Tracker().init(footage.images[0], (100, 80, 41, 31))
    assert (track.box, track.centre, track.confidence) == ((100, 80, 41, 31), (120, 95), 1)
    assert track.state == "tracking"
    assert str(track.state) == "tracking"


def test_a_box_over_the_edge_is_trimmed(footage):
    assert Tracker().init(footage.images[0], (-10, 220, 50, 50)).box == (0, 220, 40, 20)


@every_method
def test_a_seed_repeats_a_run_and_the_images_are_left_alone(method, footage):
    images = [image.copy() for image in footage.images]
    first, second = (follow(Tracker(method=method, seed=3), images, footage.boxes[0]) for _ in range(2))
    assert [track.box for track in first] == [track.box for track in second]
    assert np.array_equal(images, footage.images)


def test_another_seed_draws_other_particles(footage):
    first, second = (follow(Tracker(seed=seed), footage.images, footage.boxes[0])[-1] for seed in (1, 2))
    assert first.particles.shape == (20, 2)
    assert not np.allclose(first.particles, second.particles)


@every_method
def test_a_camera_may_reuse_its_buffer(method, footage):
    buffer, tracker = footage.images[0].copy(), Tracker(method=method)
    tracker.init(buffer, footage.boxes[0])
    boxes = []
    for image in footage.images[1:]:
        buffer[:] = image
        boxes.append(tracker.update(buffer).box)
    assert boxes == [track.box for track in follow(Tracker(method=method), footage.images, footage.boxes[0])]


@pytest.mark.parametrize("channels", [1, [1], [0, 1, 2, 0]])
def test_grey_and_bgra_images_are_tracked(channels, footage):
    last = follow(Tracker(), [image[..., channels] for image in footage.images], footage.boxes[0])[-1]
    assert last.box == pytest.approx(footage.boxes[-1], abs=1)


def test_init_again_forgets_the_old_target(footage):
    tracker = Tracker()
    follow(tracker, footage.images, (20, 20, 30, 30))
    again, fresh = (follow(each, footage.images, footage.boxes[0])[-1] for each in (tracker, Tracker()))
    assert again.box == fresh.box


@every_method
@pytest.mark.parametrize(
    ("shape", "box"),
    [
        ((4, 4), (0, 0, 4, 4)),
        ((7, 301), (100, 1, 150, 5)),
        ((121, 161), (0, 0, 161, 121)),
        ((121, 161), (156.5, 116.5, 4.5, 4.5)),
    ],
)
def test_odd_boxes_and_pictures_give_finite_answers(method, shape, box):
    noise = np.random.default_rng(0).integers(0, 256, (2, *shape, 3), np.uint8)
    blank = np.zeros_like(noise[0])
    for images in ([*noise, blank, blank + 255, noise[0]], [blank, blank, noise[0]]):
        for track in follow(Tracker(method=method), images, box):
            assert np.isfinite(track.box).all()
            assert min(track.box[2:]) > 0
            assert 0 <= track.confidence <= 1
            assert draw_track(images[0], track).shape == blank.shape


@pytest.mark.parametrize("method", ["default", "paper", "template"])
def test_a_blank_picture_is_a_loss(method, footage):
    images = [*footage.images[:3], np.zeros_like(footage.images[0])]
    assert follow(Tracker(method=method), images, footage.boxes[0])[-1].state is TrackState.LOST


def test_the_heads_known_motion_tells_the_target_from_its_twin():
    # On a featureless seabed the turn puts the twin where the target was.
    turn = Shot(np.array([[0.0, 0], [-100, 0]]), relief=0, twins=[(-100, 0)]).film("turn", 0)
    tracker = Tracker(TrackerSettings().updated({"cues.flow": False}))
    tracker.init(turn.images[0], turn.boxes[0])
    assert tracker.update(turn.images[1], shift=(97, 2)).box == pytest.approx(turn.boxes[1], abs=2)


@pytest.mark.parametrize("camera_motion", ["lucas_kanade", "kalman"])
def test_measured_camera_motion_carries_the_box_while_the_target_is_out_of_view(camera_motion):
    shot = Shot(path(30, (100, 0), (220, 0))).film("pan", 0)
    last = follow(Tracker(TrackerSettings(camera_motion=camera_motion)), shot.images, shot.boxes[0])[-1]
    assert last.state is TrackState.LOST
    assert last.centre == pytest.approx((159.5 - 220, 119.5), abs=5)


def test_a_mask_keeps_the_track_off_a_part_of_the_vehicle():
    shot = Shot(sway(12, 25, 0.25), contrast=8, relief=6, colour=(110, 118, 115)).film("faint", 0)
    part = np.s_[112:150, 120:175]
    for image in shot.images:
        image[part] = 255 * (np.indices((38, 55)) // 6).sum(axis=0)[..., None] % 510
    mask = np.ones((240, 320), bool)
    mask[110:152, 118:177] = False
    tracker = Tracker(TrackerSettings().updated({"cues.still_mask": False}))
    tracker.init(shot.images[0], shot.boxes[0], mask)
    masked = [tracker.update(image) for image in shot.images[1:]][-1]
    assert masked.box == pytest.approx(shot.boxes[-1], abs=4)
    assert follow(tracker, shot.images, shot.boxes[0])[-1].box != pytest.approx(shot.boxes[-1], abs=4)


def test_the_overlay_shows_the_state_in_colour(footage):
    images = [*footage.images[:2], np.zeros_like(footage.images[0])]
    tracks = follow(Tracker(), images, footage.boxes[0])
    for track, state in zip(tracks, (TrackState.TRACKING, TrackState.LOST), strict=True):
        x, y = round(track.box[0]), round(track.box[1])
        assert tuple(draw_track(images[2], track)[y, x]) == STATE_COLOURS[state]
    assert not images[2].any()


PICTURE = np.zeros((60, 80, 3), np.uint8)
BOX = (10, 10, 20, 20)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((None, BOX), "image: expected an array .*, got NoneType"),
        ((PICTURE.astype(np.float32), BOX), "image: expected BGR or grey of 8 bits, got float32"),
        ((np.zeros((60, 80, 2), np.uint8), BOX), r"shape \(60, 80, 2\)"),
        ((PICTURE, (1, 2, 3)), "box: expected four finite numbers"),
        ((PICTURE, (1, 2, np.nan, 9)), "box: expected four finite numbers"),
        ((PICTURE, "1,2,30,40"), "box: expected four finite numbers"),
        ((PICTURE, (10, 10, -20, 20)), "too small"),
        ((PICTURE, (78, 10, 20, 20)), "outside the 80x60 image"),
        ((PICTURE, BOX, np.ones((80, 60))), "mask: expected one channel of 80x60"),
        ((PICTURE, BOX, np.zeros((60, 80))), "mask: it hides the whole box"),
    ],
)
def test_a_bad_start_is_named_and_the_old_target_kept(arguments, cause, footage):
    tracker = Tracker()
    tracker.init(footage.images[0], footage.boxes[0])
    with pytest.raises(InputError, match=cause):
        tracker.init(*arguments)
    assert tracker.update(footage.images[1]).state is TrackState.TRACKING


def test_a_bad_update_is_named_and_the_target_kept(footage):
    tracker = Tracker()
    with pytest.raises(InputError, match="call init"):
        tracker.update(PICTURE)
    tracker.init(footage.images[0], footage.boxes[0])
    with pytest.raises(InputError, match="size changed from 320x240 to 80x60"):
        tracker.update(PICTURE)
    with pytest.raises(InputError, match="shift: expected two finite numbers"):
        tracker.update(footage.images[1], (np.inf, 0))
    assert tracker.update(footage.images[1]).state is TrackState.TRACKING


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="method: expected one of default, paper, camshift, template"):
        Tracker(method="csrt")
