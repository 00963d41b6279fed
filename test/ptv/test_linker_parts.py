import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.optimize import linear_sum_assignment

from uvms_vision.ptv.linking.assignment import assign
from uvms_vision.ptv.linking.cloud import Cloud
from uvms_vision.ptv.linking.first_links import by_largest
from uvms_vision.ptv.linking.kalman_filters import Filters
from uvms_vision.ptv.linking.neighbours import interpolate, local_motion


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("dimensions", "count", "least"), [(2, 10, 1), (3, 10, 1), (2, 500, 0.8)])
def test_interpolation_is_qhulls_delaunay(rng, dimensions, count, least):
    known, values, places = (
        rng.random((count, dimensions)),
        rng.random((count, 2)),
        rng.random((300, dimensions)),
    )
    expected = LinearNDInterpolator(known, values)(places)
    inside = np.isfinite(expected[:, 0])
    assert np.isclose(interpolate(known, values, places), expected).all(axis=1)[inside].mean() >= least


def test_outside_the_hull_a_particle_gets_its_cells_mean(rng):
    known = np.vstack([rng.random((200, 2)), [[0, 0], [1, 1]]])
    values = rng.random((202, 1))
    corner = (known < 0.25).all(axis=1)
    assert interpolate(known, values, np.array([[-0.1, -0.1]])) == pytest.approx(values[corner].mean())


@pytest.mark.parametrize("count", [40, 600])
def test_claims_are_settled_for_the_largest_total_gain(rng, count):
    candidates = np.array([rng.choice(count, 3, replace=False) for _ in range(count)])
    gains, table = rng.normal(2, 2, (count, 3)), np.zeros((count, count))
    np.put_along_axis(table, candidates, gains.clip(0), axis=1)
    chosen = assign(candidates, gains)
    rows = np.flatnonzero(chosen >= 0)
    assert len(set(chosen[rows])) == len(rows)
    best = table[linear_sum_assignment(table, maximize=True)].sum()
    assert table[rows, chosen[rows]].sum() == pytest.approx(best, abs=0.01)


def test_the_filter_learns_a_parabola():
    filters, seen, no_looks = Filters(2, 0), np.ones(1, bool), np.zeros((1, 0))
    path = np.array([[[3.0 * t, 0.5 * t * t]] for t in range(12)])
    filters.renew(seen[:0], path[0], np.zeros((1, 4)), no_looks)
    for point in path[1:-1]:
        filters.predict()
        filters.rate_models(seen, point, 1e-6)
        filters.correct(seen, point, no_looks)
    filters.predict()
    assert filters.places == pytest.approx(path[-1], abs=0.01)


@pytest.mark.parametrize("sigma", [0.03, 0.1])
def test_the_noise_is_estimated_without_any_link(rng, sigma):
    points = rng.uniform(0, 30, (900, 2))
    cloud = Cloud(points + rng.normal(0, sigma, points.shape), 0.0)
    assert cloud.spacing == pytest.approx(1, rel=0.1)
    assert cloud.fit(points, np.ones(900)).variance ** 0.5 == pytest.approx(sigma, rel=0.3)
    assert cloud.fit(rng.uniform(0, 30, (900, 2)), np.ones(900)).evidence < 0.1


def test_the_neighbours_variance_covers_their_error(rng):
    known = rng.uniform(0, 30, (900, 2))
    steps = np.sin(known[:, ::-1] / 6) + rng.normal(0, 0.02, known.shape)
    predicted, variances = local_motion(known, steps, known, 1.0, own=np.ones(900, bool))
    assert 0.4 < np.mean((predicted - steps) ** 2 / variances[:, None]) < 1.2


def test_the_largest_tenth_are_linked_where_nearest_neighbours_fail(rng):
    points, sizes = rng.uniform(0, 30, (900, 2)), rng.random(900)
    links = by_largest(points, sizes, Cloud(points + np.array([0.6, 0.0]), 0.0), sizes)
    linked = np.flatnonzero(links >= 0)
    assert 70 < len(linked) <= 90
    assert (links[linked] == linked).mean() > 0.9
