import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.calibration_deviations import scatter_ratios
from uvms_vision.calibration import Board, CalibrationSettings, fit_housing
from uvms_vision.calibration.review import Review
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Cylinder, DomePort, FlatPort, Lens
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.rig import Eye, Rig
from uvms_vision.sim.board_session import shoot

BOARD = Board(8, 6, 0.04)
LENS = Lens([[800, 0, 630], [0, 805, 470], [0, 0, 1]], (1280, 960), [-0.1, 0.02])
WALL = {"thickness": 0.01, "n_wall": 1.49, "n_water": 1.334}
POSE = make_pose(Rotation.from_rotvec([0.0, 0.1, 0.05]).as_matrix(), (0.05, 0.0, 0.0))
MISPLACED = POSE @ make_pose(Rotation.from_rotvec([0.01, 0.025, -0.02]).as_matrix(), (0.0, 0.006, 0.008))
TUBE = Cylinder(radius=0.15, **WALL)
GUESS_AND_TRUTH = {
    "flat": (
        Camera(LENS, FlatPort(distance=0.03, **WALL), POSE),
        Camera(LENS, FlatPort(normal=(0.025, -0.025, 1), distance=0.02, **WALL), POSE),
    ),
    "dome": (
        Camera(LENS, DomePort(centre=(0.05, 0, 0), radius=0.05, **WALL), POSE),
        Camera(LENS, DomePort(centre=(0.054, -0.004, 0.008), radius=0.05, **WALL), POSE),
    ),
    "cylinder": (Camera(LENS, TUBE, POSE), Camera(LENS, TUBE, MISPLACED)),
}


def views_of(camera, count=12, noise=0.0, seed=0, distances=(0.35, 1.0)):
    rng = np.random.default_rng(seed)
    shots = shoot(Rig({"left": Eye(camera.lens, camera.housing, camera.pose)}), BOARD, count, rng, distances)
    return [(BOARD.points, rng.normal(shot.pixels("left"), noise)) for shot in shots]


def ray_error(fitted, truth):
    """In pixels, of points that are placed alike before the two lenses."""
    pixels = np.random.default_rng(0).uniform((0, 0), LENS.size, (50, 2))
    origins, directions = truth.unproject(pixels)
    points = origins + np.linspace(0.4, 3, 50)[:, None] * directions
    return np.abs(fitted.project(transform(fitted.pose @ invert_pose(truth.pose), points)) - pixels).max()


@pytest.mark.parametrize("kind", GUESS_AND_TRUTH)
def test_exact_pixels_give_the_exact_housing(kind):
    guess, truth = GUESS_AND_TRUTH[kind]
    fit = fit_housing(guess, views_of(truth))
    assert ray_error(guess, truth) > 5
    assert ray_error(fit.camera, truth) < 0.002
    assert fit.camera.lens is LENS
    assert (fit.camera.housing is TUBE) if kind == "cylinder" else np.array_equal(fit.camera.pose, POSE)


@pytest.mark.parametrize("kind", GUESS_AND_TRUTH)
def test_the_errors_of_a_fit_are_those_of_the_camera(kind):
    guess, truth = GUESS_AND_TRUTH[kind]
    fit = fit_housing(guess, views_of(truth, 4, noise=0.5))
    corners = fit.problem.corners
    points = transform(fit.state.boards[0], corners.points[corners.view == 0])
    errors = fit.camera.project(points) - corners.pixels[corners.view == 0]
    np.testing.assert_allclose(fit.errors[corners.view == 0], errors, atol=1e-5)
    assert fit.problem.noise == pytest.approx(0.5, rel=0.12)


def test_a_flat_port_is_found_from_pixels_that_our_optics_did_not_make():
    """Snell's law in the plane of incidence, and boards put where the rays say."""
    rng, gap, views = np.random.default_rng(1), 0.04, []
    for _ in range(8):
        pixels = rng.uniform((100, 100), (1180, 860), (40, 2))
        across = (pixels - (640, 480)) / 800
        tangent = np.linalg.norm(across, axis=1, keepdims=True)
        glass, water = (np.tan(np.arcsin(np.sin(np.arctan(tangent)) / n)) for n in (1.49, 1.334))
        depths = rng.uniform(0.3, 0.8, (40, 1))
        points = np.hstack([across / tangent * (gap * tangent + 0.01 * glass + depths * water), depths])
        views.append((Rotation.from_rotvec(rng.normal(size=3)).apply(points), pixels))
    lens = Lens([[800, 0, 640], [0, 800, 480], [0, 0, 1]], (1280, 960))
    port = fit_housing(
        Camera(lens, FlatPort(normal=(0.03, 0, 1), distance=0.02, **WALL)), views
    ).camera.housing
    assert port.distance == pytest.approx(gap, abs=1e-6)
    np.testing.assert_allclose(port.normal, (0, 0, 1), atol=1e-6)


