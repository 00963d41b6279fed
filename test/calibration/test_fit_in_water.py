import numpy as np
import pytest

from benchmarks.calibration_ranging import BOARD, drawn_rigs, worst_range_error
from benchmarks.calibration_stereo import FOLDER, SIZE, board_sets, size_error
from uvms_vision.calibration import CalibrationSettings, Observation, View, fit_in_water
from uvms_vision.calibration.fit import rms
from uvms_vision.calibration.review import Review
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.optics import Lens
from uvms_vision.rig import EYES
from uvms_vision.sim.board_session import as_built, noisy_views, shoot

FLAT = read_rig("flat_stereo")
SIZES = dict.fromkeys(EYES, (640, 480))


def session(drawn):
    rng = np.random.default_rng(0)
    truth = as_built(drawn, rng)
    return truth, noisy_views(shoot(truth, BOARD, 12, rng), 0.05, rng)


def with_lenses(rig, lens):
    return rig.with_lens("left", lens).with_lens("right", lens)


@pytest.mark.parametrize("name", ["Flat ports", "Cylinder"])
def test_a_housing_and_its_unknown_lenses(name):
    drawn = drawn_rigs()[name]
    truth, views = session(drawn)
    rig = fit_in_water(with_lenses(drawn, None), views, SIZES).rig
    assert max(worst_range_error(truth, rig, distance) for distance in (0.5, 3.0)) < 0.01


@pytest.mark.slow
def test_lenses_are_fitted_again_only_if_they_do_not_suit_the_views():
    truth, views = session(FLAT)
    assert fit_in_water(FLAT, views).rig.lens("left") is FLAT.lens("left")
    # As calibrated in water, so that the port counts twice.
    guess = with_lenses(FLAT, Lens([[575, 0, 320], [0, 575, 240], [0, 0, 1]], (640, 480), [0.2]))
    assert worst_range_error(truth, fit_in_water(guess, views).rig, 3.0) < 0.01
    assert not fit_in_water(guess, views, settings=CalibrationSettings(fit_lenses="never")).fits_lenses


@pytest.mark.slow
def test_boards_that_all_face_one_way_are_not_trusted_for_the_focal_length():
    rng = np.random.default_rng(0)

    def seen(eye, place):
        return Observation(BOARD.points, rng.normal(FLAT.camera(eye).project(BOARD.points + place), 0.05))

    places = rng.uniform([-0.3, -0.25, 0.9], [0.0, 0.05, 1.2], (6, 3))
    views = [View("", {eye: seen(eye, place) for eye in EYES}) for place in places]
    focal = fit_in_water(FLAT, views, settings=CalibrationSettings(fit_lenses="always")).estimates[
        "left.lens.focal"
    ]
    assert focal.held
    assert focal.deviation == pytest.approx(0.1 * focal.value)
    assert "focal" in " ".join(Review.of("", fit_in_water(None, views, SIZES), 2).advice())


def test_with_no_guess_the_eyes_must_see_the_board_together():
    views = [View("", {eye: seen}) for view in session(FLAT)[1][:4] for eye, seen in view.eyes.items()]
    with pytest.raises(InputError, match="to both cameras"):
        fit_in_water(None, views, SIZES)


@pytest.mark.parametrize("guess", ["guess.yaml", None])
@pytest.mark.slow
def test_a_real_pair_measures_boards_that_it_was_not_fitted_to(data, guess):
    sets = board_sets(data)
    fit = fit_in_water(
        guess and read_rig(data / FOLDER / guess), sets.pop("variety")[::2], dict.fromkeys(EYES, SIZE)
    )
    assert rms(fit.errors) < 0.4
    assert max(abs(size_error(fit.rig, views)) for views in sets.values()) < 0.005
