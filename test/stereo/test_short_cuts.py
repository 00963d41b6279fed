"""At a camera's full rate the match is followed and the filter pauses. Neither may hide a change."""

from functools import cache

import cv2
import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, FACING, PIXEL, SLOPING, on_plane, picture, texture

from benchmarks.tracking_hazards import MIDDLE, RUST, SAND, SIZE, mottle, paste, starfish, sway
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import box_around, centre_of
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings
from uvms_vision.stereo import matching
from uvms_vision.stereo.epipolar import epipolar_curve, epipolar_tangent
from uvms_vision.stereo.follower import Follower
from uvms_vision.stereo.matching import Matcher, MatchSettings, NoMatchError
from uvms_vision.stereo.patches import Pyramid
from uvms_vision.stereo.tracker import StereoSettings, StereoTracker
from uvms_vision.tracking import Tracker

PERIOD_NS = 10**9 // 30
WIDTH = 60.0


@pytest.fixture
def searches(monkeypatch):
    """Grows by one with each search along the whole curve."""
    made = []
    monkeypatch.setattr(matching, "epipolar_curve", lambda *given: made.append(1) or epipolar_curve(*given))
    return made


def match(matcher, images, index):
    return matcher.match(CAMERAS, [Pyramid(image) for image in images], PIXEL, BOX, index * PERIOD_NS)


def pair(paint=0, normal=FACING, distance=1.2):
    return [picture(eye, texture(paint), normal, distance) for eye in (0, 1)]


def test_the_tangent_is_the_curve_at_one_of_its_points():
    curve = epipolar_curve(*CAMERAS, PIXEL, 0.15)
    tangent = epipolar_tangent(*CAMERAS, PIXEL, curve.nearness[6], curve.pixels[6] + (25, -10))
    np.testing.assert_allclose(tangent.pixel, curve.pixels[6], atol=0.01)
    np.testing.assert_allclose(tangent.warp @ tangent.axes.T, curve.warps[6] @ curve.axes.T, atol=0.01)
    assert tangent.nearing == pytest.approx(np.gradient(curve.nearness, curve.steps)[6], rel=0.02)
    assert epipolar_tangent(*CAMERAS, PIXEL, curve.nearness[6], np.array([1e5, 0.0])) is None


@pytest.mark.parametrize(("period", "searched"), [(0.25, 2), (0.0, 10)])
def test_an_approach_is_matched_as_well_with_few_searches_as_with_all(searches, period, searched):
    matcher = Matcher(MatchSettings(search_period=period))
    for index, distance in enumerate(np.linspace(1.2, 1.14, 10)):
        found = match(matcher, pair(normal=SLOPING, distance=distance), index)
        (true,) = CAMERAS[1].project(on_plane(CAMERAS[0].unproject(PIXEL), SLOPING, distance))
        assert np.linalg.norm(found.pixel - true) < min(0.25, 4 * found.sigma)
    assert len(searches) == searched


def test_another_surface_at_the_same_range_is_searched_for(searches):
    matcher = Matcher()
    for index, paint in enumerate((0, 0, 1)):
        match(matcher, pair(paint), index)
    assert len(searches) == 2


def test_a_match_is_not_followed_into_a_cloud_before_the_other_eye():
    matcher, (left, right) = Matcher(), pair()
    match(matcher, (left, right), 0)
    with pytest.raises(NoMatchError):
        match(matcher, (left, cv2.addWeighted(right, 0.3, pair(1)[1], 0.7, 0)), 1)


def test_a_match_that_fades_is_searched_for_at_once(searches):
    matcher, (left, right) = Matcher(), pair()
    match(matcher, (left, right), 0)
    grainy = (right + np.random.default_rng(0).normal(0, 30, right.shape)).clip(0, 255).astype(np.uint8)
    assert 0.6 < match(matcher, (left, grainy), 1).correlation < 0.9
    assert len(searches) == 2


def film(frames, speed=0.0):
    """Images under a swaying camera, each with the starfish's pixel and the same view without it."""
    random = np.random.default_rng(0)
    seabed = (SAND + 14 * mottle(random, 512, (4, 8, 32))[..., None]).astype(np.float32)
    sprite = starfish(random, RUST, 22.0)
    for index, gaze in enumerate(sway(frames, 10)):
        bare, pixel = cv2.getRectSubPix(seabed, SIZE, tuple(256 + gaze)), MIDDLE - gaze + (speed * index, 0)
        paste(image := bare.copy(), sprite, pixel, WIDTH, 0.0)
        yield image.clip(0, 255).astype(np.uint8), pixel, bare.clip(0, 255).astype(np.uint8)


