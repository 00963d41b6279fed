import cv2
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks import flow_scores as scores
from benchmarks.flow_layers import layered_scene
from benchmarks.tracking_hazards import mottle
from uvms_vision.errors import InputError
from uvms_vision.flow import KalmanFlow
from uvms_vision.flow.drawing import draw_boundaries, draw_flow, draw_variance
from uvms_vision.flow.relaxation import Information, relax

INNER = np.s_[20:-20, 20:-20]


def ground(seed=0):
    return (120 + 14 * mottle(np.random.default_rng(seed), 256, (4, 8, 32))).astype(np.float32)


def sliding(step, count, seed=0):
    moves = (np.array([[1, 0, k * step[0] - 70], [0, 1, k * step[1] - 70.0]]) for k in range(count))
    return [cv2.warpAffine(ground(seed), move, (112, 84), flags=cv2.INTER_LANCZOS4) for move in moves]


def error(estimate, true):
    return np.linalg.norm(estimate.flow[INNER] - true, axis=2).mean()


@pytest.fixture(scope="module")
def layers():
    frames, truth = layered_scene([ground(0), ground(1)], seed=5, speed=5, noise=1, frames=2, shapes=4)
    return frames, truth, scores.last_estimate(frames)


def test_the_first_frame_has_no_flow_and_no_certainty():
    estimate = KalmanFlow().update(np.zeros((30, 40), np.uint8))
    assert estimate.flow.shape == (30, 40, 2)
    assert estimate.variance.shape == estimate.residual.shape == (30, 40)
    assert not estimate.flow.any()
    assert estimate.variance.min() > 10


@pytest.mark.parametrize("step", [(0, 0), (0.25, -0.5), (-11, 7.5)])
def test_a_shift_is_measured(step):
    assert error(scores.last_estimate(sliding(step, 2)), step) < 0.04


def test_changing_light_is_not_motion():
    before, after = sliding((1, 0.5), 2)
    lamp = 40 * np.sin(np.arange(112) / 15)
    assert error(scores.last_estimate([before, 0.85 * after + lamp]), (1, 0.5)) < 0.06


def test_more_frames_lower_the_error_and_the_variance():
    rng = np.random.default_rng(0)
    frames = [frame + rng.normal(0, 6, frame.shape) for frame in sliding((1.3, -0.6), 8)]
    pair, stream = scores.last_estimate(frames[-2:]), scores.last_estimate(frames)
    assert error(stream, (1.3, -0.6)) < 0.9 * error(pair, (1.3, -0.6))
    assert stream.variance.mean() < pair.variance.mean()


def test_a_sudden_reversal_is_followed_at_once():
    frames = sliding((3, 1), 4)
    assert error(scores.last_estimate([*frames, frames[-2]]), (-3, -1)) < 0.04


def test_a_cut_is_doubted_and_leaves_no_trace():
    flow = KalmanFlow()
    *_, steady, cut, after = map(flow.update, [*sliding((2, 0), 3), *sliding((0, -1), 2, seed=1)])
    assert np.median(cut.variance) > 10 * np.median(steady.variance)
    assert error(after, (0, -1)) < 0.05


def test_blank_water_is_less_sure_than_texture():
    frames = sliding((1, 0), 2)
    for frame in frames:
        frame[:, 56:] = 100
    variance = scores.last_estimate(frames).variance
    assert variance[:, 80:].min() > 20 * np.median(variance[:, :40])


def test_moving_shapes_are_measured_better_than_by_dis(layers):
    frames, truth, estimate = layers
    ours, dis = (
        scores.endpoint_errors(f, truth) for f in (estimate.flow, scores.PEERS["DIS, medium"](*frames))
    )
    assert ours.mean() < 0.85 * dis.mean()


def test_the_variance_ranks_and_bounds_the_errors(layers):
    _, truth, estimate = layers
    assert scores.surest_half(estimate, truth) < 0.7
    assert scores.coverage(estimate, truth) > 0.9


def test_the_residual_finds_the_boundaries(layers):
    _, truth, estimate = layers
    assert scores.boundary_auc(estimate.residual, truth) > 0.9


