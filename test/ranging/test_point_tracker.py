"""The boxed point, on a painted plane."""

import cv2
import numpy as np
from painted_planes import BOX, PIXEL, picture, texture

from uvms_vision.imaging.frames import Frame
from uvms_vision.ranging.point_tracker import PointTracker

PERIOD_NS = 10**9 // 15


def test_the_point_is_kept_while_the_box_wanders_and_the_view_doubles():
    rng, scene = np.random.default_rng(0), picture(0, texture())
    tracker = PointTracker(Frame(0, scene), BOX)
    for step, zoom in enumerate(np.geomspace(1, 2, 30)):
        true = PIXEL + step * np.array([1.3, -0.7])
        view = cv2.warpAffine(scene, np.column_stack([zoom * np.eye(2), true - zoom * PIXEL]), (640, 480))
        size = zoom * np.array(BOX[2:])
        point = tracker.update(
            Frame(step * PERIOD_NS, view), (*(true + 0.5 - size / 2 + rng.uniform(-3, 3, 2)), *size)
        )
    assert np.linalg.norm(point.pixel - true) < min(0.3, 3 * np.sqrt(point.covariance.max()))


def test_the_point_does_not_follow_a_flake_that_drifts_across_it():
    dull = (100 + 0.15 * picture(0, texture())).astype(np.uint8)
    tracker = PointTracker(Frame(0, dull), BOX)
    for step, x in enumerate((232, 244, 256, 268, 400)):
        point = tracker.update(Frame(step * PERIOD_NS, cv2.circle(dull.copy(), (x, 200), 6, 240, -1)), BOX)
    assert np.linalg.norm(point.pixel - PIXEL) < 0.2


def test_flakes_that_are_there_as_the_key_view_is_renewed_are_not_learned():
    scene = (100 + 0.25 * picture(0, texture())).astype(np.uint8)
    tracker = PointTracker(Frame(0, scene), BOX)
    for step, zoom in enumerate(np.geomspace(1, 2, 40)):
        view = cv2.warpAffine(scene, np.column_stack([zoom * np.eye(2), (1 - zoom) * PIXEL]), (640, 480))
        cv2.circle(view, (236 + 7 * (step % 5), 196), 3, 240, -1)
        size = zoom * np.array(BOX[2:])
        point = tracker.update(Frame(step * PERIOD_NS, view), (*(PIXEL + 0.5 - size / 2), *size))
    assert np.linalg.norm(point.pixel - PIXEL) < 0.7


def test_what_covers_the_point_is_not_taken_for_it_and_the_point_comes_back_exactly():
    scene, cover = picture(0, texture()), picture(0, texture(1))
    tracker = PointTracker(Frame(0, scene), BOX)
    points = [
        tracker.update(Frame(step * PERIOD_NS, image), BOX)
        for step, image in enumerate([scene, *[cover] * 8, scene])
    ]
    assert all("hidden" in point.doubt for point in points[1:5])
    assert np.sqrt(points[8].covariance.max()) > 0.05 * BOX[2], "in the end only the box places it"
    assert not points[-1].doubt
    assert np.linalg.norm(points[-1].pixel - PIXEL) < 0.05
    assert np.sqrt(points[-1].covariance.max()) < 0.5


def test_the_covariance_holds_the_errors_of_a_surface_that_turns_and_changes_its_looks():
    rng, distances = np.random.default_rng(0), []
    for seed in range(0, 12, 2):
        first, last = (picture(0, texture(paint)) for paint in (seed, seed + 1))
        tracker, final = PointTracker(Frame(0, first), BOX), rng.normal(0, 0.25, (2, 2))
        for step, share in enumerate(np.linspace(0, 1, 30)):
            warp = (1 + share) * (np.eye(2) + share * final)
            blend = cv2.addWeighted(first, 1 - share, last, share, 0) + rng.normal(0, 3, first.shape)
            view = cv2.warpAffine(blend, np.column_stack([warp, PIXEL - warp @ PIXEL]), (640, 480))
            size = (1 + share) * np.array(BOX[2:])
            box = (*(PIXEL + 0.5 - size / 2 + rng.uniform(-2, 2, 2)), *size)
            point = tracker.update(Frame(step * PERIOD_NS, view.clip(0, 255).astype(np.uint8)), box)
            error = point.pixel - PIXEL
            distances.append(error @ np.linalg.solve(point.covariance, error))
        assert np.sqrt(point.covariance.max()) < 4
    assert np.mean(np.array(distances) < 5.99) > 0.9


def test_a_fair_likeness_of_the_first_view_elsewhere_does_not_undo_an_unbroken_chain():
    first, last = (picture(0, texture(paint)) for paint in (0, 1))
    tracker, (x, y, width, height) = PointTracker(Frame(0, first), BOX), BOX
    aside = round(0.45 * width)
    for step, share in enumerate(np.linspace(0, 1, 20), 1):
        view = cv2.addWeighted(first, 1 - share, last, share, 0)
        before = tracker.update(Frame(step * PERIOD_NS, view), (x + share * aside, y, width, height))
    twin = cv2.addWeighted(np.roll(first, aside, axis=1), 0.62, last, 0.38, 0)
    edge = round(PIXEL[0]) + aside // 2
    point = tracker.update(
        Frame(21 * PERIOD_NS, np.hstack([last[:, :edge], twin[:, edge:]])), (x + aside, y, width, height)
    )
    assert np.linalg.norm(point.pixel - before.pixel) < 1
    assert np.sqrt(point.covariance.max()) > aside / 3, "but it is in doubt"


def test_a_faint_patch_in_noise_keeps_its_first_view_so_that_no_doubt_adds_up():
    rng, faint = np.random.default_rng(0), 100 + 0.08 * picture(0, texture())
    first, *rest = (Frame(n * PERIOD_NS, rng.normal(faint, 4).astype(np.uint8)) for n in range(40))
    tracker = PointTracker(first, BOX)
    points = [tracker.update(frame, BOX) for frame in rest]
    assert max(point.correlation for point in points) < 0.8
    assert points[-1].scale_sigma < 1.3 * points[0].scale_sigma
