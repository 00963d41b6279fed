"""Takahashi's plain rectangle."""

import numpy as np
import pytest

from benchmarks import markers_scenes as scenes
from benchmarks.markers_paper import Shot
from benchmarks.markers_scenes import CLEAR, HAZY, PANNED
from uvms_vision.markers import MarkerFinder, MarkerSettings
from uvms_vision.markers.detection.quads import vertices
from uvms_vision.markers.pose.vanishing_points import Sides, orient, place
from uvms_vision.markers.settings import METHODS
from uvms_vision.optics import Camera, Lens

SIZE = (0.08, 0.06)
CELLS = np.pad(np.zeros((6, 8)), 1, constant_values=1)
WENG = Camera(
    Lens(
        [[566.8, 0, 332], [0, 528.2, 229], [0, 0, 1]], (640, 480), [-0.055, 0.05, 0.013, -0.01, 0.33], "weng"
    )
)


def finder_for(camera, **plain):
    settings = MarkerSettings().updated({"plain": {"height": SIZE[1], **plain}})
    return MarkerFinder(camera, "plain", SIZE[0], settings=settings)


def exact_sides(shot, axes):
    corners = shot.vertices(axes) / shot.focal
    return Sides.through([corners[[side, side - 3]] for side in range(4)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("slope", "alpha"), [(40, 0.3), (60, 0.785), (75, -0.785), (70, 2.5), (90, 0.0)])
def test_exact_sides_give_the_exact_pose(method, slope, alpha):
    shot = Shot(slope, size=(240, 160))
    truth = shot.axes(alpha)
    sides = exact_sides(shot, truth)
    axes = orient(sides, method)
    placement = place(sides, axes, shot.size)
    np.testing.assert_allclose(axes, truth, atol=2e-3)
    np.testing.assert_allclose(placement.pose[:3, 3], (0, 0, 2 * shot.focal), atol=1)
    assert placement.spread < 1


def test_the_spread_shows_a_rectangle_of_another_shape():
    shot = Shot(50, size=(240, 160))
    sides = exact_sides(shot, shot.axes(0.3))
    assert place(sides, orient(sides), (200, 200)).spread > 10


@pytest.mark.parametrize(("slope", "switched"), [(76, False), (84, True)])
def test_golden_gives_way_to_parallax_near_face_on(slope, switched):
    sides = Shot(slope).sides(Shot(slope).axes(0.2), np.random.default_rng(0))
    assert np.array_equal(orient(sides, "golden"), orient(sides, "parallax")) == switched


def test_the_papers_findings():
    raw, parallax, simplex, golden = Shot(60).deviations(repeats=1).values()
    assert 0.07 < raw[0] / raw[1] < 0.13
    assert parallax[0] > 2 * raw[0]
    assert simplex[1] < 0.85 * raw[1] < 0.5
    assert golden[1] == pytest.approx(simplex[1], rel=0.035)
    assert golden[2] < 0.3


@pytest.mark.parametrize(
    "corners", [[(0, 0), (90, 0), (90, 40), (0, 40)], [(0, 0), (100, 0), (60, 20), (30, 20)]]
)
def test_vertices_of_upright_and_squat_shapes(corners):
    contour = np.vstack([np.linspace(corners[side - 1], corners[side], 9) for side in range(4)])
    found = vertices(contour).tolist()
    start = found.index([0, 0])
    assert found[start:] + found[:start] == [list(corner) for corner in corners]


@pytest.mark.parametrize(
    ("camera", "murk", "method", "limits"),
    [
        *((WENG, CLEAR, method, (0.3, 0.8)) for method in METHODS),
        (PANNED, CLEAR, "edges", (0.1, 0.3)),
        (PANNED, HAZY, "edges", (0.5, 1.5)),
    ],
)
def test_it_is_followed_through_a_half_turn(camera, murk, method, limits):
    rng, finder, errors = np.random.default_rng(0), finder_for(camera, method=method), []
    for step in range(12):
        truth = scenes.place(camera, np.array([200 + 20 * step, 200]), 0.36, 0.5, 1.0, 0.27 * step)
        (marker,) = finder.find(scenes.photograph(camera, CELLS, truth, murk, rng, np.array(SIZE)))
        errors.append(scenes.errors(marker.pose, truth))
    assert marker.size == SIZE
    assert (np.median(errors, axis=0) < limits).all()
    assert np.max(errors) < 4


@pytest.mark.parametrize("threshold", [0, 128])
def test_it_keeps_to_its_rectangle_when_a_larger_one_comes(threshold):
    rng, finder = np.random.default_rng(0), finder_for(WENG, threshold=threshold)
    first, larger = (
        scenes.place(WENG, np.array([x, 240]), far, 0.4, 1, 0) for x, far in ((170, 0.5), (450, 0.3))
    )
    shades = scenes.backdrop(WENG, rng)
    for pose in (first, larger):
        (marker,) = finder.find(CLEAR.spoil(scenes.paint(shades, WENG, CELLS, pose, np.array(SIZE)), rng))
        assert scenes.errors(marker.pose, first)[1] < 2
    (marker,) = finder.find(scenes.photograph(WENG, CELLS, larger, CLEAR, rng, np.array(SIZE)))
    assert scenes.errors(marker.pose, larger)[1] < 2
    assert finder.find(CLEAR.spoil(scenes.backdrop(WENG, rng), rng)) == []