@pytest.mark.parametrize(("name", "limit"), [("RubberWhale", 0.121), ("Urban2", 0.37)])
@pytest.mark.slow
def test_middlebury_is_measured_better_than_by_deepflow(data, name, limit):
    frames, truth = scores.middlebury(name)
    estimate = scores.last_estimate(frames[-3:])
    assert scores.endpoint_errors(estimate.flow, truth).mean() < limit
    assert scores.surest_half(estimate, truth) < 0.7


@pytest.mark.parametrize("shape", [(6, 7), (7, 6), (5, 5), (8, 8)])
def test_the_relaxation_agrees_with_a_direct_solver(shape):
    rng = np.random.default_rng(0)
    xx, yy, right, down, xy, x, y = rng.uniform(0.5, 1, (7, *shape)).astype(np.float32)
    xy -= 0.75
    right[:, -1] = down[-1] = 0
    ties = sparse.diags([right.ravel()[:-1], down[:-1].ravel()], [1, shape[1]])
    laplacian = sparse.csgraph.laplacian(ties + ties.T)
    uu, uv, vv = (sparse.diags(field.ravel()) for field in (xx, xy, yy))
    direct = spsolve(sparse.bmat([[uu + laplacian, uv], [uv, vv + laplacian]], "csc"), np.append(x, y))
    relaxed = relax(Information(xx, xy, yy, x, y), right, down, np.zeros((*shape, 2), np.float32), 100)
    assert relaxed.transpose(2, 0, 1).ravel() == pytest.approx(direct, abs=1e-4)


@pytest.mark.parametrize("shape", [(5, 5), (5, 90), (41, 6), (33, 47)])
@pytest.mark.parametrize("brightest", [0, 255])
def test_tiny_blank_and_senseless_pictures_give_finite_answers(shape, brightest):
    frames = np.random.default_rng(0).integers(0, brightest + 1, (3, *shape), np.uint8)
    estimate = scores.last_estimate(frames)
    assert all(np.isfinite(field).all() for field in vars(estimate).values())
    assert estimate.variance.min() > 0


def test_colour_sixteen_bits_and_a_reused_buffer_give_the_same_flow():
    frames = [frame.astype(np.uint8) for frame in sliding((1, 1), 2)]
    expected = scores.last_estimate(frames).flow
    for convert in (lambda frame: np.dstack([frame] * 3), lambda frame: frame.astype(np.uint16) * 257):
        assert scores.last_estimate([*map(convert, frames)]).flow == pytest.approx(expected, abs=0.02)
    flow, buffer = KalmanFlow(), frames[0].astype(np.float32)
    flow.update(buffer)
    buffer[:] = frames[1]
    assert np.array_equal(flow.update(buffer).flow, expected)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (None, "expected an array"),
        (np.zeros((84, 112, 2)), "expected the shape"),
        (np.zeros((0, 0)), "side outside"),
        (np.full((84, 112), np.nan), "NaN"),
        (np.zeros((84, 100)), "size changed from 112x84 to 100x84"),
    ],
)
def test_a_bad_picture_is_named_and_loses_nothing(image, cause):
    flow, (before, after) = KalmanFlow(), sliding((1, 0), 2)
    flow.update(before)
    with pytest.raises(InputError, match=cause):
        flow.update(image)
    assert error(flow.update(after), (1, 0)) < 0.04


def test_the_pictures_keep_to_their_legends():
    still, right, slow = draw_flow(np.float32([[[0, 0], [2, 0], [1, 0]]]), longest=2)[0].tolist()
    assert (still, right) == ([255, 255, 255], [0, 0, 255])
    assert slow == pytest.approx([128, 128, 255], abs=1)
    sure, unsure = draw_variance(np.float32([[0, 100]]))[0].sum(axis=1)
    assert sure < 20 < 600 < unsure
    picture = draw_boundaries(np.float32([[1, 1, 100]]), np.full((1, 3), 101, np.uint8))
    assert picture[0].tolist() == [[70, 70, 70], [70, 70, 70], [0, 0, 255]]
