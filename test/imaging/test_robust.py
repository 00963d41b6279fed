"""Robust weights, and the plane fit."""

import numpy as np
import pytest

from uvms_vision.imaging.robust import fit_plane, tukey_weights

TERMS = np.insert(np.mgrid[-10:11, -10:11].reshape(2, -1).T.astype(float), 0, 1.0, axis=1)
PLANE = np.array([0.4, 0.15, -0.1])


def test_tukey_weights_fall_to_zero_at_each_rows_cutoff():
    weights = tukey_weights(np.array([0.0, -1.0, 2.0, 5.0]), np.array([[2.0], [4.0]]))
    assert weights == pytest.approx(np.array([[1, 9 / 16, 0, 0], [1, 225 / 256, 9 / 16, 0]]))


def test_a_plane_is_fitted_in_spite_of_a_second_surface():
    noise = np.random.default_rng(0).normal(0, 0.1, len(TERMS))
    values = TERMS @ PLANE + noise + 8 * (TERMS[:, 1] > 4)
    assert fit_plane(TERMS, values) == pytest.approx(PLANE, abs=0.03)


def test_weights_choose_among_surfaces():
    is_left = TERMS[:, 1] < 0
    values = np.where(is_left, TERMS @ PLANE, 0.0)
    assert fit_plane(TERMS, values, 1.0 * is_left) == pytest.approx(PLANE, abs=0.02)


def test_what_the_values_leave_open_is_zero():
    row = TERMS[TERMS[:, 2] == 0]
    assert fit_plane(row, row @ PLANE) == pytest.approx(PLANE * (1, 1, 0), abs=0.03)
    assert not fit_plane(TERMS[:0], np.zeros(0)).any()
