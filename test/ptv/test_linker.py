from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uvms_vision.errors import InputError
from uvms_vision.ptv import Linker, LinkSettings, Particles
from uvms_vision.ptv.linking.tracks import StampedLinker
from uvms_vision.sim.particles import correlated_walk, drifting_vortices, score_links, spinning_disc

pytestmark = pytest.mark.filterwarnings("error")


def link(field, settings=None):
    linker = Linker(settings)
    ids = [linker.update(points) for points, _ in field]
    assert all(len(set(frame)) == len(frame) for frame in ids)
    return score_links(field, ids)


def shuffled(frames):
    rng = np.random.default_rng(7)
    orders = [rng.permutation(len(points)) for points in frames]
    return [(points[order], order) for points, order in zip(frames, orders, strict=True)]


def strewn(count, dimensions=2):
    """With a spacing of 1."""
    return np.random.default_rng(count).uniform(0, count ** (1 / dimensions), (count, dimensions))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("case", [spinning_disc, correlated_walk])
def test_the_short_papers_cases_have_no_error(case, seed):
    assert link(case(seed)).found == 1


@pytest.mark.parametrize(("step", "dimensions", "least"), [(0.5, 2, 0.98), (1.0, 2, 0.95), (0.5, 3, 0.98)])
def test_drifting_vortices_from_the_first_pair_on(step, dimensions, least):
    field = drifting_vortices(1000, step, frames=8, dimensions=dimensions)
    for score in (link(field), link(field[:2])):
        assert score.found >= least
        assert score.wrong < 0.02


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e8)])
def test_the_unit_does_not_matter(scale, offset):
    field = drifting_vortices(300, frames=5)
    assert link([(points * scale + offset, names) for points, names in field]).found > 0.995


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_a_handful_of_particles(count, dimensions):
    assert link(shuffled([strewn(count, dimensions) + 0.05 * frame for frame in range(6)])).found == 1


@pytest.mark.parametrize(
    "move",
    [
        pytest.param(lambda p, t: p, id="still"),
        pytest.param(lambda p, t: p + t * np.array([6.0, 1.0]), id="six spacings a frame"),
        pytest.param(lambda p, t: p + 0.1 * t + (t > 3) * np.array([1.7, 0.6]), id="a jolt"),
        pytest.param(lambda p, t: p + t * np.outer((-1) ** np.arange(len(p)), [0.3, 0]), id="two streams"),
        pytest.param(lambda p, t: np.column_stack([p + 0.3 * t, np.zeros(len(p))]), id="a plane in 3-D"),
        pytest.param(lambda p, t: np.mgrid[:14, :14].reshape(2, -1).T + 0.3 * t, id="a lattice"),
    ],
)
def test_awkward_motions(move):
    assert link(shuffled([move(strewn(200), frame) for frame in range(8)])).found > 0.98


def test_diffusion_is_linked_as_well_as_by_the_best_assignment_of_nearest_neighbours():

    paths = strewn(300) + np.random.default_rng(0).normal(0, 0.1, (10, 300, 2)).cumsum(axis=0)
    pairs = pairwise(paths)
    best = np.mean([linear_sum_assignment(cdist(a, b) ** 2)[1] == np.arange(300) for a, b in pairs])
    assert link(shuffled(paths)).found > best - 0.015


def test_short_gaps_are_bridged_unless_forbidden():
    rng = np.random.default_rng(0)
    field = drifting_vortices(400, frames=8)
    field = [(points[seen], names[seen]) for points, names in field for seen in [rng.random(400) > 0.1]]
    assert link(field).found > 0.985
    assert link(field, LinkSettings(max_gap=0)).found < 0.93


def test_an_empty_frame_is_a_gap_and_a_long_one_ends_the_tracks():
    points, linker = strewn(50), Linker()
    assert linker.update([]).shape == (0,)
    first, *_ = (linker.update(points + 0.2 * frame) for frame in range(3))
    assert linker.update(np.zeros((0, 2))).shape == (0,)
    assert (linker.update(points + 0.8) == first).all()
    for _ in range(3):
        linker.update([])
    assert linker.update(points + 1.6).min() > first.max()


def test_a_stranger_outside_the_gate_starts_its_own_track():
    points, linker = strewn(100), Linker()
    for frame in range(5):
        ids = linker.update(points + 0.2 * frame)
    moved = points + 1.0
    moved[0] += 0.3
    assert np.flatnonzero(linker.update(moved) != ids).tolist() == [0]


def test_no_link_is_longer_than_max_step():
    assert (
        link(
            shuffled([strewn(40) + t * np.array([3.0, 0]) for t in range(3)]), LinkSettings(max_step=2)
        ).found
        == 0
    )


def test_size_and_brightness_decide_where_places_cannot():
    rng = np.random.default_rng(0)
    field = shuffled(strewn(300) + rng.normal(0, 0.25, (8, 300, 2)).cumsum(axis=0))
    looks, linker = rng.lognormal(0, 0.5, (2, 300)), Linker()
    ids = [
        linker.update(points, *looks[:, names] * rng.lognormal(0, 0.03, (2, 300))) for points, names in field
    ]
    assert link(field).found < 0.88
    assert score_links(field, ids).found > 0.96


def test_dropped_frames_are_noticed_from_the_stamps_and_a_jump_back_ends_all_tracks():
    points, linker = strewn(60), StampedLinker()
    ids = [linker.update(frame * 10**8, Particles(points + 0.3 * frame)).ids for frame in (0, 1, 2, 4, 5, 0)]
    assert (np.array(ids[:5]) == ids[0]).all()
    assert ids[5].min() > ids[0].max()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([np.zeros((4, 4))], "shape"),
        ([[1.0, 2.0]], "shape"),
        ([3.0], "shape"),
        ([[[0, 0], [1, np.nan]]], "row 1 is not finite"),
        ([[["a", "b"]]], "numbers"),
        ([np.zeros((2, 3))], "same dimensions"),
        ([np.zeros((2, 2)), [1, 1]], "in all or none"),
        ([np.zeros((2, 2)), [1, 0]], "positive"),
    ],
)
def test_bad_input_is_named_and_costs_no_track(arguments, cause):
    linker = Linker()
    ids = linker.update(strewn(20))
    with pytest.raises(InputError, match=cause):
        linker.update(*arguments)
    assert (linker.update(strewn(20) + 0.1) == ids).all()
