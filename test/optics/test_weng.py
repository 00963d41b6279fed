import numpy as np
import pytest

from uvms_vision.optics import Camera, FlatPort, Lens

# Takahashi's two cameras. His v runs upwards, so g1 and g3 change sign.
CAMERAS = [
    (
        [[566.8152, 0, 332.2745], [0, 528.1897, 129.226], [0, 0, 1]],
        [-0.055, 0.0496, 0.01315, -0.01055, 0.33253],
    ),
    (
        [[1084.9102, 0, 234.161], [0, 1196.4092, 65.0199], [0, 0, 1]],
        [-0.01921, -0.01664, 0.07581, 0.00927, 0.14891],
    ),
]
PIXELS = np.random.default_rng(0).uniform(0, (640, 400), (500, 2))


@pytest.mark.parametrize(("matrix", "coefficients"), CAMERAS)
def test_directions_follow_the_papers_equations(matrix, coefficients):
    g1, g2, g3, g4, k1 = np.multiply(coefficients, (-1, 1, -1, 1, 1))
    u, v = (PIXELS[:, 0] - matrix[0][2]) / matrix[0][0], (PIXELS[:, 1] - matrix[1][2]) / -matrix[1][1]
    x = u + (g2 + g4) * u**2 + g3 * u * v + g2 * v**2 + k1 * u * (u**2 + v**2)
    y = v + g1 * u**2 + g4 * u * v + (g1 + g3) * v**2 + k1 * v * (u**2 + v**2)
    directions = Lens(matrix, (640, 400), coefficients, "weng").unproject(PIXELS)
    np.testing.assert_allclose(directions[:, :2] / directions[:, 2:], np.column_stack([x, -y]), atol=1e-12)


@pytest.mark.parametrize(("matrix", "coefficients"), CAMERAS)
def test_round_trip_through_a_housing(matrix, coefficients):
    port = FlatPort(distance=0.02, thickness=0.01, n_wall=1.49, n_water=1.339)
    camera = Camera(Lens(matrix, (640, 400), coefficients, "weng"), port)
    origins, directions = camera.unproject(PIXELS)
    np.testing.assert_allclose(camera.project(origins + directions), PIXELS, atol=1e-3)


def test_nothing_past_the_fold_lands_on_the_image():
    lens = Lens(CAMERAS[0][0], (640, 400), [0, 0, 0, 0, -0.3], "weng")
    far_out = np.column_stack([np.linspace(0.8, 20, 200), np.zeros(200), np.ones(200)])
    assert np.isnan(lens.project(far_out)).all()
    assert np.isnan(lens.unproject([[1100, 129], [2000, 129]])).all()
    assert np.isnan(lens.project([0, 0, -1])).all()
