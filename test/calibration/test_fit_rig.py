from dataclasses import replace

import numpy as np
import pytest

from benchmarks import calibration_dome, calibration_tank
from benchmarks.calibration_ranging import BOARD, DISTANCES, drawn_rigs, pictured_views, worst_range_error
from uvms_vision.calibration import CalibrationSettings, Observation, View, fit_lens, fit_rig
from uvms_vision.calibration.model import with_eyes
from uvms_vision.calibration.range_error import PIXEL_SIGMA, range_errors
from uvms_vision.calibration.review import Review
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.optics import triangulate
from uvms_vision.optics.geometry import make_pose, transform
from uvms_vision.rig import EYES
from uvms_vision.rig.kinematics import pan_rotation
from uvms_vision.sim.board_session import as_built, in_air, noisy_views, shoot

FLAT, HEAD = read_rig("flat_stereo"), read_rig("paper_head")


def session(drawn, count=10, noise=0.05):
    rng = np.random.default_rng(0)
    truth = as_built(drawn, rng)
    return truth, noisy_views(shoot(truth, BOARD, count, rng), noise, rng)


@pytest.mark.parametrize("name", drawn_rigs())
@pytest.mark.slow
def test_rendered_boards_bring_ranges_within_half_a_percent(name):
    drawn, rng = drawn_rigs()[name], np.random.default_rng(0)
    truth = as_built(drawn, rng)
    rig = fit_rig(drawn, pictured_views(shoot(truth, BOARD, 14, rng), rng)).rig
    assert worst_range_error(truth, drawn, 3.0) > 0.05
    assert max(worst_range_error(truth, rig, distance) for distance in DISTANCES[::3]) < 0.005


def test_a_loose_board_gives_every_offset_but_the_tilts():
    truth, views = session(HEAD, 20)
    fit = fit_rig(HEAD, views)
    for role in ("slide", "left_pan", "right_pan"):
        estimate = fit.estimates[f"{role}.offset"]
        assert estimate.value == pytest.approx(getattr(truth.head, role).offset, abs=3 * estimate.deviation)
        assert estimate.deviation < 0.002
    assert [name for name, estimate in fit.estimates.items() if estimate.held] == ["tilt.offset"]


def test_surveyed_points_give_the_tilt_too():
    rng = np.random.default_rng(0)
    truth = replace(HEAD, head=replace(HEAD.head, tilt=replace(HEAD.head.tilt, offset=0.03)))
    views = [
        View(
            "",
            {e: Observation(transform(s.rig_from_board, BOARD.points), s.pixels(e), s.joints) for e in EYES},
        )
        for s in shoot(truth, BOARD, 8, rng)
    ]
    fit = fit_rig(HEAD, views, CalibrationSettings(surveyed=True, hold="left, right, housing"))
    assert fit.rig.head.tilt.offset == pytest.approx(0.03, abs=0.0005)


def test_eyes_that_count_from_opposite_corners_and_a_wild_guess_of_the_right_one():
    truth, views = session(FLAT, noise=0.0)
    for view in views[::3]:
        view.eyes["right"].pixels[:] = view.eyes["right"].pixels[::-1].copy()
    port = replace(
        FLAT.eyes["right"].housing, normal=pan_rotation(0.5)[:, 2], distance=0.015 + 0.12 * np.sin(0.5)
    )
    guess = with_eyes(FLAT, ["right"], pose=make_pose(pan_rotation(0.5), (0.12, 0, 0)), housing=port)
    fit = fit_rig(guess, views)
    np.testing.assert_allclose(fit.rig.eyes["right"].pose, truth.eyes["right"].pose, atol=1e-4)
    assert fit.problem.used.all()
    assert any("right.turn_y is far from its first guess" in line for line in Review.of("", fit, 2).advice())


def test_eyes_that_never_see_the_board_together_keep_their_poses():
    _, views = session(FLAT)
    fit = fit_rig(FLAT, [View("", {eye: seen}) for view in views for eye, seen in view.eyes.items()])
    np.testing.assert_allclose(fit.rig.eyes["right"].pose, FLAT.eyes["right"].pose)
    assert any("right.x" in line and "both cameras" in line for line in Review.of("", fit, 2).advice())


def test_the_forecast_is_the_scatter_of_rigs_drawn_from_the_fit_and_counts_the_lenses():
    (truth, views), rng = session(FLAT, noise=0.2), np.random.default_rng(1)
    air = noisy_views(shoot(in_air(truth, "left"), BOARD, 6, rng, (0.3, 0.8)), 0.3, rng)
    fit = fit_rig(FLAT, views, lens_fits={"left": fit_lens(air, (640, 480))})
    (forecast,) = range_errors(fit, [2.0])
    cameras = [fit.rig.camera(eye) for eye in EYES]
    pixels = [camera.project([0, 0, 2]) for camera in cameras]
    values = rng.multivariate_normal(fit.state.values, fit.covariance / 100, 150)
    rigs = map(fit.problem.model.rig_at, values)
    depths = [triangulate([rig.camera(eye) for eye in EYES], pixels).points[0, 2] for rig in rigs]
    assert forecast.calibration == pytest.approx(10 * np.std(depths), rel=0.2)
    noise = triangulate(cameras, pixels, pixel_sigma=PIXEL_SIGMA).covariances[0, 2, 2] ** 0.5
    assert forecast.measurement == pytest.approx(noise, rel=0.02)
    exact_lens = fit_rig(fit.problem.model.first_guess, views)
    assert fit.estimates["right.turn_y"].deviation > 2 * exact_lens.estimates["right.turn_y"].deviation


def test_views_must_suit_the_rig():
    _, views = session(FLAT, 1)
    with pytest.raises(InputError, match="each view needs its joints"):
        fit_rig(HEAD, views)
    with pytest.raises(InputError, match="is from a right camera, and the rig has none"):
        fit_rig(read_rig("dome_mono"), views)


def test_the_real_dome_predicts_views_left_out_and_its_offset_helps(data):
    air, water = (calibration_dome.listed_views(data, medium) for medium in ("air", "water"))
    free, centred = calibration_dome.with_and_without_offset(air[::2], water)
    assert free.fit.rms < free.left_out_rms < 0.25 < centred.left_out_rms


def test_the_papers_tank_reaches_its_accuracy_and_absorbs_wrong_constants():
    errors = calibration_tank.errors(0.1, 2, calibration_tank.WRONG)
    for across, depth, _ in errors.values():
        assert across < 0.12
        assert depth < min(0.58, 1.1 * errors["As measured"][1])
    assert errors["Water's index + 0.02"][2] > 0.58
