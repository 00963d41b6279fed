import cv2
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.flow_paper import TRUE_ROTATION, follow_rotation
from benchmarks.flow_scores import last_estimate
from uvms_vision.errors import InputError
from uvms_vision.flow import KalmanFlow, operators
from uvms_vision.flow.kalman_settings import PaperFlowSettings
from uvms_vision.flow.tile_model import TileModel
from uvms_vision.flow.tiled_filter import Tiling

SIDE = 8
PIXELS = SIDE * SIDE


def waves(shift, shape=(SIDE, SIDE)):
    y, x = np.indices(shape) - np.reshape(shift[::-1], (2, 1, 1))
    return (
        128 + 40 * np.sin(0.31 * x + 0.1 * y) + 40 * np.cos(0.12 * x - 0.35 * y) + 20 * np.sin(0.25 * (x + y))
    )


def started(**settings):
    model = TileModel(PaperFlowSettings(tile=SIDE, **settings))
    return model, model.first_states(waves((0, 0)).reshape(1, -1)), np.diag(model.first_variances)[None]


def flow_after(frames, **settings):
    model, states, covariances = started(**settings)
    for frame in frames:
        model.step(states, covariances, frame.reshape(1, -1))
    return np.median(model.flow(states)[0], axis=0)


def paper(frames, **settings):
    return last_estimate(frames, {"method": "paper", "paper": {"tile": SIDE, "margin": 1, **settings}})


@pytest.mark.parametrize("scheme", ["central", "sobel"])
def test_differences_are_exact_for_a_quadratic_up_to_the_edges(scheme):
    y, x = np.indices((6, 6)).reshape(2, -1)
    slope_x, slope_y = operators.difference_operators(6, scheme)
    assert slope_x @ (x * x + 3 * x * y) == pytest.approx(2 * x + 3 * y)
    assert slope_y @ (y * y + 3 * x * y) == pytest.approx(2 * y + 3 * x)


def test_the_interpolations_have_the_documents_weights():
    blocks = operators.interpolation_operator(6, "blocks").reshape(6, 6, 3, 3)
    assert (8 * blocks[2, 3]).tolist() == [[0, 1, 1], [0, 5, 1], [0, 0, 0]]
    alternate = operators.interpolation_operator(5, "alternate").reshape(5, 5, 3, 3)
    assert alternate[2, 2, 1, 1] == 1
    assert alternate[2, 1, 1].tolist() == [0.5, 0.5, 0]
    assert (alternate[1, 1, :2, :2] == 0.25).all()


@pytest.mark.parametrize("nodes", ["blocks", "alternate", "dense"])
@pytest.mark.parametrize("side", [5, 6])
def test_interpolation_keeps_a_uniform_flow(nodes, side):
    assert operators.interpolation_operator(side, nodes).sum(axis=1) == pytest.approx(1)


def test_the_prefilters_covariance_is_that_of_smoothed_noise():
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 3, (1000, 1000)), (0, 0), 2)
    sampled = np.cov(Tiling(noise.shape, 5, 0).cut(noise).T)
    assert operators.prefilter_covariance(5, 9, 2) == pytest.approx(sampled, abs=0.01)


@pytest.mark.parametrize("substeps", [7, 8])
def test_advection_agrees_with_an_independent_integrator(substeps):
    model, states, _ = started(substeps=substeps)
    states[:, PIXELS:] = np.random.default_rng(0).normal(0.5, 0.3, 32)
    u, v = model.flow(states)[0].T
    slope_x, slope_y = operators.difference_operators(SIDE, "central")
    exact = solve_ivp(
        lambda _, i: -u * (slope_x @ i) - v * (slope_y @ i), (0, 1), states[0, :PIXELS], rtol=1e-9
    )
    assert model.advect(states)[0][0] == pytest.approx(exact.y[:, -1], abs=1e-3)


def test_the_jacobian_agrees_with_finite_differences():
    model, states, _ = started()
    states[:, PIXELS:] = np.random.default_rng(0).normal(0.5, 0.3, 32)
    brightness, jacobian, _ = model.advect(states)
    nudged = model.advect(states + 1e-6 * np.eye(states.size))[0]
    assert jacobian[0] == pytest.approx((nudged - brightness).T / 1e-6, abs=0.05)