def following(shots):
    """After each frame: the follower, and that frame's shot and stamp."""
    (image, pixel, _), *rest = shots
    box, period = box_around(pixel, np.full(2, WIDTH)), StereoSettings().filter_period
    follower = Follower(Tracker(), Frame(0, image), box, guards_travel=False, filter_period=period)
    for index, shot in enumerate(rest, 1):
        follower.update(Frame(index * PERIOD_NS, shot[0]), Pyramid(shot[0]), None)
        yield follower, shot, index * PERIOD_NS


def about_to_pause():
    for follower, shot, stamp_ns in following(film(60)):
        if follower.is_behind:
            return follower, shot, stamp_ns + PERIOD_NS
    raise AssertionError("it never paused")


def test_the_box_stays_on_a_target_at_rest_though_the_filter_sees_every_other_frame():
    seen = []
    for follower, (_, pixel, _), _ in following(film(75)):
        assert follower.track.state == "tracking"
        assert np.linalg.norm(centre_of(follower.track.box) - pixel) < 1.5
        assert np.linalg.norm(follower.anchor.pixel - pixel) < 0.5
        follower.catch_up()
        seen.append(not follower.is_paused)
    assert sum(seen[-40:]) == 20


def test_catching_up_between_frames_changes_no_result():
    eager, lazy = (StereoTracker(None) for _ in range(2))
    shots, times_behind = list(film(50)), 0
    for tracker in (eager, lazy):
        tracker.select(Selection(box_around(shots[0][1], np.full(2, WIDTH)), "left", PERIOD_NS))
    for index, (image, _, _) in enumerate(shots, 1):
        capture = Capture({"left": Frame(index * PERIOD_NS, image)})
        first, second = (tracker.update(capture).lead for tracker in (eager, lazy))
        assert (first.box, *first.pixel, first.confidence) == (second.box, *second.pixel, second.confidence)
        times_behind += eager.is_behind
        eager.catch_up()
        assert not eager.is_behind
    assert times_behind >= 5


@cache
def approach():
    return list(fly(read_rig("paper_head"), SimSettings(rate=30, start_range=1.0), seconds=2))


@pytest.mark.parametrize("convert", [np.copy, as_grey])
def test_a_caller_may_reuse_its_buffers_once_update_returns(convert):
    fresh, reusing = (StereoTracker(read_rig("paper_head")) for _ in range(2))
    buffers = {eye: convert(frame.image) for eye, frame in approach()[0].capture.frames.items()}
    for tracker in (fresh, reusing):
        tracker.select(approach()[0].selection)
    times_behind = 0
    for step in approach():
        frames = {eye: Frame(one.stamp_ns, convert(one.image)) for eye, one in step.capture.frames.items()}
        reused = {eye: Frame(one.stamp_ns, buffers[eye]) for eye, one in frames.items()}
        for eye, frame in frames.items():
            buffers[eye][:] = frame.image
        first = fresh.update(Capture(frames, step.capture.joints)).lead
        second = reusing.update(Capture(reused, step.capture.joints)).lead
        assert (first.box, *first.pixel, first.confidence) == (second.box, *second.pixel, second.confidence)
        times_behind += reusing.is_behind
    assert times_behind >= 5


def test_a_loss_that_only_the_filter_sees_shows_in_the_next_frame():
    """The anchor is shown the target, and the filter the bare seabed."""
    follower, (image, _, bare), stamp_ns = about_to_pause()
    follower.catch_up()
    states = []
    for index in range(4):
        follower.update(Frame(stamp_ns + index * PERIOD_NS, bare), Pyramid(image), None)
        states.append(follower.track.state == "tracking")
    assert states == [True, True, False, False]


def test_the_filter_sees_every_frame_of_a_target_that_moves():
    assert not any(follower.is_paused for follower, _, _ in following(film(50, speed=1.0)))


def test_a_target_that_vanishes_in_a_pause_is_not_called_tracking_on_that_frame():
    follower, (_, _, bare), stamp_ns = about_to_pause()
    follower.update(Frame(stamp_ns, bare), Pyramid(bare), None)
    assert follower.track.state != "tracking"


def test_an_image_of_another_size_is_refused_in_a_pause_too():
    follower, (image, _, _), stamp_ns = about_to_pause()
    with pytest.raises(InputError, match="its size changed"):
        follower.update(Frame(stamp_ns, image[:-8]), Pyramid(image[:-8]), None)
