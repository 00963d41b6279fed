"""At a camera's full rate the match is followed from pair to pair. That may hide no change."""

import cv2
import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, FACING, PIXEL, SLOPING, on_plane, picture, texture

from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.stereo import matching
from uvms_vision.stereo.epipolar import epipolar_curve, epipolar_tangent
from uvms_vision.stereo.matching import MatchSettings, NoMatchError, find_match

PERIOD_NS = 10**9 // 30


@pytest.fixture
def searches(monkeypatch):
    """Grows by one with each search along the whole curve."""
    made = []
    monkeypatch.setattr(matching, "epipolar_curve", lambda *given: made.append(1) or epipolar_curve(*given))
    return made


def match(prior, images, index, settings=None):
    pyramids = [GreyPyramid(image) for image in images]
    return find_match(CAMERAS, pyramids, PIXEL, BOX, index * PERIOD_NS, settings, prior=prior)


def pair(paint=0, normal=FACING, distance=1.2):
    return [picture(eye, texture(paint), normal, distance) for eye in (0, 1)]


def test_the_tangent_is_the_curve_at_one_of_its_points():
    curve = epipolar_curve(*CAMERAS, PIXEL, 0.15)
    tangent = epipolar_tangent(*CAMERAS, PIXEL, curve.inverse_depths[6], curve.pixels[6] + (25, -10))
    np.testing.assert_allclose(tangent.pixel, curve.pixels[6], atol=0.01)
    np.testing.assert_allclose(tangent.warp @ tangent.axes.T, curve.warps[6] @ curve.axes.T, atol=0.01)
    assert tangent.slope == pytest.approx(np.gradient(curve.inverse_depths, curve.steps)[6], rel=0.02)
    assert epipolar_tangent(*CAMERAS, PIXEL, curve.inverse_depths[6], np.array([1e5, 0.0])) is None


@pytest.mark.parametrize(("period", "searched"), [(0.25, 2), (0.0, 10)])
def test_an_approach_is_matched_as_well_with_few_searches_as_with_all(searches, period, searched):
    found, settings = None, MatchSettings(search_period=period)
    for index, distance in enumerate(np.linspace(1.2, 1.14, 10)):
        found = match(found, pair(normal=SLOPING, distance=distance), index, settings)
        (true,) = CAMERAS[1].project(on_plane(CAMERAS[0].unproject(PIXEL), SLOPING, distance))
        assert np.linalg.norm(found.pixel - true) < min(0.25, 4 * found.sigma)
    assert len(searches) == searched


def test_another_surface_at_the_same_range_is_searched_for(searches):
    found = None
    for index, paint in enumerate((0, 0, 1)):
        found = match(found, pair(paint), index)
    assert len(searches) == 2


def test_a_match_is_not_followed_into_a_cloud_before_the_other_eye():
    left, right = pair()
    prior = match(None, (left, right), 0)
    with pytest.raises(NoMatchError):
        match(prior, (left, cv2.addWeighted(right, 0.3, pair(1)[1], 0.7, 0)), 1)


def test_a_match_that_fades_is_searched_for_at_once(searches):
    left, right = pair()
    prior = match(None, (left, right), 0)
    grainy = (right + np.random.default_rng(0).normal(0, 30, right.shape)).clip(0, 255).astype(np.uint8)
    assert 0.6 < match(prior, (left, grainy), 1).correlation < 0.9
    assert len(searches) == 2