def test_a_step_is_the_textbooks_extended_kalman_filter():
    model, states, covariances = started(linearisations=1, light_noise=0, prefilter=0)
    states[:, PIXELS:] = 0.4
    predicted, jacobian, noise = (part[0] for part in model.advect(states))
    transition, process, observe = np.eye(96), np.eye(96), np.eye(PIXELS, 96)
    transition[:PIXELS], process[:PIXELS, :PIXELS] = jacobian, noise
    prior = transition @ covariances[0] @ transition.T + process
    gain = prior @ observe.T @ np.linalg.inv(observe @ prior @ observe.T + 0.1 * np.eye(PIXELS))
    seen = waves((0.5, 0.2)).ravel()
    expected = np.append(predicted, states[0, PIXELS:]) + gain @ (seen - predicted)
    assert model.step(states, covariances, seen[None])[0] == pytest.approx(seen - predicted)
    assert states[0] == pytest.approx(expected)
    assert covariances[0] == pytest.approx(prior - gain @ observe @ prior, abs=1e-4)


@pytest.mark.parametrize(
    "settings", [{"nodes": "blocks"}, {"nodes": "alternate"}, {"nodes": "dense"}, {"differences": "sobel"}]
)
def test_every_model_converges(settings):
    frames = [waves((0.6 * k, -0.4 * k)) for k in range(1, 15)]
    assert flow_after(frames, flow_noise=1e-3, **settings) == pytest.approx((0.6, -0.4), abs=0.06)


def test_modelling_the_light_keeps_flicker_out_of_the_flow():
    frames = [waves((0.6 * k, -0.4 * k)) + 4 * (-1) ** k for k in range(1, 8)]
    modelled, ignored = (
        np.linalg.norm(flow_after(frames, light_noise=light, light_reach=1e6) - (0.6, -0.4))
        for light in (100, 0)
    )
    assert modelled < ignored / 3


@pytest.mark.parametrize(("variance", "flow"), [(1e12, 0.0), (1.0, 9.0)])
def test_a_runaway_variance_or_flow_is_reset(variance, flow):
    model, states, covariances = started(linearisations=1)
    states[:, :PIXELS], states[0, PIXELS], covariances[0, PIXELS, PIXELS] = 100, flow, variance
    model.step(states, covariances, np.full((1, PIXELS), 100.0))
    assert states[0, PIXELS] == pytest.approx(0, abs=1e-6)
    assert covariances[0, PIXELS].tolist() == [100 * (index == PIXELS) for index in range(96)]
    assert covariances[0, PIXELS + 1, PIXELS + 1] > 100


def test_the_rotating_pattern_converges_under_changing_light():
    *_, last = follow_rotation(10)
    assert last == pytest.approx(TRUE_ROTATION, abs=0.06)


@pytest.mark.parametrize("shape", [(12, 12), (13, 31), (28, 20)])
def test_tiles_cover_the_picture_with_their_middles(shape):
    tiling, picture = Tiling(shape, 12, 2), np.random.default_rng(0).random(shape, np.float32)
    tiles = tiling.cut(picture)
    assert np.array_equal(tiling.join(tiles), picture)
    assert tiling.join(np.broadcast_to(operators.depth_in_tile(12), tiles.shape))[2:-2, 2:-2].min() == 2


def test_a_picture_gives_flow_variance_and_boundaries_on_any_number_of_threads():
    frames = [np.vstack([waves((k * step, 0), (24, 44)) for step in (0.8, -0.8)]) for k in range(4)]
    estimate = paper(frames, threads=2)
    assert np.median(estimate.flow[:16], axis=(0, 1)) == pytest.approx((0.8, 0), abs=0.1)
    assert np.median(estimate.flow[32:], axis=(0, 1)) == pytest.approx((-0.8, 0), abs=0.1)
    assert estimate.residual[21:27, 8:-8].mean() > 10 * estimate.residual[6:14, 8:-8].mean()
    assert 10 * np.median(estimate.variance) < paper([np.zeros((8, 8))] * 4).variance.min()
    assert np.array_equal(paper(frames, threads=1).flow, estimate.flow)


def test_senseless_pictures_give_finite_answers():
    estimate = paper(np.random.default_rng(0).integers(0, 256, (12, 14, 14), np.uint8), prefilter=0)
    assert all(np.isfinite(field).all() for field in vars(estimate).values())


def test_what_cannot_work_is_refused():
    with pytest.raises(InputError, match="leaves nothing"):
        PaperFlowSettings(tile=8, margin=4)
    with pytest.raises(InputError, match="smaller than a tile"):
        KalmanFlow(method="paper").update(np.zeros((10, 40)))
    with pytest.raises(InputError, match="GiB"):
        KalmanFlow(method="paper").update(np.zeros((1080, 1920)))