def test_wild_corners_a_scrambled_view_and_unseen_corners_do_no_harm():
    guess, truth = GUESS_AND_TRUTH["dome"]
    views, rng = views_of(truth, noise=0.1), np.random.default_rng(2)
    clean = fit_housing(guess, views)
    for _, pixels in views:
        pixels[rng.choice(48, 2)] += rng.normal(0, 30, (2, 2))
        pixels[rng.choice(48, 3)] = np.nan
    rng.shuffle(views[3][1])
    fit = fit_housing(guess, views)
    for name, estimate in clean.estimates.items():
        assert fit.estimates[name].value == pytest.approx(estimate.value, abs=2 * estimate.deviation)
    assert fit.rms < 0.15
    assert any("not used: view 3" in line for line in Review.of("", fit, 2).advice())


def test_stated_deviations_match_the_scatter():
    guess, truth = GUESS_AND_TRUTH["dome"]
    views, rng = views_of(truth, 5), np.random.default_rng(3)
    fits = [fit_housing(guess, [(p, rng.normal(pixels, 0.3)) for p, pixels in views]) for _ in range(30)]
    np.testing.assert_allclose(scatter_ratios(fits), [1, 1, 1], atol=0.35)


def test_distant_boards_cannot_fix_a_ports_distance_so_it_is_held():
    guess, truth = GUESS_AND_TRUTH["flat"]
    fit = fit_housing(guess, views_of(truth, 8, noise=0.3, distances=(2.0, 3.0)))
    distance = fit.estimates["housing.distance"]
    assert (distance.held, distance.value, distance.deviation) == (True, pytest.approx(0.03), 0.01)
    assert any("housing.distance" in line and "as close" in line for line in Review.of("", fit, 2).advice())


def test_noise_never_puts_a_close_port_behind_the_lens():
    guess, truth = (Camera(LENS, FlatPort(distance=gap, **WALL)) for gap in (0.01, 0.0))
    gaps = [fit_housing(guess, views_of(truth, 6, 0.1, seed)).camera.housing.distance for seed in range(4)]
    assert min(gaps) >= 0
    assert max(gaps) < 0.004
    assert 0.001 in gaps


def test_the_index_is_fitted_on_request_and_a_parameter_held():
    guess, truth = GUESS_AND_TRUTH["flat"]
    views = views_of(Camera(LENS, replace(truth.housing, n_water=1.345), POSE))
    fitted = fit_housing(guess, views, CalibrationSettings(fit_index=True))
    assert fitted.camera.housing.n_water == pytest.approx(1.345, abs=1e-5)
    held = fit_housing(guess, views, CalibrationSettings(hold="*.distance")).camera.housing
    assert (held.n_water, held.distance - POSE[:3, 3] @ held.normal) == (1.334, pytest.approx(0.03))


def test_opencvs_shapes_and_a_generator_are_taken():
    guess, truth = GUESS_AND_TRUTH["dome"]
    views = (
        (np.float32(points[:, None]), np.float32(pixels[:, None])) for points, pixels in views_of(truth, 3)
    )
    assert ray_error(fit_housing(guess, views).camera, truth) < 0.05


@pytest.mark.parametrize(
    ("views", "cause"),
    [
        ([], "no view has 4 points"),
        ([(BOARD.points[:8], BOARD.points[:8, :2] * 900)], "not in one line"),
        ([(BOARD.points, np.full((48, 2), math.nan))], "no view has 4 points"),
        ([(BOARD.points, np.zeros((47, 2)))], "48 points, but 47 pixels"),
        ([(BOARD.points[:, :2], np.zeros((48, 2)))], r"points: expected shape \(N, 3\)"),
        ([(BOARD.points, BOARD.points[:, :2] * 900 + 2000)], "outside the left lens's image of 1280x960"),
    ],
)
def test_bad_views_are_refused(views, cause):
    with pytest.raises(InputError, match=cause):
        fit_housing(GUESS_AND_TRUTH["dome"][0], views)


def test_a_camera_in_air_is_refused():
    with pytest.raises(InputError, match="no housing"):
        fit_housing(Camera(LENS), [])
