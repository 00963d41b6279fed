import numpy as np
import pytest

from uvms_vision.ptv import velocity_field


@pytest.mark.parametrize("dimensions", [2, 3])
def test_mean_and_turbulence_are_recovered_despite_shear_and_wrong_links(dimensions):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 3, (20_000, dimensions))
    velocities = rng.normal(0, 0.2, places.shape)
    velocities[:, 0] += 2 + 3 * places[:, 1]
    velocities[::100] = 50
    field = velocity_field(places, velocities, cell=1.0)
    speeds = 2 + 3 * field.centres[:, 1]
    assert len(field.counts) == 3**dimensions
    assert field.velocities[:, 0] == pytest.approx(speeds, abs=0.1)
    assert field.fluctuations == pytest.approx(0.2, rel=0.1)
    assert field.intensities == pytest.approx(0.2 / speeds, rel=0.1)


def test_the_cells_suit_the_number_of_links():
    places = np.random.default_rng(0).uniform(0, 1e-3, (600, 2))
    field = velocity_field(places, np.zeros((600, 2)))
    assert 8 <= np.median(field.counts) <= 25
    assert np.isnan(field.intensities).all()


@pytest.mark.parametrize("count", [0, 2])
def test_too_few_links_give_no_cell(count):
    assert velocity_field(np.zeros((count, 3)), np.zeros((count, 3))).velocities.shape == (0, 3)
